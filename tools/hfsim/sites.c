// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>

#include "sites.h"

/* Kernel functions that allocate on a caller's behalf, by how their names start. */
static const char *const wrappers[] = {
	"mempool_", "kmemdup", "kstrdup", "kstrndup", "kvmemdup", "memdup_user", "vmemdup_user",
	"kasprintf", "kvasprintf", "krealloc", "kvmalloc", "kvrealloc", "kmalloc_", "devm_",
	"devres_", "alloc_dr", "dma_pool_", "bitmap_alloc", "bitmap_zalloc", "sg_kmalloc",
	"sg_alloc_table", "kfifo_alloc", "usb_alloc_urb", "alloc_skb", "netdev_alloc_skb",
	"napi_alloc_skb", "build_skb",
};

static bool is_wrapper(const char *name)
{
	size_t i;

	name += strspn(name, "(_");
	for (i = 0; i < ARRAY_SIZE(wrappers); i++)
		if (!strncmp(name, wrappers[i], strlen(wrappers[i])))
			return true;
	return false;
}

static bool is_address(const char *name)
{
	size_t digits;

	name += strncmp(name, "0x", 2) ? 0 : 2;
	digits = strspn(name, "0123456789abcdef");
	return digits >= 8 && strchr(" ", name[digits]);
}

static void add(struct sites *sites, const char *name, bool eligible)
{
	sites->site = reserve(sites->site, &sites->room, sites->nr, sizeof(*sites->site));
	sites->site[sites->nr++] = (struct site){
		.name = copy_text(name),
		.eligible = eligible,
		.wrapper = !site_module(name) && is_wrapper(name),
		.nameless = is_address(name),
	};
}

u32 sites_find(struct sites *sites, const char *name, bool eligible, bool *added)
{
	u64 key = 2 * hash_text(name) + eligible;
	u32 n;

	if (!sites->nr)
		add(sites, "", false);
	for (; (n = map_get(&sites->by_name, key)); key += 2)
		if (!strcmp(sites->site[n].name, name))
			break;
	*added = !n;
	if (n)
		return n;
	map_put(&sites->by_name, key, sites->nr);
	add(sites, name, eligible);
	return sites->nr - 1;
}

const char *site_module(const char *name)
{
	const char *start = strchr(name, '[');

	return start && strchr(start, ']') ? start : NULL;
}

void usage_count(struct usage *usage, const struct op *op, u64 before)
{
	usage->live += op->size - before;
	usage->peak = max(usage->peak, usage->live);
	usage->total += max(op->size, before) - before;
	usage->allocs += op->kind == OP_ALLOC;
}

static void count_site(const struct op *op, u64 before, void *data)
{
	struct sites *sites = data;
	struct site *site = &sites->site[op->site];

	if (!op->site)
		return;
	usage_count(&site->usage, op, before);
	if (site->wanted)
		return;
	usage_count(&sites->left_out, op, before);
	if (site->eligible && site->wrapper)
		usage_count(&sites->wrapped, op, before);
	if (site->eligible && site->nameless)
		usage_count(&sites->nameless, op, before);
}

void sites_measure(struct sites *sites, const struct trace *trace)
{
	trace_changes(trace, count_site, sites);
}

static int larger_first(const void *a, const void *b)
{
	const struct site *x = a, *y = b;

	if (x->usage.peak != y->usage.peak)
		return x->usage.peak < y->usage.peak ? 1 : -1;
	return strcmp(x->name, y->name);
}

struct site *sites_sorted(const struct sites *sites)
{
	struct site *sorted = zalloc(sites->nr * sizeof(*sorted));

	memcpy(sorted, sites->site, sites->nr * sizeof(*sorted));
	qsort(sorted, sites->nr, sizeof(*sorted), larger_first);
	return sorted;
}

void sites_destroy(struct sites *sites)
{
	while (sites->nr)
		free(sites->site[--sites->nr].name);
	free(sites->site);
	free(sites->by_name.entries);
}
