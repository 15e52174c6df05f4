// SPDX-License-Identifier: GPL-2.0-only
/* Adding a region to its pool: first to the address index, and then to the arenas. */
#include "../debug/debug.h"
#include "../log/log.h"
#include "../trace.h"
#include "regions.h"

static void hf_attach_to_class(struct hf_arena *class, struct hf_class_segment *segment)
{
	class->supply.count += segment->slots.count;
	hlist_add_head(&segment->node, &class->partial);
}

static void hf_attach_to_heap(struct hf_heap_arena *heap, struct hf_heap_segment *segment)
{
	heap->arena.supply.count += segment->segment.bytes;
	heap->capacity += hf_heap_capacity(&segment->member.heap);
	if (heap->arena.type == HF_GROWING_HEAP)
		hf_set_add(&heap->set, &segment->member);
	heap->reserve = &segment->member;
}

/* From here on, calls allocate from @segment. Returns whether its arena wants another region. */
static bool hf_attach(struct hf_segment *segment)
{
	struct hf_arena *arena = segment->arena;
	unsigned long flags;
	bool wants_more;

	hf_kasan_disable(arena->pool);
	flags = hf_lock_irqsave(&arena->lock);
	if (hf_is_class(arena))
		hf_attach_to_class(arena, to_class_segment(segment));
	else
		hf_attach_to_heap(to_heap_arena(arena), to_heap_segment(segment));
	WRITE_ONCE(arena->generation, arena->generation + 1);
	wants_more = hf_region_was_added(arena, segment->region->bytes);
	hf_unlock_irqrestore(&arena->lock, flags);
	hf_kasan_enable(arena->pool);
	return wants_more;
}

/* Under pool->regions.lock the answer is final. Without it, it saves a needless allocation. */
static int hf_check_growth(const struct hf_pool *pool, const struct hf_growth *growth)
{
	if (growth->requester && READ_ONCE(growth->requester->generation) != growth->generation)
		return -EALREADY;
	if (READ_ONCE(pool->regions.nr) >= pool->regions.max_nr)
		return -ENOSPC;
	if (pool->regions.max_bytes && growth->bytes > hf_room_below_limit(pool))
		return -ENOSPC;
	return 0;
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
	WRITE_ONCE(regions->failure_logged, false);
}

/*
 * The arena that has asked is attached under pool->regions.lock, so that one shortage gets one
 * region. The other arenas of a shared region follow with interrupts on between their locks.
 */
static int hf_publish(struct hf_pool *pool, struct hf_region *region,
		      const struct hf_growth *growth)
{
	struct hf_arena *first = growth->arena ?: growth->requester;
	unsigned int n, nr_segments = region->nr_segments;
	bool wants_more = false, is_last;
	unsigned long flags;
	size_t total;
	int err;

	raw_spin_lock_irqsave(&pool->regions.lock, flags);
	err = hf_check_growth(pool, growth);
	if (err) {
		raw_spin_unlock_irqrestore(&pool->regions.lock, flags);
		return err;
	}
	hf_list_region(pool, region);
	for (n = 0; n < nr_segments; n++)
		if (region->segments[n]->arena == first)
			wants_more = hf_attach(region->segments[n]);
	total = pool->regions.bytes;
	is_last = pool->regions.nr == pool->regions.max_nr;
	raw_spin_unlock_irqrestore(&pool->regions.lock, flags);

	/* A region of one arena may be released from here on. A shared region never is. */
	for (n = 0; !growth->arena && n < nr_segments; n++)
		if (region->segments[n]->arena != first)
			wants_more |= hf_attach(region->segments[n]);

	if (growth->by != HF_BY_CREATION)
		trace_hf_pool_grow(pool->name, growth->bytes, total);
	if (is_last && pool->regions.max_bytes)
		hf_report_last_region(pool);
	if (wants_more)
		hf_kick(pool, HF_PENDING_GROWTH);
	return 0;
}

/* A free must find a segment before any call can allocate from it, so the index comes first. */
static int hf_index_and_publish(struct hf_pool *pool, struct hf_region *region,
				const struct hf_growth *growth)
{
	unsigned int n;
	int err;

	for (n = 0; n < region->nr_segments; n++) {
		err = hf_index_insert(&pool->index, region->segments[n], hf_page_gfp(pool, growth),
				      pool->node);
		if (err)
			goto remove_from_index;
	}
	err = hf_publish(pool, region, growth);
	if (!err)
		return 0;

remove_from_index:
	while (n--)
		hf_index_remove(&pool->index, region->segments[n]);
	return err;
}

int hf_add_region(struct hf_pool *pool, const struct hf_growth *growth)
{
	struct hf_region *region;
	int err;

	err = hf_check_growth(pool, growth);
	if (err)
		return err;
	if (growth->by == HF_BY_THREAD &&
	    growth->bytes >= hf_backoff_bytes(&pool->regions.failed_in_thread))
		return -EAGAIN;

	hf_might_reclaim(growth->gfp);
	region = hf_region_create(pool, growth);
	if (IS_ERR(region))
		return PTR_ERR(region);

	err = hf_index_and_publish(pool, region, growth);
	if (err && growth->by == HF_BY_CREATION) {
		hf_region_destroy(pool, region);
	} else if (err) {
		/* A lookup may have seen the region, so it is freed as a released one is. */
		hf_count_unpublished(region->bytes);
		llist_add(&region->released, &pool->regions.released);
		hf_kick(pool, HF_PENDING_RELEASE);
	}
	return err;
}
