// SPDX-License-Identifier: GPL-2.0-only
/* Which regions to add: those that a pool starts with, and each step by which it grows. */
#include <linux/delay.h>
#include <linux/sched/mm.h>

#include "../dma/dma.h"
#include "regions.h"

/* The pool may be what a disk needs in order to write, so its own growth starts no I/O. */
#define HF_GROWTH_GFP		GFP_NOIO
/* Contiguous pages are scarce, so a caller that cannot sleep takes no more unless it has to. */
#define HF_MAX_LINEAR_STEP	SZ_128K
/* After a failure the work pauses, so that a request which keeps failing takes little CPU time. */
#define HF_PAUSE_MS		20
/* Other pools can keep freeing regions for ever, and still no step may fit. */
#define HF_MAX_ATTEMPTS		3

/* How much of a step of @bytes this context should try to get. @need is the least that helps. */
static size_t hf_limit_step(struct hf_pool *pool, const struct hf_growth *growth, size_t bytes,
			    size_t need)
{
	bool blocking = gfpflags_allow_blocking(growth->gfp);
	struct hf_arena *arena = growth->arena;

	if (!blocking && hf_dma_uses_atomic_pool(pool))
		return need;
	if (hf_dma_must_avoid_cma(pool, growth->gfp)) {
		if (hf_is_class(arena) || growth->for_request)
			return need;
		bytes = min(bytes, PAGE_ALIGN(arena->supply.reserve_bytes));
	}
	if (!blocking && !hf_is_dma(pool))
		bytes = min_t(size_t, bytes, HF_MAX_LINEAR_STEP);
	return min(bytes, hf_backoff_bytes(&pool->regions.failed_step) / 2);
}

static bool hf_smaller_might_do(int err)
{
	return err != -ENODEV && err != -EALREADY;
}

/* Add a region of @bytes to growth->arena; or of half that, and so on down to @need. */
static int hf_add_up_to(struct hf_pool *pool, struct hf_growth *growth, size_t bytes, size_t need)
{
	const struct hf_supply *supply = &growth->arena->supply;
	int err;

	need = PAGE_ALIGN(need);
	bytes = hf_limit_step(pool, growth, bytes, need);
	for (;;) {
		bytes = min(bytes, hf_room_below_limit(pool));
		growth->bytes = max(hf_step_within(supply, bytes, PAGE_SIZE), need);
		growth->optional = growth->bytes > need;
		err = hf_add_region(pool, growth);
		/* The thread leaves it to the work, which can reclaim for the whole step. */
		if (!err || !growth->optional || !hf_smaller_might_do(err) ||
		    growth->by == HF_BY_THREAD)
			return err;
		if (err != -ENOSPC && err != -EINTR)
			hf_start_backoff(&pool->regions.failed_step, growth->bytes);
		bytes = growth->bytes / 2;
	}
}

/* Give @arena @count more slots or bytes, in as many regions as that takes. */
static int hf_add_in_pieces(struct hf_arena *arena, struct hf_growth *growth, size_t count)
{
	const struct hf_supply *supply = &arena->supply;
	int err;

	growth->arena = arena;
	while (count) {
		err = hf_add_up_to(arena->pool, growth,
				   PAGE_ALIGN(supply->first + count * supply->stride),
				   hf_min_region_of(arena));
		if (err)
			return err;
		count -= min(count, hf_count_in(supply, growth->bytes));
		cond_resched();
	}
	return 0;
}

static int hf_add_shares_in_pieces(struct hf_pool *pool, struct hf_growth *growth)
{
	struct hf_share *share;
	int err;

	for (share = pool->shares; share < hf_shares_end(pool); share++) {
		err = hf_add_in_pieces(share->arena, growth,
				       hf_count_in(&share->arena->supply, share->bytes));
		if (err)
			return err;
	}
	return 0;
}

/* @mem is the driver's, or NULL. A DMA pool with max_bytes need not start in one piece. */
int hf_add_initial_regions(struct hf_pool *pool, void *mem)
{
	bool may_split = pool->regions.max_bytes && hf_is_dma(pool);
	struct hf_growth growth = {
		.by = HF_BY_CREATION,
		.gfp = GFP_KERNEL,
		.bytes = pool->regions.shared_bytes,
		.optional = may_split,
		.mem = mem,
	};
	int err = -ENOBUFS;

	if (!may_split || !hf_dma_must_avoid_cma(pool, growth.gfp))
		err = hf_add_region(pool, &growth);
	if (may_split && (err == -ENOBUFS || (err == -ENOMEM && pool->owner == HF_DMA_POOL)))
		err = hf_add_shares_in_pieces(pool, &growth);
	if (err)
		hf_explain_failure(pool, &growth, err);
	pool->regions.initial_bytes = pool->regions.bytes;
	return err;
}

