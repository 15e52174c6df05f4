// SPDX-License-Identifier: GPL-2.0-only
/*
 * Releasing idle regions. A region is idle if growth has added it and none of its blocks is in
 * use. Claimed, deferred and pinned blocks all count as in use.
 *
 * A release has two halves, under one hold of hf_release_lock. hf_unpublish_idle() takes regions
 * from their arenas and from the index. They are then leaving: a lookup by address may still be
 * reading them. hf_free_leaving() waits for an RCU grace period, and frees them.
 */
#include "../dma/dma.h"
#include "../log/log.h"
#include "../trace.h"
#include "internal.h"

/*
 * Reclaim waits for this lock, so its holder allocates nothing, starts no I/O, and waits for
 * nothing but a grace period. Only its holder removes a region from a pool.
 */
DEFINE_MUTEX(hf_release_lock);
/* The leaving regions of all pools. Each keeps its pool's device, with hf_device_keep(). */
static LLIST_HEAD(hf_leaving);
static atomic_long_t hf_nr_leaving_pages;
static struct task_struct *hf_freeing_task;

/* Some kernels' dma_free_coherent() allocates, and so could enter the shrinker under the lock. */
bool hf_is_freeing_regions(void)
{
	return READ_ONCE(hf_freeing_task) == current;
}

unsigned long hf_leaving_pages(void)
{
	return atomic_long_read(&hf_nr_leaving_pages);
}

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
	heap->holder = holder ?: hf_set_top(&heap->set);
	return true;
}

/* The step that would hold the reserve in place of @region, if that is oversized; or else 0. */
static size_t hf_replacement_for(struct hf_region *region)
{
	struct hf_supply without = region->segments[0]->arena->supply;
	size_t step;

	without.count -= hf_count_in(&without, region->bytes);
	step = hf_step(&without, hf_bytes_for(&without, 1), PAGE_SIZE);
	return region->bytes / 2 > step ? step : 0;
}

static bool hf_may_release(struct hf_region *region, enum hf_take take)
{
	struct hf_segment *segment = region->segments[0];

	if (!hf_is_idle(region) || region == segment->arena->pool->regions.visited)
		return false;
	if (!segment->awaited)
		return true;
	return take > HF_TAKE_UNAWAITED &&
	       !hf_is_recent(region->keep_until - HF_KEEP_JIFFIES, HF_KEEP_JIFFIES);
}

static bool hf_detach_locked(struct hf_region *region, struct hf_pass *pass)
{
	struct hf_segment *segment = region->segments[0];
	struct hf_arena *arena = segment->arena;
	size_t step = hf_replacement_for(region);
	bool take_reserve = pass->take >= (step ? HF_TAKE_OVERSIZED : HF_TAKE_RESERVES);
	bool detached;

	if (hf_is_class(arena))
		detached = hf_detach_from_class(arena, to_class_segment(segment), take_reserve);
	else
		detached = hf_detach_from_heap(to_heap_arena(arena), to_heap_segment(segment),
					       take_reserve);
	if (detached) {
		arena->growth->released_early |= segment->awaited;
		hf_update_marks(arena);	/* any refill starts once the region is freed */
	} else if (step) {
		pass->oversized = arena;
		pass->replacement_bytes = step;
	}
	return detached;
}

/* Take @region from its arena, if the pass may have it. After that, no call allocates there. */
static noinline bool hf_detach(struct hf_region *region, struct hf_pass *pass)
{
	struct hf_lock *lock = &region->segments[0]->arena->lock;
	bool detached;

	hf_lock(lock);
	detached = hf_may_release(region, pass->take) && hf_detach_locked(region, pass);
	hf_unlock(lock);
	return detached;
}

/* The caller holds pool->regions.lock. */
static void hf_count_leaving(struct hf_pool *pool, long bytes)
{
	WRITE_ONCE(pool->regions.leaving, pool->regions.leaving + bytes);
	atomic_long_add(bytes / (long)PAGE_SIZE, &hf_nr_leaving_pages);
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
		atomic_dec(&regions->nr_ready);
		WRITE_ONCE(regions->nr, regions->nr - 1);
		WRITE_ONCE(regions->bytes, regions->bytes - bytes);
		hf_count_leaving(pool, bytes);
	}
	total = regions->bytes;
	raw_spin_unlock_irqrestore(&regions->lock, flags);
	hf_kasan_enable(pool);
	if (!detached)
		return;

	hf_index_remove(&pool->index, region->segments[0]);
	hf_device_keep(pool);
	llist_add(&region->leaving, &hf_leaving);
	pass->bytes += bytes;
	trace_hf_pool_shrink(pool->name, bytes, total);
}

