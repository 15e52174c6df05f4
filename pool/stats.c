// SPDX-License-Identifier: GPL-2.0-only
/* A pool's figures. */
#include "arena.h"

static void hf_add_part(const struct hf_part *part, struct hf_pool_stats *stats)
{
	const struct hf_slots *slots = &part->slots;
	bool class = part->arena->class.count;
	size_t unit = class ? slots->stride : HF_UNIT;

	stats->capacity += hf_capacity(part->arena);
	stats->used += (class ? slots->allocs - slots->frees : part->heap.used) * unit;
	stats->peak_used += (class ? slots->peak : part->heap.peak) * unit;
	stats->allocs += class ? slots->allocs : part->heap.allocs;
	stats->frees += class ? slots->frees : part->heap.frees;
}

/* Add an arena's figures to @stats. Returns how many requests found it full, if it is a class. */
noinline u64 hf_arena_stats(struct hf_arena *arena, struct hf_pool_stats *stats)
{
	unsigned long flags = 0;
	bool locked = hf_lock_if(&arena->lock, in_nmi(), &flags);
	unsigned int n, nr = smp_load_acquire(&arena->nr_parts); /* see hf_publish() */
	u64 full = arena->full;

	for (n = 0; n < nr; n++)
		hf_add_part(arena->pool->regions[n]->parts[arena->index], stats);
	stats->peak_request = max(stats->peak_request, arena->peak_request);
	stats->regions = min_not_zero(stats->regions, nr);
	if (locked)
		hf_unlock(&arena->lock, flags);
	return full;
}

/* The largest request that an arena serves now, at @align. */
static size_t hf_arena_max_alloc(struct hf_arena *arena, size_t align)
{
	size_t size, extra = hf_debug_bytes(hf_is_debug(arena->pool));
	unsigned long flags = 0;
	bool locked = hf_lock_if(&arena->lock, in_nmi(), &flags);
	/* Without the lock, the tree could lead to a region that is not there. */
	struct hf_part *part = hf_choose_part(arena, U32_MAX, locked ? hf_mode(arena) : 0);

	if (arena->class.count)
		size = hf_part_room(part, HF_SLOTS) ? arena->class.size + extra : 0;
	else
		size = hf_heap_max_alloc(&part->heap, align, hf_data_offset(extra));
	if (locked)
		hf_unlock(&arena->lock, flags);
	return max(size, extra) - extra;
}

/* The same, of the requests that come to this arena first. Spare room stands in for a class. */
static size_t hf_max_alloc(struct hf_pool *pool, struct hf_arena *arena)
{
	size_t size = hf_arena_max_alloc(arena, HF_POOL_ALIGN);
	struct hf_arena *class;

	if (!pool->nr_classes)
		return size;
	if (!size && arena->class.count && pool->heap_size)
		size = min(hf_arena_max_alloc(&pool->heap, arena->class.align), arena->class.size);
	return (hf_class_for(pool, size, &class) ? class : &pool->heap) == arena ? size : 0;
}

/**
 * hf_pool_get_stats() - read a pool's figures
 * @pool: the pool
 * @stats: filled in
 *
 * Context: Any; in an NMI the figures may be torn. Linear in the number of
 * regions for each arena or class, which are read one after another.
 */
void hf_pool_get_stats(struct hf_pool *pool, struct hf_pool_stats *stats)
{
	unsigned int n;

	memset(stats, 0, sizeof(*stats));
	stats->peak_request = READ_ONCE(pool->peak_request);
	stats->failures = atomic64_read(&pool->failures);
	stats->bad_frees = atomic64_read(&pool->bad_frees);
	stats->corruptions = atomic64_read(&pool->corruptions);
	hf_kasan_disable(pool);
	for (n = 0; n < pool->nr_arenas; n++) {
		hf_arena_stats(pool->arenas[n], stats);
		stats->max_alloc = max(stats->max_alloc, hf_max_alloc(pool, pool->arenas[n]));
	}
	hf_kasan_enable(pool);
	stats->free = stats->capacity - stats->used;
	stats->live_blocks = stats->allocs - stats->frees;
}
EXPORT_SYMBOL_GPL(hf_pool_get_stats);
