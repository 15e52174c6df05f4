// SPDX-License-Identifier: GPL-2.0-only
/* Taking a step that has been decided: in the thread, in the work item, or within a call. */
#include "../dma/dma.h"
#include "../log/log.h"
#include "../trace.h"
#include "internal.h"

/*
 * The thread's flags, which do not reclaim. With a gfp that may block, a real-time task could take
 * half of the kernel's min reserve. Before Linux 6.3, only a bit of GFP_ATOMIC prevents that.
 */
#define HF_THREAD_GFP	((GFP_ATOMIC & ~__GFP_HIGH) | __GFP_NOMEMALLOC)

static void hf_count_growth(struct hf_pool *pool, size_t bytes)
{
	struct hf_report report = { .error = HF_LAST_REGION };

	trace_hf_pool_grow(pool->name, bytes, READ_ONCE(pool->regions.bytes));
	WRITE_ONCE(pool->growth->failure_logged, false);
	/* Requests of any arena may now fail at the limit. */
	if (hf_headroom_soon(pool) < bytes)
		hf_reopen_all_log_notes(pool);
	if (pool->regions.max_bytes && READ_ONCE(pool->regions.nr) == pool->regions.max_nr &&
	    hf_record_once(pool, &pool->log->logged, HF_LAST_REGION_LINE, &report))
		hf_kick(pool);
}

/* Allocate a region, and publish it unless other contexts have reached the limit meanwhile. */
static int hf_add_region(struct hf_pool *pool, struct hf_region_spec *spec)
{
	struct hf_region *region;
	int err;

	if (spec->bytes > hf_headroom(pool))
		return -ENOSPC;
	/* Tell lockdep of the shrinker. Its fs_reclaim ignores an allocation without __GFP_FS. */
	if (gfpflags_allow_blocking(spec->gfp))
		might_lock(&hf_release_lock);
	if (!hf_device_get(pool))
		return -ENODEV;
	region = hf_region_create(pool, spec);
	if (IS_ERR(region)) {
		hf_device_put(pool);
		return PTR_ERR(region);
	}

	region->segments[0]->awaited = spec->for_request;
	err = hf_region_publish(pool, region, spec);
	if (err)
		hf_discard(pool, region);
	else
		hf_count_growth(pool, spec->bytes);
	hf_device_put(pool);
	return err;
}

/* One attempt, for as much of @step as this context should take and the limit allows. */
static int hf_try_step(struct hf_region_spec *spec, struct hf_step step)
{
	struct hf_pool *pool = spec->arena->pool;
	size_t bytes;

	spec->for_request = step.for_request;
	spec->shared = !pool->regions.max_bytes;
	if (spec->shared) {
		spec->bytes = pool->regions.shared_bytes;
	} else {
		bytes = min3(step.bytes, hf_largest_step(pool, spec), hf_headroom(pool));
		bytes = hf_region_within(&spec->arena->supply, bytes, PAGE_SIZE);
		spec->bytes = max(bytes, step.least);
		spec->may_be_smaller = spec->bytes > step.least;
	}
	return hf_add_region(pool, spec);
}

/* Add @step; or half of that, and so on down to the least that helps. */
static int hf_add_up_to(struct hf_region_spec *spec, struct hf_step step)
{
	struct hf_backoff refused = HF_NO_BACKOFF;
	int err;

	for (;;) {
		err = hf_try_step(spec, step);
		if (!err || !spec->may_be_smaller || err == -ENODEV)
			return err;
		refused.step = spec->bytes;
		if (err != -ENOSPC && err != -EINTR)
			hf_back_off(spec->arena, refused, err);
		step.bytes = spec->bytes / 2;
	}
}

/* A context that may block has failed with @err. Only the first of a run of failures is logged. */
static void hf_give_up(struct hf_region_spec *spec, struct hf_step step, int err)
{
	struct hf_backoff refused = HF_NO_BACKOFF;
	struct hf_pool *pool = spec->arena->pool;
	unsigned int n;

	/* That a caller was killed says nothing about the next attempt. */
	if (err == -EINTR) {
		hf_explain_failure(pool, spec, err);
		return;
	}

	/* With max_regions, every arena would need this same region. */
	if (step.for_request)
		refused.request = spec->shared ? 1 : step.least;
	if (!step.for_request || spec->shared)
		refused.refill = spec->shared ? 1 : step.least;
	for (n = 0; n < hf_nr_arenas(pool); n++)
		if (spec->shared || hf_arena_at(pool, n) == spec->arena)
			hf_back_off(hf_arena_at(pool, n), refused, err);

	/* The calls of a dma_pool grow it themselves, so its refill is not missed. */
	if (err == -ENOSPC || (pool->owner == HF_DMA_POOL && !step.for_request))
		return;
	if (xchg(&pool->growth->failure_logged, true))
		return;
	hf_explain_failure(pool, spec, err);
	hf_reopen_all_log_notes(pool);
}