static void hf_prefer(struct hf_arena *class, struct hf_class_segment *segment)
{
	unsigned long flags;

	/* Reclaim comes here often, so look without the lock first. */
	if (data_race(class->partial.first == &segment->node || hf_slots_full(&segment->slots)))
		return;
	flags = hf_lock_irqsave(&class->lock);
	if (!hf_slots_full(&segment->slots)) {
		__hlist_del(&segment->node);
		hlist_add_head(&segment->node, &class->partial);
	}
	hf_unlock_irqrestore(&class->lock, flags);
}

/* Have each class allocate from its initial slots, so that short-lived blocks leave the others. */
void hf_prefer_initial_slots(struct hf_pool *pool)
{
	struct hf_region *region;
	unsigned int n;

	rcu_read_lock();
	list_for_each_entry_rcu(region, &pool->regions.list, list) {
		if (!region->initial)
			break;
		for (n = 0; n < region->nr_segments; n++)
			if (hf_has_slots(region->segments[n]))
				hf_prefer(region->segments[n]->arena,
					  to_class_segment(region->segments[n]));
	}
	rcu_read_unlock();
}

/* The first half of a release. It walks backwards, and misses regions that are added meanwhile. */
void hf_unpublish_idle(struct hf_pool *pool, struct hf_pass *pass)
{
	struct hf_region *region, *older;
	unsigned long flags;

	lockdep_assert_held(&hf_release_lock);
	if (!hf_device_get(pool))
		return;
	raw_spin_lock_irqsave(&pool->regions.lock, flags);
	region = list_last_entry(&pool->regions.list, struct hf_region, list);
	raw_spin_unlock_irqrestore(&pool->regions.lock, flags);

	for (; !region->initial && pass->bytes < pass->goal; region = older) {
		older = list_prev_entry(region, list);
		if (region->bytes > pass->above && hf_is_idle(region))
			hf_unpublish(pool, region, pass);
		cond_resched();
	}
	hf_device_put(pool);
}

static void hf_free_region(struct hf_pool *pool, struct hf_region *region)
{
	size_t bytes = region->bytes;
	unsigned long flags;
	bool was_last;

	/* A free that raced with another on one block can have queued a segment that is idle. */
	hf_drain(pool);
	hf_region_destroy(pool, region);
	hf_device_put(pool);

	raw_spin_lock_irqsave(&pool->regions.lock, flags);
	hf_count_leaving(pool, -(long)bytes);
	was_last = !pool->regions.leaving;
	raw_spin_unlock_irqrestore(&pool->regions.lock, flags);
	if (was_last) {
		hf_end_backoff(pool);
		hf_reopen_all_log_notes(pool);
	}
}

/* The second half of a release. Returns the bytes that the kernel has got back. */
size_t hf_free_leaving(void)
{
	struct llist_node *first = llist_del_all(&hf_leaving);
	struct hf_region *region, *next;
	size_t bytes = 0;

	lockdep_assert_held(&hf_release_lock);
	if (!first)
		return 0;
	synchronize_rcu();
	WRITE_ONCE(hf_freeing_task, current);
	llist_for_each_entry_safe(region, next, first, leaving) {
		bytes += region->bytes;
		hf_free_region(region->segments[0]->arena->pool, region);
		cond_resched();
	}
	WRITE_ONCE(hf_freeing_task, NULL);
	return bytes;
}

/* Return once every region that was leaving is freed, and nobody is at work on its pool. */
void hf_flush_releases(void)
{
	mutex_lock(&hf_release_lock);
	hf_free_leaving();
	mutex_unlock(&hf_release_lock);
}

static void hf_discard_work(struct work_struct *work)
{
	hf_flush_releases();
}

static DECLARE_WORK(hf_discarding, hf_discard_work);

/* Free a region that could not be published. The caller has the device, and may be atomic. */
void hf_discard(struct hf_pool *pool, struct hf_region *region)
{
	unsigned long flags;

	hf_device_keep(pool);
	/* Whoever sees the region counted as leaving must be able to free it. */
	raw_spin_lock_irqsave(&pool->regions.lock, flags);
	hf_count_leaving(pool, region->bytes);
	llist_add(&region->leaving, &hf_leaving);
	raw_spin_unlock_irqrestore(&pool->regions.lock, flags);
	queue_work(hf_reclaim_workqueue, &hf_discarding);
}
