// SPDX-License-Identifier: GPL-2.0-only
/* What a driver's author reads in the log. A driver's bug is no WARN() of ours. */
#define pr_fmt(fmt) "halffit: " fmt

#include <linux/printk.h>
#include <linux/slab.h>

#include "halffit_pool.h"

#define HF_LOGGED_SITES	16

void hf_report_refusal(struct hf_pool *pool, const char *call, const void *ptr,
		       enum hf_verdict verdict, unsigned long caller)
{
	static const char *const causes[] = {
		[HF_FOREIGN]	= "not in this pool",
		[HF_NO_BLOCK]	= "not the start of a live block",
		[HF_FREED]	= "already freed",
		[HF_OVERRUN]	= "the tag at its end is overwritten (an overrun?)",
	};

	if (__ratelimit(&pool->ratelimit))
		pr_err("%s: bad %s of %p by %pS: %s\n", pool->name, call, ptr,
		       (void *)caller, causes[verdict]);
}

void hf_report_stop(struct hf_pool *pool, struct hf_arena *arena,
		    unsigned long caller)
{
	void *cell = hf_cell(arena->heap.base, arena->heap.damage);

	if (atomic_xchg(&arena->reported, 1))
		return;
	atomic64_inc(&pool->corruptions);
	pr_err("%s: damaged tag or link near offset %#zx, found by %pS: %s allocates no more\n",
	       pool->name, (size_t)(cell - pool->mem), (void *)caller,
	       pool->nr_arenas > 1 ? "this arena" : "the pool");
}

void hf_report_corruption(struct hf_pool *pool, const char *fmt, ...)
{
	va_list args;
	struct va_format message = { .fmt = fmt, .va = &args };

	atomic64_inc(&pool->corruptions);
	if (!__ratelimit(&pool->ratelimit))
		return;
	va_start(args, fmt);
	pr_err("%s: %pV\n", pool->name, &message);
	va_end(args);
}

void hf_report_overrun(struct hf_pool *pool, const struct hf_extent *block,
		       unsigned long caller)
{
	hf_report_corruption(pool, "red zone overwritten: %zu bytes from %pS, found by %pS",
			     block->size, (void *)block->caller, (void *)caller);
}

void hf_report_leaks(struct hf_pool *pool, const struct hf_pool_stats *stats)
{
	struct hf_sites *sites = hf_debugging(pool) ? hf_pool_sites(pool) : NULL;
	unsigned int i;

	pr_err("%s: not destroyed: %llu live blocks in %zu bytes%s\n", pool->name,
	       stats->live_blocks, stats->used,
	       hf_debugging(pool) ? "" : " (a debug pool names their call sites)");
	if (!sites)
		return;

	for (i = 0; i < sites->nr && i < HF_LOGGED_SITES; i++)
		pr_err("%s: %zu blocks, %zu bytes from %pS\n", pool->name,
		       sites->site[i].blocks, sites->site[i].bytes,
		       (void *)sites->site[i].caller);
	if (i < sites->nr)
		pr_err("%s: and %u more call sites\n", pool->name, sites->nr - i);
	kfree(sites);
}
