// SPDX-License-Identifier: GPL-2.0-only
/*
 * The notes that calls leave for growth, and the review that reads them.
 *
 * A call notes that the reserve is low, or how many bytes would serve a request that found no room.
 * A review turns the notes and the arena's state into the next step. It also sets the marks at
 * which calls leave notes, so that they leave none that nothing could answer.
 */
#include <linux/ktime.h>

#include "../log/log.h"
#include "internal.h"

/* The bytes that a new segment needs in order to serve a request, or SIZE_MAX if none could. */
static __always_inline size_t hf_bytes_to_serve(struct hf_heap_arena *heap, size_t size,
						size_t align)
{
	const struct hf_heap *first = &heap->first.member.heap;
	size_t offset;

	/*
	 * With max_regions, a new segment lies in its page as the first one does, so the gap is
	 * known. For an alignment above a page, the gap is only a guess. If the newest segment is
	 * empty and has still not served the request, assume the worst gap.
	 */
	if (likely(align == HF_POOL_ALIGN) || !heap->arena.supply.copy ||
	    align > hf_heap_capacity(first) || (align > PAGE_SIZE && !heap->holder->heap.used))
		return hf_region_for(size, align);
	offset = hf_data_offset(hf_is_debug(heap->arena.pool));
	return size_add(hf_region_for(size, HF_POOL_ALIGN), hf_gap(first->base, offset, align));
}

/* The same for any arena, and a request as the driver made it. The caller holds the lock. */
static size_t hf_bytes_for_request(struct hf_arena *arena, size_t size, size_t align)
{
	if (hf_is_class(arena))
		return hf_bytes_for(&arena->supply, 1);
	size = size_add(size, hf_debug_bytes(hf_is_debug(arena->pool)));
	return hf_bytes_to_serve(to_heap_arena(arena), size, align);
}

/* All requests of a class need the same. */
unsigned int hf_note_class_request(struct hf_arena *class)
{
	size_t bytes = hf_bytes_for(&class->supply, 1);

	if (class->growth->largest || bytes >= class->quiet_from)
		return 0;
	class->growth->largest = bytes;
	return hf_mark_noted(class);
}

unsigned int hf_note_full_heap(struct hf_heap_arena *heap, size_t size, size_t align)
{
	struct hf_arena_growth *growth = heap->arena.growth;
	size_t bytes = hf_bytes_to_serve(heap, size, align);
	bool news = false;

	if (bytes >= heap->arena.quiet_from)
		return 0;
	if (bytes > growth->largest) {
		growth->largest = bytes;
		news = true;
	}
	if (!growth->smallest || bytes < growth->smallest) {
		growth->smallest = bytes;
		news = true;
	}
	return news ? hf_mark_noted(&heap->arena) : 0;
}

/* Whether calls look at the reserve. They stop once it is noted as low, or cannot be refilled. */
static __always_inline void hf_watch_reserve(struct hf_arena *arena, bool watch)
{
	const struct hf_supply *supply = &arena->supply;

	if (hf_is_class(arena))
		arena->low_above = watch ? hf_live_beside_reserve(supply) : supply->count;
	else
		to_heap_arena(arena)->low_below = watch ? supply->reserve / HF_UNIT : 0;
}

static __always_inline bool hf_heap_has_reserve(struct hf_heap_arena *heap)
{
	return hf_has_reserve(&heap->arena.supply, &heap->set, &heap->holder,
			      hf_heap_free_bytes(heap));
}

unsigned int hf_note_low_class(struct hf_arena *class)
{
	class->low_above = class->supply.count;
	class->growth->low = true;
	return hf_mark_noted(class);
}

unsigned int hf_note_low_heap(struct hf_heap_arena *heap)
{
	if (hf_heap_has_reserve(heap))
		return 0;
	heap->low_below = 0;
	heap->arena.growth->low = true;
	return hf_mark_noted(&heap->arena);
}

static bool hf_lacks_reserve(struct hf_arena *arena)
{
	if (hf_is_class(arena))
		return arena->used > hf_live_beside_reserve(&arena->supply);
	return !hf_heap_has_reserve(to_heap_arena(arena));
}

/*
 * A step that fits now, or else one for which headroom has to be made first. Headroom that other
 * contexts have @set_aside is theirs, and they review all arenas when they are done.
 */
static struct hf_step hf_decide(struct hf_arena *arena, struct hf_demand demand, size_t set_aside)
{
	size_t headroom = hf_headroom(arena->pool);
	struct hf_step step;

	demand.free = hf_is_class(arena) ? arena->supply.count - arena->used :
					   hf_heap_free_bytes(to_heap_arena(arena));
	demand.headroom = headroom - min(headroom, set_aside);
	step = hf_next_step(&arena->supply, &demand, PAGE_SIZE);
	if (step.bytes || set_aside)
		return step;
	demand.headroom = hf_headroom_at_best(arena->pool);
	return hf_next_step(&arena->supply, &demand, PAGE_SIZE);
}

