// SPDX-License-Identifier: GPL-2.0-only
/*
 * Looking inside a pool that is in use.
 *
 * A walk copies a few blocks at a time under the lock, and visits them after
 * dropping it. Its cursor only moves forward, so it ends however busy the pool
 * is. It is exact on an idle pool; on a busy one each block was as described
 * when the walk passed it.
 */
#include <linux/export.h>
#include <linux/hardirq.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/sort.h>

#include "halffit_debug.h"

/* This sets how long a walk keeps interrupts off. */
#define HF_WALK_BATCH	10

struct hf_walk {
	struct hf_pool *pool;
	struct hf_arena *arena;
	u64 changes;		/* that the heap had seen when the walk began */
	size_t used;
	size_t blocks;
	unsigned int nr;
	struct hf_extent batch[HF_WALK_BATCH];
};

static u64 hf_changes(const struct hf_heap *heap)
{
	return heap->allocs + heap->frees + heap->resizes;
}

/* The two functions that hold the lock are noinline for the benchmark's probe. */
static noinline void hf_walk_begin(struct hf_walk *walk)
{
	struct hf_heap *heap = &walk->arena->heap;
	unsigned long flags = hf_lock(&walk->arena->lock);

	hf_heap_check_lists(heap);
	heap->cursor = 0;
	walk->changes = hf_changes(heap);
	walk->used = 0;
	walk->blocks = 0;
	hf_unlock(&walk->arena->lock, flags);
}

static void hf_describe(struct hf_heap *heap, struct hf_block block,
			struct hf_extent *extent)
{
	u32 *head = &hf_cell(heap->base, block.at)->head;

	hf_debug_describe(hf_payload(heap->base, block.at), hf_usable(block), extent);
	/* Pairs with hf_heap_claim(): a free may have begun to poison the block. */
	smp_rmb();
	if (READ_ONCE(*head) != (block.to ^ heap->key)) {
		extent->state = HF_CLAIMED;
		extent->overrun = false;
	}
}

/* Fill the batch. Its last place is kept for getting past a free block. */
static noinline void hf_walk_step(struct hf_walk *walk)
{
	struct hf_heap *heap = &walk->arena->heap;
	unsigned long flags = hf_lock(&walk->arena->lock);
	struct hf_block block;

	for (walk->nr = 0; walk->nr < HF_WALK_BATCH; walk->nr++) {
		struct hf_extent *extent = &walk->batch[walk->nr];

		if (walk->nr == HF_WALK_BATCH - 1 && hf_heap_can_pause(heap))
			break;
		if (!hf_heap_step(heap, &block, &extent->state))
			break;
		extent->offset = block.at * HF_UNIT;
		extent->bytes = (block.to - block.at) * HF_UNIT;
		extent->overrun = false;
		if (extent->state == HF_FREE)
			continue;
		walk->used += block.to - block.at;
		walk->blocks++;
		if (extent->state == HF_LIVE && hf_debugging(walk->pool))
			hf_describe(heap, block, extent);
	}

	if (!walk->nr && !hf_heap_stopped(heap) && walk->changes == hf_changes(heap) &&
	    (walk->used != heap->used || walk->blocks != heap->allocs - heap->frees))
		hf_heap_stop(heap, heap->end);
	hf_unlock(&walk->arena->lock, flags);
}

/* Visit each block in address order. Returns -EUCLEAN if damage cut that short. */
int hf_pool_walk(struct hf_pool *pool,
		 void (*visit)(const struct hf_extent *extent, void *data),
		 void *data)
{
	struct hf_walk walk = { .pool = pool };
	size_t offset = 0;
	unsigned int i;
	int err = 0;

	mutex_lock(&pool->walk_lock);
	for (walk.arena = pool->arenas; walk.arena < pool->arenas + pool->nr_arenas; walk.arena++) {
		hf_debug_enter(pool);
		hf_walk_begin(&walk);
		do {
			cond_resched();
			hf_walk_step(&walk);
			for (i = 0; i < walk.nr; i++) {
				walk.batch[i].arena = walk.arena - pool->arenas;
				walk.batch[i].offset += offset;
				visit(&walk.batch[i], data);
			}
		} while (walk.nr);
		hf_debug_leave(pool);

		offset += hf_heap_capacity(&walk.arena->heap);
		if (hf_heap_stopped(&walk.arena->heap)) {
			hf_report_stop(pool, walk.arena, _RET_IP_);
			err = -EUCLEAN;
		}
	}
	mutex_unlock(&pool->walk_lock);
	return err;
}

