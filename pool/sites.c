// SPDX-License-Identifier: GPL-2.0-only
/* A debug pool's live blocks, by the call site that allocated them. */
#define pr_fmt(fmt) "halffit: " fmt

#include <linux/module.h>
#include <linux/slab.h>
#include <linux/sort.h>

#include "arena.h"
#include "sites.h"
#include "walk.h"

#define HF_LOGGED_SITES	16

static void hf_count_site(const struct hf_extent *extent, void *data)
{
	struct hf_sites *sites = data;
	struct hf_site *site = sites->site;

	if (extent->block.state != HF_LIVE)
		return;
	while (site < sites->site + sites->nr && site->site != extent->label.site)
		site++;
	if (site >= sites->site + HF_MAX_SITES - 1) {
		site = sites->site + HF_MAX_SITES - 1;
		sites->nr = HF_MAX_SITES;
	} else if (site == sites->site + sites->nr) {
		site->site = extent->label.site;
		sites->nr++;
	}
	site->blocks++;
	site->bytes += extent->label.size;
}

static int hf_larger_first(const void *a, const void *b)
{
	const struct hf_site *x = a, *y = b;

	return (x->bytes < y->bytes) - (x->bytes > y->bytes);
}

/* For kfree(); or NULL. */
struct hf_sites *hf_pool_sites(struct hf_pool *pool)
{
	struct hf_sites *sites = kzalloc(sizeof(*sites), GFP_KERNEL);

	if (sites) {
		sites->err = hf_pool_walk(pool, hf_count_site, sites);
		sort(sites->site, sites->nr, sizeof(*sites->site), hf_larger_first, NULL);
	}
	return sites;
}

void hf_sites_log(struct hf_pool *pool)
{
	struct hf_sites *sites = hf_pool_sites(pool);
	char name[HF_SITE_MAX];
	unsigned int i;

	for (i = 0; sites && i < sites->nr && i < HF_LOGGED_SITES; i++)
		pr_err("%s: %zu blocks, %zu bytes from %s\n", pool->name, sites->site[i].blocks,
		       sites->site[i].bytes, hf_site_name(pool, sites->site[i].site, name));
	if (sites && i < sites->nr)
		pr_err("%s: and %u more call sites\n", pool->name, sites->nr - i);
	kfree(sites);
}

struct hf_farewell {
	struct module *module;
	bool only_init;
	unsigned long site, kept;	/* the last that was met */
};

static void hf_keep_site(const struct hf_extent *extent, void *data)
{
	unsigned long flags, site = extent->label.site;
	struct hf_arena *arena = extent->arena;
	struct hf_farewell *bye = data;

	if (!(bye->only_init ? within_module_init(site, bye->module) :
			       within_module(site, bye->module)))
		return;
	if (site != bye->site) {
		bye->site = site;
		bye->kept = hf_site_keep(arena->pool, site);
	}
	flags = hf_lock(&arena->lock);
	if (hf_arena_call(arena, find, extent->block.payload, HF_LIVE))
		hf_debug_relabel(extent->block.payload, site, bye->kept);
	hf_unlock(&arena->lock, flags);
}

/* Give the blocks that a module has allocated their sites' names, before its code goes. */
void hf_sites_keep(struct hf_pool *pool, struct module *module, bool only_init)
{
	hf_pool_walk(pool, hf_keep_site, &(struct hf_farewell){ module, only_init });
}
