// SPDX-License-Identifier: GPL-2.0-only
/*
 * Releasing idle regions. A region is idle if growth has added it and none of its blocks is in
 * use. Claimed, deferred and pinned blocks all count as in use.
 *
 * A release has two halves. Unpublishing takes the region from its arena and from the index, and
 * waits for nothing. A lookup by address may still be reading the region then, so freeing it
 * first waits for an RCU grace period.
 */
#include "../debug/debug.h"
#include "../dma/dma.h"
#include "../trace.h"
#include "regions.h"

/* One pass over a pool's regions, from the newest to the oldest. */
struct hf_pass {
	size_t goal;			/* stop once this many bytes are unpublished */
	bool take_reserves;
	bool skip_newest;
	struct hf_arena *only;		/* if set, take only this arena's regions, */
	size_t above;			/* and only those of more bytes than this */

	size_t bytes;			/* that were unpublished */
	struct llist_head *unpublished;
	struct hf_arena *oversized;	/* has kept a region that is too large for its reserve */
	size_t step;			/* the region that would do instead */
};

/* Under the arena's lock the answer is exact. Without that lock it is a hint. */
static bool hf_is_idle(struct hf_region *region)
{
	struct hf_segment *segment = region->segments[0];

	if (region->initial)
		return false;
	if (hf_has_slots(segment))
		return !data_race(to_class_segment(segment)->live); /* see above */
	return !data_race(hf_heap_of(segment)->used); /* see above */
}

size_t hf_idle_bytes(struct hf_pool *pool)
{
	struct hf_region *region;
	size_t bytes = 0;

	if (!pool->regions.max_bytes)
		return 0;
	rcu_read_lock();
	list_for_each_entry_rcu(region, &pool->regions.list, list)
		if (hf_is_idle(region))
			bytes += region->bytes;
	rcu_read_unlock();
	return bytes;
}

/* These two return false, and change nothing, if the arena needs @segment for its reserve. */
static bool hf_detach_from_class(struct hf_arena *class, struct hf_class_segment *segment,
				 bool take_reserve)
{
	size_t count = class->supply.count - segment->slots.count;

	if (!take_reserve && count - class->used < class->supply.reserve)
		return false;
	class->supply.count = count;
	hlist_del_init(&segment->node);
	return true;
}

static bool hf_detach_from_heap(struct hf_heap_arena *heap, struct hf_heap_segment *segment,
				bool take_reserve)
{
	size_t capacity = hf_heap_capacity(&segment->member.heap);
	size_t reserve = heap->arena.supply.reserve;
	struct hf_member *holder;

	hf_set_remove(&heap->set, &segment->member);
	holder = reserve ? hf_set_find(&heap->set, reserve / HF_UNIT) : hf_set_top(&heap->set);
	/* If no segment has the reserve in one block, the heap keeps it in smaller ones. */
	if (!take_reserve && !holder &&
	    (capacity >= reserve || hf_heap_free_bytes(heap) - capacity < reserve)) {
		hf_set_add(&heap->set, &segment->member);
		return false;
	}
	INIT_HLIST_NODE(&segment->member.node);
	heap->arena.supply.count -= segment->segment.bytes;
	heap->capacity -= capacity;
	WRITE_ONCE(heap->nr_stopped, heap->nr_stopped - segment->stop_reported);
	heap->reserve = holder ?: hf_set_top(&heap->set);
	return true;
}

/* @region holds its arena's reserve. It is oversized if it has more than twice a step's bytes. */
static void hf_note_if_oversized(struct hf_region *region, struct hf_pass *pass)
{
	struct hf_arena *arena = region->segments[0]->arena;
	struct hf_supply without = arena->supply;
	size_t step;

	without.count -= hf_count_in(&without, region->bytes);
	step = hf_step(&without, hf_min_region_of(arena), PAGE_SIZE);
	if (region->bytes / 2 > step) {
		pass->oversized = arena;
		pass->step = step;
	}
}

/* Take @region from its arena if it is idle. After that, no call allocates from it. */
static bool hf_detach(struct hf_region *region, struct hf_pass *pass)
{
	struct hf_segment *segment = region->segments[0];
	struct hf_arena *arena = segment->arena;
	bool idle, detached = false;

	hf_lock(&arena->lock);
	idle = hf_is_idle(region);
	if (idle && hf_is_class(arena))
		detached = hf_detach_from_class(arena, to_class_segment(segment),
						pass->take_reserves);
	else if (idle)
		detached = hf_detach_from_heap(to_heap_arena(arena), to_heap_segment(segment),
					       pass->take_reserves);
	if (detached)
		hf_arm_watermark(arena);
	else if (idle)
		hf_note_if_oversized(region, pass);
	hf_unlock(&arena->lock);
	return detached;
}

