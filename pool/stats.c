// SPDX-License-Identifier: GPL-2.0-only
/* A pool's figures. */
#include <linux/export.h>
#include <linux/hardirq.h>

#include "debug.h"
#include "stats.h"

static void hf_add_slots(const struct hf_arena *arena, struct hf_pool_stats *stats)
{
	const struct hf_slots *slots = &arena->slots;

	if (slots->top != slots->count)
		stats->max_alloc = max(stats->max_alloc, arena->class.size);
	stats->used += (slots->allocs - slots->frees) * slots->stride;
	stats->peak_used += slots->peak * slots->stride;
	stats->allocs += slots->allocs;
	stats->frees += slots->frees;
}

static void hf_add_heap(const struct hf_arena *arena, struct hf_pool_stats *stats)
{
	size_t extra = hf_extra(hf_debugging(arena->pool));
	const struct hf_heap *heap = &arena->heap;

	stats->max_alloc = max(stats->max_alloc, max(hf_heap_max_alloc(heap), extra) - extra);
	stats->used += heap->used * HF_UNIT;
	stats->peak_used += heap->peak * HF_UNIT;
	stats->allocs += heap->allocs;
	stats->frees += heap->frees;
}

static void hf_add_arena(const struct hf_arena *arena, struct hf_pool_stats *stats)
{
	stats->capacity += hf_capacity(arena);
	stats->peak_request = max(stats->peak_request, arena->peak_request);
	if (hf_slotted(arena))
		hf_add_slots(arena, stats);
	else
		hf_add_heap(arena, stats);
}

/**
 * hf_pool_get_stats() - read a pool's figures
 * @pool: the pool
 * @stats: filled in
 *
 * Context: Any but NMI, where the figures may be torn. Constant time for each
 * arena or class, which are read one after another.
 */
void hf_pool_get_stats(struct hf_pool *pool, struct hf_pool_stats *stats)
{
	unsigned long flags;
	unsigned int n;

	*stats = (struct hf_pool_stats){
		.peak_request = READ_ONCE(pool->peak_request),
		.failures = atomic64_read(&pool->failures),
		.bad_frees = atomic64_read(&pool->bad_frees),
		.corruptions = atomic64_read(&pool->corruptions),
	};
	hf_debug_enter(pool);
	for (n = 0; n < pool->nr_arenas; n++) {
		struct hf_arena *arena = pool->arenas[n];

		if (in_nmi()) {
			hf_add_arena(arena, stats);
			continue;
		}
		flags = hf_lock(&arena->lock);
		hf_add_arena(arena, stats);
		hf_unlock(&arena->lock, flags);
	}
	hf_debug_leave(pool);
	stats->free = stats->capacity - stats->used;
	stats->live_blocks = stats->allocs - stats->frees;
}
EXPORT_SYMBOL_GPL(hf_pool_get_stats);

bool hf_pool_class(struct hf_pool *pool, unsigned int n, struct hf_class_stats *stats)
{
	struct hf_arena *arena;
	unsigned long flags;

	if (!(pool->kind & HF_POOL_GUARANTEED) || n >= pool->nr_arenas - !!pool->heap)
		return false;
	arena = pool->by_size[n].arena;
	flags = hf_lock(&arena->lock);
	*stats = (struct hf_class_stats){ arena->class, arena->slots.allocs - arena->slots.frees,
					  arena->slots.peak, arena->slots.full };
	hf_unlock(&arena->lock, flags);
	return true;
}