/* Forget the noted requests of @from to @to bytes. */
static void hf_drop_requests(struct hf_arena_growth *growth, size_t from, size_t to)
{
	if (growth->smallest >= from && growth->smallest <= to)
		growth->smallest = 0;
	if (growth->largest >= from && growth->largest <= to)
		growth->largest = 0;
	growth->smallest = growth->smallest ?: growth->largest;
	growth->largest = growth->largest ?: growth->smallest;
}

/* Drop the notes that nothing can answer now, and have calls leave no more. Returns the rest. */
struct hf_demand hf_update_marks(struct hf_arena *arena)
{
	struct hf_arena_growth *growth = arena->growth;
	struct hf_demand demand = { .low = true, .noted_low = true, .backoff = growth->backoff };
	bool can_refill = hf_decide(arena, demand, 0).bytes;
	struct hf_pool *pool = arena->pool;
	size_t most;

	most = hf_max_request(&arena->supply, hf_headroom_at_best(pool), growth->backoff.request,
			      PAGE_SIZE);
	WRITE_ONCE(arena->quiet_from, most ? most + 1 : 0);
	hf_drop_requests(growth, most + 1, SIZE_MAX);
	growth->low &= can_refill;

	/* A note counts even if the burst has been freed, since the next burst would repeat it. */
	demand.largest = growth->largest;
	demand.smallest = growth->smallest;
	demand.noted_low = growth->low;
	demand.low = hf_lacks_reserve(arena) || growth->low;
	hf_watch_reserve(arena, can_refill && !demand.low);
	if ((!demand.low && !demand.largest) || hf_headroom_soon(pool) < PAGE_SIZE)
		growth->waiting_since = 0;
	return demand;
}

/* Update the marks. Returns the step that the arena needs next, which may have 0 bytes. */
struct hf_step hf_review_locked(struct hf_arena *arena)
{
	return hf_decide(arena, hf_update_marks(arena),
			 atomic_long_read(&arena->pool->growth->set_aside));
}

struct hf_step hf_review(struct hf_arena *arena)
{
	unsigned long flags = hf_lock_irqsave(&arena->lock);
	struct hf_step step = hf_review_locked(arena);

	hf_unlock_irqrestore(&arena->lock, flags);
	return step;
}

/* The step for a caller's own request. It is tried whatever has failed before. */
struct hf_step hf_step_for_request(struct hf_arena *arena, size_t size, size_t align)
{
	unsigned long flags = hf_lock_irqsave(&arena->lock);
	struct hf_demand demand = {
		.largest = hf_bytes_for_request(arena, size, align),
		.backoff = { .step = arena->growth->backoff.step, .request = SIZE_MAX },
	};
	struct hf_step step = hf_decide(arena, demand, 0);

	hf_unlock_irqrestore(&arena->lock, flags);
	return step;
}

static void hf_end_wait(struct hf_pool *pool, u64 since)
{
	unsigned long wait_us = DIV_ROUND_UP_ULL(ktime_get_mono_fast_ns() - since, NSEC_PER_USEC);

	/* Of two arenas' waits that end at once, the shorter may be kept. */
	if ((long)wait_us > (long)READ_ONCE(pool->counters.peak_wait_us))
		WRITE_ONCE(pool->counters.peak_wait_us, wait_us);
}

/* @segment has just been attached. */
unsigned int hf_note_arrival(struct hf_segment *segment)
{
	struct hf_arena *arena = segment->arena;
	struct hf_arena_growth *growth = arena->growth;

	if (growth->waiting_since)
		hf_end_wait(arena->pool, growth->waiting_since);
	growth->waiting_since = 0;
	if (segment->awaited) {
		segment->region->keep_until = jiffies + growth->released_early * HF_KEEP_JIFFIES;
		growth->released_early = false;
	}

	growth->low = false;
	hf_drop_requests(growth, 0, segment->region->bytes);
	hf_reopen_log_notes(arena);
	return hf_review_locked(arena).bytes ? hf_mark_noted(arena) : 0;
}

/* Why @arena has no room for a request. */
enum hf_reason hf_growth_reason(struct hf_arena *arena, size_t size, size_t align)
{
	const struct hf_supply *supply = &arena->supply;
	struct hf_pool *pool = arena->pool;
	size_t bytes, refused;
	unsigned long flags;

	flags = hf_lock_irqsave(&arena->lock);
	bytes = hf_bytes_for_request(arena, size, align);
	refused = min(arena->growth->backoff.request, arena->growth->backoff.refill);
	hf_unlock_irqrestore(&arena->lock, flags);

	if (bytes > hf_max_request(supply, SIZE_MAX, SIZE_MAX, PAGE_SIZE))
		return supply->copy ? HF_ABOVE_SIZE : HF_ABOVE_MAX_REGION;
	if (READ_ONCE(pool->regions.nr) >= pool->regions.max_nr)
		return HF_AT_MAX_REGIONS;
	if (bytes > hf_max_request(supply, hf_headroom_soon(pool), SIZE_MAX, PAGE_SIZE))
		return HF_AT_MAX_BYTES;
	if (bytes > hf_max_request(supply, SIZE_MAX, refused, PAGE_SIZE))
		return HF_GROWTH_FAILED;
	return HF_NOT_GROWN_YET;
}