static size_t hf_next_step(struct hf_arena *arena, size_t need)
{
	unsigned long flags = hf_lock_irqsave(&arena->lock);
	size_t bytes = hf_step(&arena->supply, need, PAGE_SIZE);

	hf_unlock_irqrestore(&arena->lock, flags);
	return bytes;
}

static bool hf_may_make_room(const struct hf_pool *pool, const struct hf_growth *growth)
{
	return pool->flags & HF_POOL_SHRINK && growth->by != HF_BY_THREAD &&
	       gfpflags_allow_blocking(growth->gfp);
}

/* Add one step for growth->requester, of @need bytes or more. With max_regions, all share it. */
static int hf_add_step(struct hf_growth *growth, size_t need)
{
	struct hf_arena *arena = growth->requester;
	struct hf_pool *pool = arena->pool;
	int err;

	if (need > HF_MAX_REGION)
		return -ENOSPC;
	if (!pool->regions.max_bytes) {
		/* vmalloc() can sleep, and contiguous pages are too scarce for whole copies. */
		if (!gfpflags_allow_blocking(growth->gfp) && !hf_is_dma(pool))
			return -ENOMEM;
		growth->bytes = pool->regions.shared_bytes;
		err = hf_add_region(pool, growth);
	} else {
		growth->arena = arena;
		do {
			err = hf_add_up_to(pool, growth, hf_next_step(arena, need), need);
		} while (err == -ENOSPC && hf_may_make_room(pool, growth) &&
			 hf_make_room(pool, PAGE_ALIGN(need), hf_next_step(arena, need),
				      growth->for_request));
	}
	return err == -EALREADY ? 0 : err;
}

/* Only the first of a run of failures is logged. A caller that was killed starts no run. */
static void hf_note_failure(struct hf_pool *pool, const struct hf_growth *growth, int err)
{
	if (!err || err == -ENOSPC || !gfpflags_allow_blocking(growth->gfp))
		return;
	if (err != -EINTR)
		hf_start_backoff(&pool->regions.failed_need, PAGE_ALIGN(growth->bytes));
	/* The calls of a dma_pool grow it themselves, so its refill is not missed. */
	if (pool->owner == HF_DMA_POOL && !growth->for_request)
		return;
	if (err == -EINTR || !xchg(&pool->regions.failure_logged, true))
		hf_explain_failure(pool, growth, err);
}

/* Returns 0 if the request is worth another try, as when anybody has added a region to @arena. */
int hf_grow_for_caller(struct hf_arena *arena, size_t bytes, unsigned int generation, gfp_t gfp)
{
	struct hf_growth growth = {
		.by = HF_BY_CALLER,
		.gfp = gfp,
		.requester = arena,
		.generation = generation,
		.for_request = true,
	};
	unsigned int attempts = 0;
	unsigned long freed_pages;
	int err;

	/* This caller's reclaim may have run the shrinker, whose regions come back only later. */
	do {
		freed_pages = hf_read_freed_pages();
		err = hf_add_step(&growth, bytes);
	} while ((err == -ENOMEM || err == -ENOBUFS) && gfpflags_allow_blocking(gfp) &&
		 ++attempts < HF_MAX_ATTEMPTS && hf_wait_for_freed_pages() != freed_pages);
	hf_note_failure(arena->pool, &growth, err);
	return err;
}

/* Fill in @growth for one of the arena's requests. Returns the bytes that it needs, or 0. */
static size_t hf_read_want(struct hf_arena *arena, enum hf_want want, struct hf_growth *growth)
{
	unsigned long flags = hf_lock_irqsave(&arena->lock);
	size_t need = arena->wanted[want];

	growth->requester = arena;
	growth->generation = arena->generation;
	growth->for_request = want != HF_REFILL;
	hf_unlock_irqrestore(&arena->lock, flags);
	return need;
}

/* Returns false if the request is left for hf_grow_with_reclaim(). */
static bool hf_serve_from_free_memory(struct hf_arena *arena, enum hf_want want)
{
	struct hf_growth growth = { .by = HF_BY_THREAD, .gfp = HF_GROWTH_GFP | __GFP_NOMEMALLOC };
	size_t need = hf_read_want(arena, want, &growth);
	int err;

	if (!need)
		return true;
	/* This keeps the DMA API out of CMA and out of compaction. */
	if (hf_is_dma(arena->pool) && !hf_dma_uses_atomic_pool(arena->pool))
		growth.gfp = GFP_NOWAIT | __GFP_NOMEMALLOC;
	err = hf_add_step(&growth, need);
	if (err && err != -ENOSPC && err != -EAGAIN)
		hf_start_backoff(&arena->pool->regions.failed_in_thread, growth.bytes);
	return !err;
}

