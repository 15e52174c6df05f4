// SPDX-License-Identifier: GPL-2.0-only
/* A debug pool's live blocks, by the call site that allocated them. */
#include <linux/sort.h>

#include "internal.h"

static void hf_count_leak(const struct hf_walk_entry *entry, void *leaks)
{
	struct hf_leak *leak = (struct hf_leak *)leaks + entry->track.site;

	if (entry->block.state == HF_LIVE) {
		leak->blocks++;
		leak->bytes += entry->track.size;
	}
}

static int hf_larger_first(const void *a, const void *b)
{
	const struct hf_leak *x = a, *y = b;

	return (x->bytes < y->bytes) - (x->bytes > y->bytes) ?: !x->blocks - !y->blocks;
}

/* @result is for kvfree(), and ends in an entry without blocks. Returns what the walk did. */
int hf_leaks(struct hf_pool *pool, struct hf_leak **result)
{
	struct hf_leak *leaks = kvcalloc(HF_MAX_SITES + 1, sizeof(*leaks), GFP_KERNEL), *same;
	unsigned int n;
	int err;

	*result = leaks;
	if (!leaks)
		return -ENOMEM;
	err = hf_pool_walk(pool, hf_count_leak, leaks);
	mutex_lock(&pool->report_lock);
	for (n = 0; n < HF_MAX_SITES; n++) {
		if (!leaks[n].blocks)
			continue;
		/* A module that was loaded twice has two sites of one name. */
		hf_site_name(pool, n, leaks[n].name);
		for (same = leaks; strcmp(same->name, leaks[n].name); same++)
			;
		if (same != &leaks[n]) {
			same->blocks += leaks[n].blocks;
			same->bytes += leaks[n].bytes;
			leaks[n] = (struct hf_leak){ };
		}
	}
	mutex_unlock(&pool->report_lock);
	sort(leaks, HF_MAX_SITES, sizeof(*leaks), hf_larger_first, NULL);
	return err;
}