static void hf_check_extent(const struct hf_extent *extent, void *pool)
{
	if (extent->overrun)
		hf_report_overrun(pool, extent, (unsigned long)hf_pool_check);
}

/**
 * hf_pool_check() - check every tag, link and red zone of a pool
 * @pool: the pool, which may be in use meanwhile
 *
 * Context: May sleep. Linear in the number of blocks, with interrupts off for
 * a few blocks at a time.
 * Return: 0, or -EUCLEAN if this or any earlier call found the pool's memory
 * overwritten. The log says where.
 */
int hf_pool_check(struct hf_pool *pool)
{
	int err = hf_pool_walk(pool, hf_check_extent, pool);

	return atomic64_read(&pool->corruptions) ? -EUCLEAN : err;
}
EXPORT_SYMBOL_GPL(hf_pool_check);

static void hf_count_site(const struct hf_extent *extent, void *data)
{
	struct hf_sites *sites = data;
	struct hf_site *site = sites->site;

	if (extent->state != HF_LIVE)
		return;
	while (site < sites->site + sites->nr && site->caller != extent->caller)
		site++;
	if (site >= sites->site + HF_MAX_SITES - 1) {
		site = sites->site + HF_MAX_SITES - 1;
		sites->nr = HF_MAX_SITES;
	} else if (site == sites->site + sites->nr) {
		site->caller = extent->caller;
		sites->nr++;
	}
	site->blocks++;
	site->bytes += extent->size;
}

static int hf_larger_first(const void *a, const void *b)
{
	const struct hf_site *x = a, *y = b;

	return (x->bytes < y->bytes) - (x->bytes > y->bytes);
}

/* The call sites of a debug pool's live blocks, for kfree(); or NULL. */
struct hf_sites *hf_pool_sites(struct hf_pool *pool)
{
	struct hf_sites *sites = kzalloc(sizeof(*sites), GFP_KERNEL);

	if (sites) {
		sites->err = hf_pool_walk(pool, hf_count_site, sites);
		sort(sites->site, sites->nr, sizeof(*sites->site), hf_larger_first, NULL);
	}
	return sites;
}

static void hf_add_arena(struct hf_pool *pool, struct hf_arena *arena,
			 struct hf_pool_stats *stats)
{
	size_t extra = hf_debug_extra(pool->flags);
	size_t room = hf_heap_max_alloc(&arena->heap);

	if (room > extra)
		stats->max_alloc = max(stats->max_alloc, arena->band.max_size ?: room - extra);
	stats->capacity += hf_heap_capacity(&arena->heap);
	stats->used += (size_t)arena->heap.used * HF_UNIT;
	stats->peak_used += (size_t)arena->heap.peak * HF_UNIT;
	stats->peak_request = max(stats->peak_request, arena->peak_request);
	stats->allocs += arena->heap.allocs;
	stats->frees += arena->heap.frees;
	stats->failures += arena->failures;
}

/**
 * hf_pool_get_stats() - read a pool's figures
 * @pool: the pool
 * @stats: filled in
 *
 * Context: Any but NMI, where the figures may be torn. Constant time for each
 * arena, which are read one after another.
 */
void hf_pool_get_stats(struct hf_pool *pool, struct hf_pool_stats *stats)
{
	struct hf_arena *arena;
	unsigned long flags;

	*stats = (struct hf_pool_stats){
		.peak_request = atomic_long_read(&pool->peak_request),
		.failures = atomic64_read(&pool->failures),
		.bad_frees = atomic64_read(&pool->bad_frees),
		.corruptions = atomic64_read(&pool->corruptions),
	};
	hf_debug_enter(pool);
	for (arena = pool->arenas; arena < pool->arenas + pool->nr_arenas; arena++) {
		if (in_nmi()) {
			hf_add_arena(pool, arena, stats);
			continue;
		}
		flags = hf_lock(&arena->lock);
		hf_add_arena(pool, arena, stats);
		hf_unlock(&arena->lock, flags);
	}
	hf_debug_leave(pool);
	stats->free = stats->capacity - stats->used;
	stats->live_blocks = stats->allocs - stats->frees;
}
EXPORT_SYMBOL_GPL(hf_pool_get_stats);
