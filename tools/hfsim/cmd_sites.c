// SPDX-License-Identifier: GPL-2.0-only
/* How much each module and call site allocates, and in which context. */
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

static void out_usage(const struct usage *usage)
{
	out_count("peak_bytes", usage->peak);
	out_count("total_bytes", usage->total);
	out_count("allocs", usage->allocs);
}

static void out_name(const char *key, const struct site *site)
{
	out_text(key, printable(*site->name ? site->name : "(none)"));
	out_end_row();
}

static void out_modules(const struct sites *modules)
{
	struct site *module, *sorted = sites_sorted(modules);

	out_table("modules");
	for (module = sorted; module < sorted + modules->nr && module->usage.peak; module++) {
		out_usage(&module->usage);
		out_name("module", module);
	}
	free(sorted);
}

static void out_sites(const struct capture *capture)
{
	struct site *site, *sorted = sites_sorted(&capture->sites);

	out_table("sites");
	for (site = sorted; site < sorted + capture->sites.nr && site->usage.peak; site++) {
		if (!site->wanted)
			continue;
		out_usage(&site->usage);
		out_flag("wrapper", site->wrapper);
		if (capture->has_irq_flags) {
			out_count("in_hardirq", site->in_hardirq);
			out_count("irqs_off", site->irqs_off);
		} else {
			out_unknown("in_hardirq");
			out_unknown("irqs_off");
		}
		out_name("site", site);
	}
	free(sorted);
}

/* A user who asks for the atomic sites is probably looking for the calls to port. */
static void explain_atomic(const struct capture *capture)
{
	note("GFP flags do not show a call's context: %s", capture->has_irq_flags ?
	     "see the columns in_hardirq and irqs_off" :
	     "to see it, capture with ftrace, or use \"trace-cmd report -l\"");
}

void cmd_sites(const struct options *options)
{
	const struct capture *capture = &options->capture;
	struct sites modules = group(capture);

	if (capture->atomic)
		explain_atomic(capture);
	out_begin(options->json);
	out_capture(capture, options->json);
	out_modules(&modules);
	out_sites(capture);
	out_end();
	sites_destroy(&modules);
}