/* For a context that may block, and so can wait for regions to be released. */
static int hf_add_blocking(struct hf_region_spec *spec, struct hf_step step)
{
	struct hf_pool *pool = spec->arena->pool;
	int err = hf_add_up_to(spec, step);
	bool at_limit = err == -ENOSPC;

	if (at_limit) {
		/* Otherwise a refill would take the headroom first. */
		atomic_long_add(step.least, &pool->growth->set_aside);
		while (err == -ENOSPC && hf_make_headroom(pool, step))
			err = hf_add_up_to(spec, step);
	}
	if (err)
		hf_give_up(spec, step, err);
	else
		hf_backoff_reset(pool->growth);
	if (at_limit) {
		atomic_long_sub(step.least, &pool->growth->set_aside);
		hf_review_all(pool);
	}
	return err;
}

/* For the thread, which leaves smaller steps and all waiting to the work item. */
int hf_add_from_free_memory(struct hf_arena *arena, struct hf_step step)
{
	struct hf_region_spec spec = { .by = HF_BY_THREAD, .gfp = HF_THREAD_GFP, .arena = arena };
	int err = hf_try_step(&spec, step);

	if (!err)
		hf_backoff_reset(arena->pool->growth);
	return err;
}

int hf_add_with_reclaim(struct hf_arena *arena, struct hf_step step)
{
	struct hf_region_spec spec = { .by = HF_BY_WORK, .gfp = HF_GROWTH_GFP, .arena = arena };

	return hf_add_blocking(&spec, step);
}

int hf_grow_for_caller(struct hf_arena *arena, size_t size, size_t align, gfp_t gfp)
{
	struct hf_region_spec spec = { .by = HF_BY_CALLER, .gfp = gfp, .arena = arena };
	struct hf_step step;

	if (!hf_may_grow(arena->pool))
		return -ENOSPC;
	step = hf_step_for_request(arena, size, align);
	if (!step.bytes)
		return -ENOSPC;
	if (gfpflags_allow_blocking(gfp))
		return hf_add_blocking(&spec, step);
	return hf_add_up_to(&spec, step);
}

/* Add about @bytes to an arena, or as much as the limit and the kernel allow. May sleep. */
int hf_grow_by(struct hf_arena *arena, size_t bytes)
{
	struct hf_region_spec spec = { .by = HF_BY_CALLER, .gfp = HF_GROWTH_GFP, .arena = arena };
	struct hf_step step = { .least = PAGE_ALIGN(hf_bytes_for(&arena->supply, 1)) };
	struct hf_pool *pool = arena->pool;
	size_t added = 0;
	int err;

	if (READ_ONCE(pool->regions.leaving))
		hf_flush_releases();
	bytes = min(bytes, hf_headroom(pool));
	/* Where CMA has to be avoided, the step comes in many small regions. */
	do {
		size_t refused = data_race(arena->growth->backoff.step); /* only a hint */

		step.bytes = min(bytes - added, refused / 2);
		err = hf_add_up_to(&spec, step);
		added += spec.bytes;
		cond_resched();
	} while (!err && !spec.shared && added + step.least <= bytes &&
		 hf_dma_must_avoid_cma(pool, spec.gfp));

	if (err && err != -ENOSPC)
		hf_give_up(&spec, step, err);
	return err;
}

static int hf_grow_by_a_step(struct hf_arena *arena)
{
	unsigned long flags = hf_lock_irqsave(&arena->lock);
	size_t bytes = hf_uncapped_step(&arena->supply, PAGE_SIZE);

	hf_unlock_irqrestore(&arena->lock, flags);
	return hf_grow_by(arena, bytes);
}

/**
 * hf_pool_grow() - make a pool larger now
 * @pool: the pool
 *
 * A pool grows by itself, but a burst of requests can outrun that growth. Call this
 * function before such a burst. With max_bytes, each class and heap grows by a
 * quarter of its size, or by its reserve if that is more, as far as the limit allows.
 * With max_regions, the pool gets one region. With HF_POOL_SHRINK, the new regions
 * are released like any other while they are idle.
 *
 * Context: May sleep. Allocates with GFP_NOIO. Linear in the bytes that it adds.
 * Return: 0; -ENOSPC if nothing more fits within the pool's limit; or -ENOMEM, also
 * once a DMA pool's device is unbound. The first -ENOMEM in a row is logged.
 */
int hf_pool_grow(struct hf_pool *pool)
{
	/* With max_regions, one arena's region is every arena's. */
	unsigned int n, nr = pool->regions.max_bytes ? hf_nr_arenas(pool) : 1;
	int err, result = -ENOSPC;

	might_sleep();
	for (n = 0; hf_may_grow(pool) && n < nr; n++) {
		err = hf_grow_by_a_step(pool->shares[n].arena);
		if (!err)
			result = 0;
		else if (err != -ENOSPC)
			return -ENOMEM;
	}
	return result;
}
EXPORT_SYMBOL_GPL(hf_pool_grow);