/* The job of halffit_grow. Returns false if some request is left for hf_grow_with_reclaim(). */
bool hf_grow_from_free_memory(struct hf_pool *pool)
{
	unsigned int scope = memalloc_noreclaim_save();
	struct hf_share *share;
	enum hf_want want;
	bool done = true;

	for (share = pool->shares; share < hf_shares_end(pool); share++)
		for (want = 0; want < HF_NR_WANTS; want++)
			done &= hf_serve_from_free_memory(share->arena, want);
	memalloc_noreclaim_restore(scope);
	return done;
}

/* Forget a request for @need bytes that has failed. A later call may ask again. */
static void hf_drop_want(struct hf_arena *arena, enum hf_want want, size_t need)
{
	unsigned long flags = hf_lock_irqsave(&arena->lock);

	if (arena->wanted[want] == need)
		arena->wanted[want] = 0;
	if (want == HF_REFILL)
		hf_arm_watermark(arena);
	hf_unlock_irqrestore(&arena->lock, flags);
}

static int hf_serve_with_reclaim(struct hf_arena *arena, enum hf_want want)
{
	struct hf_growth growth = { .by = HF_BY_WORK, .gfp = HF_GROWTH_GFP };
	size_t need = hf_read_want(arena, want, &growth);
	int err = -ENOMEM;

	if (!need)
		return 0;
	if (hf_growth_reason(arena->pool, need) != HF_GROWTH_FAILED) {
		err = hf_add_step(&growth, need);
		hf_note_failure(arena->pool, &growth, err);
	}
	if (err)
		hf_drop_want(arena, want, need);
	return err;
}

/* The job of the pool's own work item. */
void hf_grow_with_reclaim(struct hf_pool *pool)
{
	struct hf_share *share;
	bool failed = false;
	enum hf_want want;

	for (share = pool->shares; share < hf_shares_end(pool); share++) {
		for (want = 0; want < HF_NR_WANTS; want++)
			failed |= !!hf_serve_with_reclaim(share->arena, want);
		cond_resched();
	}
	if (failed)
		msleep(HF_PAUSE_MS);
}

/* Add @bytes to an arena of a pool with max_bytes, or as much as the limit allows. May sleep. */
int hf_grow_by(struct hf_arena *arena, size_t bytes)
{
	struct hf_growth growth = { .by = HF_BY_CALLER, .gfp = HF_GROWTH_GFP };
	const struct hf_supply *supply = &arena->supply;
	struct hf_pool *pool = arena->pool;
	int err;

	bytes = hf_step_within(supply, min(bytes, hf_room_below_limit(pool)), PAGE_SIZE);
	if (!bytes)
		return -ENOSPC;
	growth.arena = arena;
	if (hf_dma_must_avoid_cma(pool, growth.gfp))
		err = hf_add_in_pieces(arena, &growth, hf_count_in(supply, bytes));
	else
		err = hf_add_up_to(pool, &growth, bytes, hf_min_region_of(arena));
	hf_note_failure(pool, &growth, err);
	return err;
}

static int hf_grow_all_by_a_step(struct hf_pool *pool)
{
	int err, result = -ENOSPC;
	struct hf_share *share;

	for (share = pool->shares; share < hf_shares_end(pool); share++) {
		err = hf_grow_by(share->arena,
				 hf_next_step(share->arena, hf_min_region_of(share->arena)));
		if (!err)
			result = 0;
		else if (err != -ENOSPC)
			return err;
	}
	return result;
}

/**
 * hf_pool_grow() - make a pool larger now
 * @pool: the pool
 *
 * A pool grows by itself, but a burst of requests can outrun that growth. Call this
 * function before such a burst. With max_bytes, each class and heap gets one step, as
 * far as the limit allows. With max_regions, the pool gets one region. With
 * HF_POOL_SHRINK, the new regions are released like any other while they are idle.
 *
 * Context: May sleep. Allocates with GFP_NOIO. Linear in the bytes that it adds.
 * Return: 0; -ENOSPC if nothing more fits within the pool's limit; or -ENOMEM, also
 * once a DMA pool's device is unbound. The first -ENOMEM in a row is logged.
 */
int hf_pool_grow(struct hf_pool *pool)
{
	struct hf_growth growth = {
		.by = HF_BY_CALLER, .gfp = HF_GROWTH_GFP, .bytes = pool->regions.shared_bytes,
	};
	int err;

	might_sleep();
	if (pool->regions.max_bytes) {
		err = hf_grow_all_by_a_step(pool);
	} else {
		err = hf_add_region(pool, &growth);
		hf_note_failure(pool, &growth, err);
	}
	return err && err != -ENOSPC ? -ENOMEM : err;
}
EXPORT_SYMBOL_GPL(hf_pool_grow);
