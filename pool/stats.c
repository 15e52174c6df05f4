// SPDX-License-Identifier: GPL-2.0-only
/*
 * A pool's statistics. Each arena is read under its own lock, or without it in an NMI that finds
 * the lock held. The functions that hold a lock are noinline, for the benchmark's probe.
 */
#include "internal.h"

struct hf_arena_stats {
	size_t capacity;	/* this field and the next two count slots in a class, else bytes */
	size_t used;
	size_t peak;
	size_t peak_request;
	u64 allocs;
	u64 frees;
	u64 full;
};

static __always_inline struct hf_arena_stats hf_copy_stats(struct hf_arena *arena)
{
	struct hf_arena_stats stats = {
		.capacity = arena->supply.count,
		.used = arena->used,
		.peak = arena->peak,
		.peak_request = arena->peak_request,
		.allocs = arena->allocs,
		.frees = arena->allocs - arena->used,
		.full = arena->full,
	};

	if (!hf_is_class(arena)) {
		stats.capacity = to_heap_arena(arena)->capacity;
		stats.used *= HF_UNIT;
		stats.peak *= HF_UNIT;
		stats.frees = arena->frees;
	}
	return stats;
}

static noinline struct hf_arena_stats hf_read_arena(struct hf_arena *arena)
{
	struct hf_arena_stats stats;
	unsigned long flags;

	local_irq_save(flags);
	if (hf_lock_or_try(&arena->lock, true)) {
		stats = hf_copy_stats(arena);
		hf_unlock(&arena->lock);
	} else {
		stats = hf_copy_stats(arena);
	}
	local_irq_restore(flags);
	return stats;
}

/* The largest request that a heap serves now, at @align. */
static noinline size_t hf_heap_serves(struct hf_heap_arena *heap, size_t align)
{
	bool debug = hf_is_debug(heap->arena.pool);
	unsigned long flags;
	size_t size;

	local_irq_save(flags);
	if (hf_lock_or_try(&heap->arena.lock, true)) {
		if (hf_is_growing_heap(&heap->arena))
			size = hf_set_max_alloc(&heap->set, align, hf_data_offset(debug));
		else
			size = hf_heap_max_alloc(&heap->first.member.heap, align,
						 hf_data_offset(debug));
		hf_unlock(&heap->arena.lock);
	} else {
		/* The set's lists may be half changed, but the first segment is always there. */
		size = hf_heap_max_alloc(&heap->first.member.heap, align, hf_data_offset(debug));
	}
	local_irq_restore(flags);
	return size > hf_debug_bytes(debug) ? size - hf_debug_bytes(debug) : 0;
}

/* The largest request that goes to @arena first and is served, or 0. */
static size_t hf_max_alloc(struct hf_arena *arena, const struct hf_arena_stats *own)
{
	struct hf_pool *pool = arena->pool;
	size_t size = 0;

	if (!hf_is_class(arena)) {
		size = hf_heap_serves(to_heap_arena(arena), HF_POOL_ALIGN);
		return hf_class_for(pool, size) ? 0 : size;
	}
	if (own->used < own->capacity)
		size = arena->slot_size;
	else if (pool->heap)
		size = min(hf_heap_serves(pool->heap, arena->align), arena->slot_size);
	return hf_class_for(pool, size) == arena ? size : 0;
}

static void hf_add_arena(struct hf_arena *arena, struct hf_pool_stats *stats)
{
	struct hf_arena_stats own = hf_read_arena(arena);
	size_t stride = arena->supply.stride;

	stats->capacity += own.capacity * stride;
	stats->used += own.used * stride;
	stats->peak_used += own.peak * stride;
	stats->allocs += own.allocs;
	stats->frees += own.frees;
	stats->peak_request = max(stats->peak_request, own.peak_request);
	stats->max_alloc = max(stats->max_alloc, hf_max_alloc(arena, &own));
}

/**
 * hf_pool_get_stats() - read a pool's statistics
 * @pool: the pool
 * @stats: filled in
 *
 * Context: Any; in an NMI the statistics may be torn. Linear in the number of classes
 * and heaps, which are read one after another, each under its own lock.
 */
void hf_pool_get_stats(struct hf_pool *pool, struct hf_pool_stats *stats)
{
	struct hf_share *share;

	memset(stats, 0, sizeof(*stats));
	stats->regions = atomic_read(&pool->regions.nr_ready);
	stats->peak_request = READ_ONCE(pool->counters.peak_request);
	stats->failures = atomic64_read(&pool->counters.failures);
	stats->bad_frees = atomic64_read(&pool->counters.bad_frees);
	stats->corruptions = atomic64_read(&pool->counters.corruptions);
	stats->peak_wait_us = READ_ONCE(pool->counters.peak_wait_us);
	if (pool->regions.max_bytes != SIZE_MAX)
		stats->max_bytes = pool->regions.max_bytes;

	hf_kasan_disable(pool);
	for (share = pool->shares; share < hf_shares_end(pool); share++)
		hf_add_arena(share->arena, stats);
	hf_kasan_enable(pool);

	stats->region_bytes = READ_ONCE(pool->regions.bytes);
	stats->free = stats->capacity - stats->used;
	stats->live_blocks = stats->allocs - stats->frees;
}
EXPORT_SYMBOL_GPL(hf_pool_get_stats);

/**
 * hf_pool_get_class_stats() - read the statistics of one class
 * @pool: the pool
 * @n: the number of the class, from 0, in rising order of size
 * @stats: filled in
 *
 * Context: Any; in an NMI the statistics may be torn. Constant time.
 * Return: 0, or -ENOENT if the pool has no class number @n.
 */
int hf_pool_get_class_stats(struct hf_pool *pool, unsigned int n, struct hf_class_stats *stats)
{
	struct hf_arena_stats own;

	if (n >= pool->nr_classes)
		return -ENOENT;
	own = hf_read_arena(&pool->classes[n]);
	*stats = (struct hf_class_stats){
		.size = pool->classes[n].slot_size,
		.count = own.capacity,
		.live = own.used,
		.peak = own.peak,
		.full = own.full,
	};
	return 0;
}
EXPORT_SYMBOL_GPL(hf_pool_get_class_stats);

/**
 * hf_pool_reset_peaks() - start a pool's peaks again
 * @pool: the pool
 *
 * This sets peak_used, and the peak of each class, to what is in use now. It sets
 * peak_request and peak_wait_us to 0. Writing to the debugfs file reset_peaks does
 * the same.
 *
 * Context: Any but an NMI. Linear in the number of classes and heaps.
 */
void hf_pool_reset_peaks(struct hf_pool *pool)
{
	struct hf_share *share;
	unsigned long flags;

	WRITE_ONCE(pool->counters.peak_request, 0);
	WRITE_ONCE(pool->counters.peak_wait_us, 0);
	for (share = pool->shares; share < hf_shares_end(pool); share++) {
		struct hf_arena *arena = share->arena;

		flags = hf_lock_irqsave(&arena->lock);
		arena->peak = arena->used;
		arena->peak_request = 0;
		hf_unlock_irqrestore(&arena->lock, flags);
	}
}
EXPORT_SYMBOL_GPL(hf_pool_reset_peaks);
