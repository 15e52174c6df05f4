// SPDX-License-Identifier: GPL-2.0-only
/*
 * A pool's figures. A lock is held for one class, or for one region of a heap. In an
 * NMI the figures are read without it if it is held. What holds it is noinline, for the
 * benchmark's probe.
 */
#include "debug.h"

noinline struct hf_class_stats hf_read_class(struct hf_arena *class)
{
	struct hf_class_stats stats;
	unsigned long flags;
	bool locked;

	locked = hf_lock_or_try(&class->lock, true, &flags);
	stats = (struct hf_class_stats){
		.slots = class->supply.count,
		.live = class->live,
		.peak = class->peak,
		.peak_request = class->peak_request,
		.allocs = class->allocs,
		.full = class->full,
	};
	if (locked)
		hf_unlock(&class->lock, flags);
	return stats;
}

static noinline void hf_add_heap_region(struct hf_region *region, struct hf_pool_stats *stats)
{
	struct hf_arena *arena = region->arena;
	struct hf_heap *heap = &region->heap;
	unsigned long flags;
	bool locked;

	locked = hf_lock_or_try(&arena->lock, true, &flags);
	stats->capacity += hf_heap_capacity(heap);
	stats->used += heap->used * HF_UNIT;
	stats->peak_used += heap->peak * HF_UNIT;
	stats->allocs += heap->allocs;
	stats->frees += heap->frees;
	stats->peak_request = max(stats->peak_request, arena->peak_request);
	if (locked)
		hf_unlock(&arena->lock, flags);
}

/* The largest request that a heap serves now, at @align. */
static noinline size_t hf_heap_serves(struct hf_arena *heap, size_t align)
{
	bool debug = hf_is_debug(heap->pool), locked;
	struct hf_region *region = heap->first;
	unsigned long flags;
	size_t size;

	locked = hf_lock_or_try(&heap->lock, true, &flags);
	/* Without the lock, the tree could lead to a region that is not there. */
	if (locked && heap->tree)
		region = hf_choose_in_trees(heap->tree, U32_MAX);
	size = hf_heap_max_alloc(&region->heap, align, hf_data_offset(debug));
	if (locked)
		hf_unlock(&heap->lock, flags);
	return size > hf_debug_bytes(debug) ? size - hf_debug_bytes(debug) : 0;
}

/* @arena serves @size, which counts if that is where such a request goes first. */
static void hf_add_max_alloc(struct hf_arena *arena, size_t size, struct hf_pool_stats *stats)
{
	struct hf_arena *class;
	bool declared = arena->pool->nr_classes && hf_class_for(arena->pool, size, &class);

	if (declared ? class == arena : !hf_is_class(arena))
		stats->max_alloc = max(stats->max_alloc, size);
}

static void hf_add_class(struct hf_arena *class, struct hf_pool_stats *stats)
{
	struct hf_class_stats own = hf_read_class(class);
	size_t stride = class->supply.stride, serves = 0;

	stats->capacity += own.slots * stride;
	stats->used += own.live * stride;
	stats->peak_used += own.peak * stride;
	stats->allocs += own.allocs;
	stats->frees += own.allocs - own.live;
	stats->peak_request = max(stats->peak_request, own.peak_request);

	if (own.live < own.slots)
		serves = class->slot_size;
	else if (hf_has_spare_room(class->pool))
		serves = min(hf_heap_serves(&class->pool->heap, class->align), class->slot_size);
	hf_add_max_alloc(class, serves, stats);
}

static void hf_add_heaps(struct hf_pool *pool, struct hf_pool_stats *stats)
{
	struct hf_region *region;
	unsigned int n;

	for (region = pool->oldest; region; region = hf_next_region(region))
		if (!hf_has_slots(region))
			hf_add_heap_region(region, stats);
	for (n = pool->nr_classes; n < hf_nr_arenas(pool); n++)
		hf_add_max_alloc(pool->arenas[n], hf_heap_serves(pool->arenas[n], HF_POOL_ALIGN),
				 stats);
}

/**
 * hf_pool_get_stats() - read a pool's figures
 * @pool: the pool
 * @stats: filled in
 *
 * Context: Any; in an NMI the figures may be torn. Linear in the number of
 * classes, and in that of regions if the pool has a heap. They are read one after
 * another, each under its own lock.
 */
void hf_pool_get_stats(struct hf_pool *pool, struct hf_pool_stats *stats)
{
	unsigned int n;

	memset(stats, 0, sizeof(*stats));
	/* First, so that every region that is counted is in use. See hf_put_to_use(). */
	stats->regions = smp_load_acquire(&pool->nr_chunks);
	stats->peak_request = READ_ONCE(pool->peak_request);
	stats->failures = atomic64_read(&pool->failures);
	stats->bad_frees = atomic64_read(&pool->bad_frees);
	stats->corruptions = atomic64_read(&pool->corruptions);

	hf_kasan_disable(pool);
	for (n = 0; n < pool->nr_classes; n++)
		hf_add_class(&pool->classes[n], stats);
	if (pool->nr_heaps)
		hf_add_heaps(pool, stats);
	hf_kasan_enable(pool);

	stats->region_bytes = READ_ONCE(pool->region_bytes);
	stats->free = stats->capacity - stats->used;
	stats->live_blocks = stats->allocs - stats->frees;
}
EXPORT_SYMBOL_GPL(hf_pool_get_stats);