static void hf_unpublish(struct hf_pool *pool, struct hf_region *region, struct hf_pass *pass)
{
	struct hf_regions *regions = &pool->regions;
	size_t total, bytes = region->bytes;
	unsigned long flags;
	bool detached;

	hf_kasan_disable(pool);
	raw_spin_lock_irqsave(&regions->lock, flags);
	detached = hf_detach(region, pass);
	if (detached) {
		list_del_rcu(&region->list);
		WRITE_ONCE(regions->nr, regions->nr - 1);
		WRITE_ONCE(regions->bytes, regions->bytes - bytes);
	}
	total = regions->bytes;
	raw_spin_unlock_irqrestore(&regions->lock, flags);
	hf_kasan_enable(pool);
	if (!detached)
		return;

	hf_index_remove(&pool->index, region->segments[0]);
	hf_count_unpublished(bytes);
	llist_add(&region->released, pass->unpublished);
	pass->bytes += bytes;
	trace_hf_pool_shrink(pool->name, bytes, total);
}

/* Arenas that had stopped asking at the pool's limit may ask again. */
static void hf_arm_all(struct hf_pool *pool)
{
	struct hf_share *share;
	unsigned long flags;

	for (share = pool->shares; share < hf_shares_end(pool); share++) {
		flags = hf_lock_irqsave(&share->arena->lock);
		hf_arm_watermark(share->arena);
		hf_unlock_irqrestore(&share->arena->lock, flags);
	}
}

static bool hf_pass_wants(const struct hf_pass *pass, struct hf_region *region)
{
	if (pass->only &&
	    (region->segments[0]->arena != pass->only || region->bytes <= pass->above))
		return false;
	return hf_is_idle(region);
}

/* Only the holder of pool->mutex removes a region, and new regions come after the newest. */
static void hf_run_pass(struct hf_pool *pool, struct hf_pass *pass)
{
	struct hf_region *region, *older;
	size_t before = pass->bytes;
	unsigned long flags;

	lockdep_assert_held(&pool->mutex);
	raw_spin_lock_irqsave(&pool->regions.lock, flags);
	region = list_last_entry(&pool->regions.list, struct hf_region, list);
	raw_spin_unlock_irqrestore(&pool->regions.lock, flags);
	if (pass->skip_newest && !region->initial)
		region = list_prev_entry(region, list);

	for (; !region->initial && pass->bytes < pass->goal; region = older) {
		older = list_prev_entry(region, list);
		if (hf_pass_wants(pass, region))
			hf_unpublish(pool, region, pass);
		cond_resched();
	}
	if (pass->bytes != before)
		hf_arm_all(pool);
}

/* Returns the bytes that could not be given back. */
static size_t hf_free_unpublished(struct hf_pool *pool, struct llist_head *unpublished)
{
	struct llist_node *first = llist_del_all(unpublished);
	struct hf_region *region, *next;
	size_t lost = 0;

	if (!first)
		return 0;
	synchronize_rcu();
	/* A free that raced with another on one block can have queued a segment that is idle. */
	hf_drain(pool);
	llist_for_each_entry_safe(region, next, first, released) {
		size_t bytes = region->bytes;

		lost += hf_region_destroy(pool, region);
		hf_count_freed(bytes);
		cond_resched();
	}
	return lost;
}

/* Free the regions that the shrinker has unpublished, or that lost a race to be published. */
size_t hf_free_released(struct hf_pool *pool)
{
	return hf_free_unpublished(pool, &pool->regions.released);
}

/* Run a pass, and free what it has unpublished. Returns those bytes. */
static size_t hf_release(struct hf_pool *pool, struct hf_pass *pass)
{
	LLIST_HEAD(unpublished);

	if (!hf_device_get(pool))
		return 0;
	pass->unpublished = &unpublished;
	mutex_lock(&pool->mutex);
	hf_run_pass(pool, pass);
	mutex_unlock(&pool->mutex);
	hf_free_unpublished(pool, &unpublished);
	pass->unpublished = NULL;
	hf_device_put(pool);
	return pass->bytes;
}

