// SPDX-License-Identifier: GPL-2.0-only
/* A debug pool's live blocks, by the call site that allocated them. */
#define pr_fmt(fmt) "halffit: " fmt

#include <linux/sort.h>

#include "../log/log.h"
#include "debug.h"

#define HF_LOGGED_SITES	16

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

	if (x->bytes != y->bytes)
		return x->bytes > y->bytes ? -1 : 1;
	return !x->blocks - !y->blocks;
}

/* A module that was loaded twice has two sites of one name. */
static void hf_merge_duplicate(struct hf_leak *leaks, struct hf_leak *leak)
{
	struct hf_leak *earlier;

	for (earlier = leaks; earlier < leak; earlier++) {
		if (!strcmp(earlier->name, leak->name)) {
			earlier->blocks += leak->blocks;
			earlier->bytes += leak->bytes;
			*leak = (struct hf_leak){ };
			return;
		}
	}
}

/* @result is for kvfree(), and ends in an entry without blocks. Returns what the walk did. */
int hf_leaks(struct hf_pool *pool, struct hf_leak **result)
{
	struct hf_leak *leaks = kvcalloc(HF_MAX_SITES + 1, sizeof(*leaks), GFP_KERNEL);
	unsigned int n;
	int err;

	*result = leaks;
	if (!leaks)
		return -ENOMEM;
	err = hf_pool_walk(pool, hf_count_leak, leaks);
	mutex_lock(&pool->log->lock);
	for (n = 0; n < HF_MAX_SITES; n++) {
		if (!leaks[n].blocks)
			continue;
		hf_site_name(pool, n, leaks[n].name);
		hf_merge_duplicate(leaks, &leaks[n]);
	}
	mutex_unlock(&pool->log->lock);
	sort(leaks, HF_MAX_SITES, sizeof(*leaks), hf_larger_first, NULL);
	return err;
}

/* For a pool that was to be destroyed. */
void hf_log_call_sites(struct hf_pool *pool)
{
	struct hf_leak *leaks;
	unsigned int n;

	hf_leaks(pool, &leaks);
	if (!leaks)
		return;
	for (n = 0; leaks[n].blocks; n++)
		if (n < HF_LOGGED_SITES)
			pr_err("%s: %zu blocks, %zu bytes from %s\n", pool->name, leaks[n].blocks,
			       leaks[n].bytes, leaks[n].name);
	if (n > HF_LOGGED_SITES)
		pr_err("%s: and %u more call sites\n", pool->name, n - HF_LOGGED_SITES);
	kvfree(leaks);
}
