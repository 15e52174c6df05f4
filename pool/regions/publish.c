// SPDX-License-Identifier: GPL-2.0-only
/* A pool's list of regions. A new region goes first into the address index, then to the arenas. */
#include "../growth/growth.h"
#include "regions.h"

static void hf_attach_to_class(struct hf_arena *class, struct hf_class_segment *segment)
{
	class->supply.count += segment->slots.count;
	class->low_above = class->supply.count;
	hlist_add_head(&segment->node, &class->partial);
}

static void hf_attach_to_heap(struct hf_heap_arena *heap, struct hf_heap_segment *segment)
{
	heap->arena.supply.count += segment->segment.bytes;
	heap->capacity += hf_heap_capacity(&segment->member.heap);
	if (hf_is_growing_heap(&heap->arena))
		hf_set_add(&heap->set, &segment->member);
	heap->holder = &segment->member;
}

/* From here on, calls allocate from @segment. Returns HF_NEWS if its arena needs more, or 0. */
static noinline unsigned int hf_attach(struct hf_segment *segment)
{
	struct hf_arena *arena = segment->arena;
	unsigned int news = 0;
	unsigned long flags;

	hf_kasan_disable(arena->pool);
	flags = hf_lock_irqsave(&arena->lock);
	if (hf_is_class(arena))
		hf_attach_to_class(arena, to_class_segment(segment));
	else
		hf_attach_to_heap(to_heap_arena(arena), to_heap_segment(segment));
	if (!segment->region->initial)
		news = hf_note_arrival(segment);
	hf_unlock_irqrestore(&arena->lock, flags);
	hf_kasan_enable(arena->pool);
	return news;
}

/* The caller holds pool->regions.lock. */
static void hf_list_region(struct hf_pool *pool, struct hf_region *region)
{
	struct hf_regions *regions = &pool->regions;
	struct hf_region *newest;

	if (regions->nr) {
		newest = list_last_entry(&regions->list, struct hf_region, list);
		WRITE_ONCE(region->offset, newest->offset + newest->bytes);
	}
	if (region->type == HF_DMA_MEMORY && region->dma_mask > pool->widest_dma_mask)
		WRITE_ONCE(pool->widest_dma_mask, region->dma_mask);
	list_add_tail_rcu(&region->list, &regions->list);
	WRITE_ONCE(regions->nr, regions->nr + 1);
	WRITE_ONCE(regions->bytes, regions->bytes + region->bytes);
}

/*
 * The arena that needs the region is attached under pool->regions.lock, so whoever finds the pool
 * at its limit also finds the new room. The other arenas of a shared region follow, with interrupts
 * on between their locks. Only a region of one arena can be released meanwhile.
 */
static int hf_list_and_attach(struct hf_pool *pool, struct hf_region *region,
			      const struct hf_region_spec *spec)
{
	unsigned int n, news = 0, nr_segments = region->nr_segments;
	unsigned long flags;

	raw_spin_lock_irqsave(&pool->regions.lock, flags);
	if (!hf_within_limits(pool, region->bytes)) {
		raw_spin_unlock_irqrestore(&pool->regions.lock, flags);
		return -ENOSPC;
	}
	hf_list_region(pool, region);
	for (n = 0; n < nr_segments; n++)
		if (region->segments[n]->arena == spec->arena)
			news = hf_attach(region->segments[n]);
	raw_spin_unlock_irqrestore(&pool->regions.lock, flags);

	for (n = 0; spec->shared && n < nr_segments; n++)
		if (region->segments[n]->arena != spec->arena)
			news |= hf_attach(region->segments[n]);
	atomic_inc(&pool->regions.nr_ready);
	if (news)
		hf_kick(pool);
	return 0;
}

/*
 * A free must find a segment before any call can allocate from it, so the index comes first.
 * After an error, a lookup by address may still be reading @region, until a grace period ends.
 */
int hf_region_publish(struct hf_pool *pool, struct hf_region *region,
		      const struct hf_region_spec *spec)
{
	unsigned int n;
	int err;

	for (n = 0; n < region->nr_segments; n++) {
		err = hf_index_insert(&pool->index, region->segments[n], spec->source.gfp,
				      pool->node);
		if (err)
			goto remove_from_index;
	}
	err = hf_list_and_attach(pool, region, spec);
	if (!err)
		return 0;

remove_from_index:
	while (n--)
		hf_index_remove(&pool->index, region->segments[n]);
	return err;
}

/*
 * Go on to the next newer region, which is not released until the next call. The caller holds
 * pool->mutex, may sleep between the calls, and must go on until it gets NULL.
 */
struct hf_region *hf_visit_next_region(struct hf_pool *pool)
{
	struct hf_regions *regions = &pool->regions;
	struct list_head *next;
	unsigned long flags;

	lockdep_assert_held(&pool->mutex);
	raw_spin_lock_irqsave(&regions->lock, flags);
	next = regions->visited ? regions->visited->list.next : regions->list.next;
	regions->visited = next == &regions->list ? NULL : list_entry(next, struct hf_region, list);
	raw_spin_unlock_irqrestore(&regions->lock, flags);
	return regions->visited;
}