/* How many bytes have to go before the limits allow a region of @bytes. */
static size_t hf_excess(struct hf_pool *pool, size_t bytes)
{
	size_t room = hf_room_below_limit(pool);

	if (bytes > room)
		return bytes - room;
	return READ_ONCE(pool->regions.nr) >= pool->regions.max_nr;
}

/*
 * Release idle regions until max_bytes allows @step, if it can then allow at least @need.
 * Returns whether growth should try again, which it also should if another context has made room.
 *
 * Only a request may take a reserve. A refill also leaves the newest region, which may have been
 * added for a request that is about to be retried.
 */
bool hf_make_room(struct hf_pool *pool, size_t need, size_t step, bool for_request)
{
	struct hf_pass surplus = { .goal = hf_excess(pool, step), .skip_newest = !for_request };
	struct hf_pass reserves = { .take_reserves = true };
	size_t idle = hf_idle_bytes(pool);

	/* A concurrent release lowers both figures, so the excess is read second. */
	if (idle < hf_excess(pool, need))
		return false;
	hf_release(pool, &surplus);
	reserves.goal = for_request ? hf_excess(pool, need) : 0;
	if (reserves.goal)
		hf_release(pool, &reserves);
	return surplus.bytes || reserves.bytes || !hf_excess(pool, need);
}

/* For the shrinker: unpublish about @goal bytes, wait for nothing, and leave the rest to work. */
size_t hf_try_shrink(struct hf_pool *pool, size_t goal)
{
	struct hf_pass pass = { .goal = goal, .unpublished = &pool->regions.released };

	if (!hf_device_get(pool))
		return 0;
	if (mutex_trylock(&pool->mutex)) {
		hf_run_pass(pool, &pass);
		mutex_unlock(&pool->mutex);
	}
	hf_device_put(pool);
	if (pass.bytes)
		hf_kick(pool, HF_PENDING_RELEASE);
	if (pass.oversized)
		hf_kick(pool, HF_PENDING_TRIM);
	return pass.bytes;
}

/* Give @arena a region of @step in place of its oversized one. Returns the bytes saved. */
static size_t hf_replace_oversized(struct hf_arena *arena, size_t step)
{
	struct hf_pass pass = {
		.goal = SIZE_MAX, .take_reserves = true, .only = arena, .above = 2 * step,
	};
	bool at_limit = hf_excess(arena->pool, step);
	int err = at_limit ? -ENOSPC : hf_grow_by(arena, step);

	/* The arena is without its reserve for a moment only if both regions cannot be had. */
	if (!hf_release(arena->pool, &pass))
		return 0;
	if (err)
		err = hf_grow_by(arena, step);
	return err ? pass.bytes : pass.bytes - step;
}

/* Release all idle regions but those that hold a reserve. Returns the bytes saved. */
size_t hf_shrink(struct hf_pool *pool)
{
	unsigned int turn;
	size_t bytes = 0;

	for (turn = 0; turn <= hf_nr_arenas(pool); turn++) {
		struct hf_pass pass = { .goal = SIZE_MAX };

		bytes += hf_release(pool, &pass);
		if (!pass.oversized)
			break;
		bytes += hf_replace_oversized(pass.oversized, pass.step);
	}
	return bytes;
}

/**
 * hf_pool_shrink() - give a pool's idle regions back to the kernel
 * @pool: the pool, which may be in use meanwhile
 *
 * A region is idle if growth has added it, and it holds no live, deferred or pinned
 * block. The pool keeps the regions that it started with, and each class and heap keeps
 * its reserve. If only an oversized region holds a reserve, a region of an ordinary
 * step replaces that region.
 *
 * The pool needs max_bytes, but not HF_POOL_SHRINK. A DMA pool whose device has been
 * unbound releases nothing.
 *
 * Context: Process context; may sleep. The time is linear in the number of regions, and
 * the call waits for an RCU grace period.
 * Return: By how many bytes the pool has shrunk. The kernel has that memory back.
 */
size_t hf_pool_shrink(struct hf_pool *pool)
{
	size_t bytes;

	might_sleep();
	if (!pool->regions.max_bytes)
		return 0;
	bytes = hf_shrink(pool);
	hf_flush_release(pool);
	return bytes;
}
EXPORT_SYMBOL_GPL(hf_pool_shrink);
