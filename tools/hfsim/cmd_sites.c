// SPDX-License-Identifier: GPL-2.0-only
/* Who allocates how much, so that an author can see what to select. */
#include <stdlib.h>

#include "commands.h"
#include "explain.h"
#include "output.h"

/* A module is kept as a site with the module's name. */
struct grouping {
	struct sites modules;
	u32 *module_of;
};

static void count_module(const struct op *op, u64 before, void *data)
{
	struct grouping *grouping = data;

	usage_count(&grouping->modules.site[grouping->module_of[op->site]].usage, op, before);
}

static struct sites group(const struct capture *capture)
{
	const struct sites *sites = &capture->sites;
	struct grouping grouping = { .module_of = zalloc(sites->nr * sizeof(u32)) };
	char name[128];
	bool added;
	size_t n;

	for (n = 1; n < sites->nr; n++) {
		const char *module = site_module(sites->site[n].name);

		if (module)
			snprintf(name, sizeof(name), "%.*s", (int)strcspn(module, "]") + 1, module);
		else
			sprintf(name, sites->site[n].nameless ? "(unnamed)" : "(none)");
		grouping.module_of[n] = sites_find(&grouping.modules, name, true, &added);
	}
	trace_changes(&capture->trace, count_module, &grouping);
	free(grouping.module_of);
	return grouping.modules;
}

static void out_usage(const char *table, const char *key, const struct sites *sites, bool of_sites)
{
	struct site *site, *sorted = sites_sorted(sites);

	out_table(table);
	for (site = sorted; site < sorted + sites->nr && site->usage.peak; site++) {
		if (of_sites && !site->wanted)
			continue;
		out_count("peak_bytes", site->usage.peak);
		out_count("total_bytes", site->usage.total);
		out_count("allocs", site->usage.allocs);
		if (of_sites)
			out_flag("wrapper", site->wrapper);
		out_text(key, printable(*site->name ? site->name : "(none)"));
		out_end_row();
	}
	free(sorted);
}

void cmd_sites(const struct options *options)
{
	struct sites modules = group(&options->capture);

	out_begin(options->json);
	out_capture(&options->capture, options->json);
	out_usage("modules", "module", &modules, false);
	out_usage("sites", "site", &options->capture.sites, true);
	out_end();
	sites_destroy(&modules);
}
