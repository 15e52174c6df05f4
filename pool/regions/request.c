// SPDX-License-Identifier: GPL-2.0-only
/*
 * How a bounded call asks for a region. It only writes the size into arena->wanted[], and the
 * size stays there until a region is attached or the work has failed to add one. So an arena
 * kicks its pool once for each shortage, however many calls meet that shortage.
 */
#include "regions.h"

#define HF_BACKOFF_JIFFIES	(HZ / 10)

/* The smallest size that has just failed, or SIZE_MAX. A race costs one more attempt, or less. */
size_t hf_backoff_bytes(const struct hf_backoff *backoff)
{
	size_t bytes = READ_ONCE(backoff->bytes);

	return bytes && jiffies - READ_ONCE(backoff->since) < HF_BACKOFF_JIFFIES ? bytes : SIZE_MAX;
}

void hf_start_backoff(struct hf_backoff *backoff, size_t bytes)
{
	if (bytes > hf_backoff_bytes(backoff))
		return;
	WRITE_ONCE(backoff->bytes, bytes);
	WRITE_ONCE(backoff->since, jiffies);
}

/* Why the pool does not have a further region of @bytes. */
enum hf_reason hf_growth_reason(const struct hf_pool *pool, size_t bytes)
{
	const struct hf_regions *regions = &pool->regions;

	if (!hf_may_grow(pool))
		return HF_AT_MAX_REGIONS;
	if (bytes > HF_MAX_REGION)
		return regions->max_bytes ? HF_ABOVE_MAX_REGION : HF_ABOVE_SIZE;
	if (READ_ONCE(regions->nr) >= regions->max_nr)
		return HF_AT_MAX_REGIONS;
	bytes = PAGE_ALIGN(bytes);
	if (regions->max_bytes && bytes > hf_room_below_limit(pool))
		return HF_AT_MAX_BYTES;
	if (unlikely(bytes >= hf_backoff_bytes(&regions->failed_need)))
		return HF_GROWTH_FAILED;
	return HF_NOT_GROWN_YET;
}

/* At its limit, a pool with HF_POOL_SHRINK may still have idle regions to give up. */
static bool hf_growth_can_help(const struct hf_pool *pool, size_t bytes, enum hf_reason reason)
{
	if (reason != HF_AT_MAX_BYTES && reason != HF_AT_MAX_REGIONS)
		return reason == HF_NOT_GROWN_YET;
	return pool->flags & HF_POOL_SHRINK &&
	       PAGE_ALIGN(bytes) <= pool->regions.max_bytes - pool->regions.initial_bytes;
}

/* A request has found no room, and needs a region of @bytes. @reason is hf_growth_reason(). */
bool hf_request_region(struct hf_arena *arena, size_t bytes, enum hf_reason reason)
{
	size_t *wanted = arena->wanted;
	bool kick = false;

	if (!hf_growth_can_help(arena->pool, bytes, reason))
		return false;
	if (bytes > wanted[HF_LARGEST_REQUEST]) {
		wanted[HF_LARGEST_REQUEST] = bytes;
		kick = true;
	}
	if (!wanted[HF_SMALLEST_REQUEST] || bytes < wanted[HF_SMALLEST_REQUEST]) {
		wanted[HF_SMALLEST_REQUEST] = bytes;
		kick = true;
	}
	return kick;
}

/* With this watermark, no allocation asks for a refill. */
static void hf_disarm_watermark(struct hf_arena *arena)
{
	arena->watermark = hf_is_class(arena) ? arena->supply.count : 0;
}

void hf_arm_watermark(struct hf_arena *arena)
{
	if (!hf_may_grow(arena->pool) || arena->wanted[HF_REFILL])
		hf_disarm_watermark(arena);
	else if (hf_is_class(arena))
		arena->watermark = hf_class_watermark(&arena->supply);
	else
		arena->watermark = arena->supply.reserve / HF_UNIT;
}

/* The smallest region that is worth adding to an arena whose reserve is low. */
static size_t hf_min_refill(struct hf_arena *arena)
{
	struct hf_pool *pool = arena->pool;

	if (!pool->regions.max_bytes)
		return pool->regions.shared_bytes;
	if (hf_is_class(arena))
		return hf_min_region_of(arena);
	return hf_heap_refill(&arena->supply, hf_heap_free_bytes(to_heap_arena(arena)),
			      hf_room_below_limit(pool), PAGE_SIZE);
}

/* heap->reserve has no free block as large as the reserve. */
static bool hf_still_has_reserve(struct hf_heap_arena *heap)
{
	unsigned long units = heap->arena.supply.reserve / HF_UNIT;
	struct hf_heap *newest = &heap->reserve->heap;
	struct hf_member *holder;

	/* With max_regions, the reserve is any free bytes of the newest segment. */
	if (!heap->arena.pool->regions.max_bytes)
		return hf_heap_capacity(newest) / HF_UNIT - newest->used >= units;
	holder = hf_set_holder(&heap->set, units);
	if (holder)
		heap->reserve = holder;
	return holder;
}

/* An allocation has passed the arena's watermark. */
bool hf_request_refill(struct hf_arena *arena)
{
	enum hf_reason reason;
	size_t bytes;

	if (!hf_is_class(arena) && hf_still_has_reserve(to_heap_arena(arena)))
		return false;

	bytes = hf_min_refill(arena);
	reason = hf_growth_reason(arena->pool, bytes);
	/* The watermark stays, so that an allocation after the backoff asks. */
	if (reason == HF_GROWTH_FAILED)
		return false;
	hf_disarm_watermark(arena);
	if (!hf_growth_can_help(arena->pool, bytes, reason))
		return false;
	arena->wanted[HF_REFILL] = bytes;
	return true;
}

static bool hf_is_past_watermark(struct hf_arena *arena)
{
	if (hf_is_class(arena))
		return arena->used > arena->watermark;
	return hf_reserve_is_low(to_heap_arena(arena), to_heap_arena(arena)->reserve);
}

/* Drop the requests that a new region of @bytes meets. Returns whether the arena wants more. */
bool hf_region_was_added(struct hf_arena *arena, size_t bytes)
{
	size_t *wanted = arena->wanted;

	if (wanted[HF_LARGEST_REQUEST] <= bytes)
		wanted[HF_LARGEST_REQUEST] = 0;
	if (wanted[HF_SMALLEST_REQUEST] <= bytes)
		wanted[HF_SMALLEST_REQUEST] = 0;
	wanted[HF_REFILL] = 0;
	hf_arm_watermark(arena);
	if (hf_is_past_watermark(arena) && hf_request_refill(arena))
		return true;
	return wanted[HF_LARGEST_REQUEST] || wanted[HF_SMALLEST_REQUEST];
}
