/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The four steps of every call: choose the arena, lock, serve, unlock.
 * hf_alloc() and hf_free() are the one way through, for every kind of pool.
 */
#ifndef _HALFFIT_ARENA_H
#define _HALFFIT_ARENA_H

#include "internal.h"

static __always_inline void *hf_fail(struct hf_pool *pool)
{
	atomic64_inc(&pool->failures);
	return NULL;
}

/* Of two such requests at the same instant, the smaller may be the one that stays. */
static __always_inline void hf_note_request(struct hf_pool *pool, size_t size)
{
	if (size > READ_ONCE(pool->peak_request))
		WRITE_ONCE(pool->peak_request, size);
}

/* The largest block that a part can give: in units, or 1 for a slot. */
static __always_inline u32 hf_part_room(const struct hf_part *part, unsigned int mode)
{
	return mode & HF_SLOTS ? part->slots.top != part->slots.count :
				 hf_heap_largest(&part->heap);
}

/* The part in the oldest region that has @room; or else, that has the most. */
static __always_inline struct hf_part *hf_choose_part(struct hf_arena *arena, unsigned long room,
						      unsigned int mode)
{
	unsigned long n = 1, level;

	if (!(mode & HF_GROWS) || (mode & HF_SLOTS && !arena->room[1]))
		return &arena->first;
	room = mode & HF_SLOTS ? 1 : min_t(unsigned long, room, arena->room[1]);
#pragma GCC unroll 5
	for (level = 0; level < 5; level++)
		n = hf_child(n, arena->room[2 * n] < (u32)room);
	return arena->pool->regions[n - HF_MAX_REGIONS]->parts[arena->index];
}

static __always_inline void hf_update_room(struct hf_arena *arena, struct hf_part *part,
					   unsigned int mode)
{
	if (mode & HF_GROWS) {
		unsigned long n = HF_MAX_REGIONS + part->region->index, level;
		u32 room = hf_part_room(part, mode);

#pragma GCC unroll 5
		for (level = 0; level < 5; level++, n /= 2) {
			arena->room[n] = room;
			room = max(room, arena->room[n ^ 1]);
		}
		WRITE_ONCE(arena->room[1], room);
	} else if (mode & HF_POOL_PERCPU) {
		WRITE_ONCE(arena->room[1], part->heap.map);
	}
}

/* Unlock an arena in which @part may have changed. */
static __always_inline void hf_arena_unlock(struct hf_arena *arena, struct hf_part *part,
					    unsigned long flags, unsigned int mode,
					    unsigned long caller)
{
	hf_update_room(arena, part, mode);
	if (mode & HF_POOL_DEBUG && !(mode & HF_SLOTS) && part->heap.bad_poison) {
		hf_report(arena->pool, &(struct hf_report){
			HF_POISON, part->heap.bad_poison_value, part->heap.bad_poison, caller });
		part->heap.bad_poison = NULL;
	}
	hf_unlock(&arena->lock, flags);
}

/* The same after @part has given out memory. Once it is half full, the pool should grow. */
static __always_inline void hf_arena_unlock_and_grow(struct hf_arena *arena, struct hf_part *part,
						     unsigned long flags, unsigned int mode,
						     unsigned long caller)
{
	bool half_full = mode & HF_SLOTS ?
			 2 * (part->slots.allocs - part->slots.frees) >= part->slots.count :
			 part->heap.used >= part->heap.granules;

	hf_arena_unlock(arena, part, flags, mode, caller);
	if (mode & HF_GROWS && half_full && !test_bit(part->region->index, &arena->pool->wanted))
		hf_request_region(arena->pool, part->region->index);
}

/* The byte of a block whose pointer has to be aligned. */
static __always_inline size_t hf_aligned_offset(const struct hf_region *region, unsigned int mode)
{
	return hf_data_offset(mode & HF_POOL_DEBUG) +
	       (mode & HF_DMA_ALIGNED ? region->dma - (unsigned long)region->mem : 0);
}

/* A debug pool's block comes claimed, and has room for the red zones. */
static __always_inline enum hf_result hf_arena_alloc(struct hf_arena *arena, size_t size,
						     unsigned long caller, size_t align,
						     unsigned int mode, void **payload)
{
	struct hf_request req = { mode & HF_ALIGNED, align, 0, mode & HF_POOL_DEBUG };
	size_t bytes = size_add(size, hf_debug_bytes(req.poisoned));
	unsigned long flags, newest;
	struct hf_part *part;
	enum hf_result result;

	if (mode & HF_SLOTS && !(mode & (HF_TRY | HF_GROWS)))
		/* This miss overlaps taking the lock. A stale top does no harm. */
		prefetch(&arena->first.slots.words[data_race(arena->first.slots.top)]);
	if (!hf_lock_if(&arena->lock, mode & HF_TRY, &flags)) {
		hf_note_request(arena->pool, size);
		return HF_BUSY;
	}
	if (size > arena->peak_request)
		arena->peak_request = size;
	part = hf_choose_part(arena, hf_units(bytes) + hf_max_gap(req), mode);
	req.offset = hf_aligned_offset(part->region, mode);
	if (mode & HF_SLOTS)
		result = hf_slots_alloc(&part->slots, req.poisoned ? HF_CLAIMED : HF_LIVE, payload);
	else
		result = hf_heap_alloc(&part->heap, bytes, req, payload);
	if (likely(result == HF_DONE)) {
		hf_arena_unlock_and_grow(arena, part, flags, mode, caller);
		return HF_DONE;
	}
	if (result == HF_DAMAGED) {
		hf_arena_unlock(arena, part, flags, mode, caller);
		hf_report_stop(part, caller);
		return HF_DAMAGED;
	}

	if (mode & HF_SLOTS)
		arena->full++;
	newest = arena->nr_parts - 1;
	hf_unlock(&arena->lock, flags);
	if (mode & HF_SLOTS && mode & HF_GROWS && !test_bit(newest, &arena->pool->wanted))
		hf_request_region(arena->pool, newest);
	return HF_REFUSED;
}

/* The end of a request that got @result from the last heap that it tried. */
static __always_inline void *hf_alloc_failed(struct hf_pool *pool, size_t size,
					     unsigned long caller, size_t align, unsigned int mode,
					     enum hf_result result)
{
	if (result != HF_REFUSED)
		return hf_fail(pool);
	return (mode & HF_GROWS ? hf_no_room_yet : hf_no_room)(pool, size, caller, align, mode);
}

/* A guaranteed pool goes on to its spare room in @spare, or with an alignment in @spare_aligned. */
static __always_inline void *hf_alloc(struct hf_pool *pool, size_t size, unsigned long caller,
				      size_t align, unsigned int mode, hf_alloc_t *spare,
				      hf_alloc_t *spare_aligned)
{
	enum hf_result result;
	struct hf_arena *arena;
	void *payload;

	if (!(mode & HF_ALIGNED))
		align = HF_POOL_ALIGN;
	if (!(mode & HF_POOL_GUARANTEED)) {
		arena = mode & HF_POOL_PERCPU ? pool->by_cpu[raw_smp_processor_id()] : &pool->heap;
		result = hf_arena_alloc(arena, size, caller, align, mode, &payload);
		if (likely(result == HF_DONE))
			return payload;
		if (mode & HF_POOL_PERCPU)
			return hf_borrow(arena, size, caller, align,
					 result == HF_BUSY ? mode | HF_WAS_BUSY : mode);
		return hf_alloc_failed(pool, size, caller, align, mode, result);
	}

	if (hf_class_for(pool, size, &arena) &&
	    (!(mode & HF_ALIGNED) || likely(align <= arena->class.align))) {
		result = hf_arena_alloc(arena, size, caller, align, mode | HF_SLOTS, &payload);
		if (likely(result == HF_DONE))
			return payload;
		if (result == HF_REFUSED && unlikely(!READ_ONCE(arena->first.once.state)))
			return hf_first_full(arena, size, caller, mode, spare_aligned);
		if (!pool->heap_size)
			return hf_fail(pool);
		align = arena->class.align;
	} else {
		hf_note_request(pool, size);
		if (!pool->heap_size)
			return hf_no_room(pool, size, caller, align, mode);
	}
	mode &= ~HF_POOL_GUARANTEED;
	if (align > HF_POOL_ALIGN)
		return spare_aligned(pool, size, caller, align, mode | HF_ALIGNED);
	return spare(pool, size, caller, align, mode);
}

/* Free a block that is in @state. */
static __always_inline enum hf_result hf_arena_free(struct hf_arena *arena, struct hf_part *part,
						    void *payload, unsigned long caller,
						    enum hf_state state, unsigned int mode)
{
	unsigned long flags, n = mode & HF_SLOTS ? hf_slot_number(&part->slots, payload) : 0;
	enum hf_result result;

	/* These misses overlap taking the lock. */
	if (!(mode & (HF_TRY | HF_GROWS))) {
		prefetch(&part->slots.frees);	/* the line after the lock's, in a heap too */
		prefetch(mode & HF_SLOTS ? &part->slots.words[n] : payload - HF_TAG_BYTES);
	}
	OPTIMIZER_HIDE_VAR(n);
	if (!hf_lock_if(&arena->lock, mode & HF_TRY, &flags))
		return HF_BUSY;
	if (mode & HF_SLOTS)
		result = hf_slots_free(&part->slots, n, state);
	else
		result = hf_heap_free(&part->heap, payload, state, mode & HF_POOL_DEBUG);
	/* With an unlock of its own, the usual case keeps fewer values in registers. */
	if (likely(result == HF_DONE)) {
		hf_arena_unlock(arena, part, flags, mode, caller);
		return HF_DONE;
	}

	hf_arena_unlock(arena, part, flags, mode, caller);
	if (result == HF_DAMAGED)
		hf_report_stop(part, caller);
	return result;
}

/* The same, but a held lock defers the free, and a bad pointer is reported. */
static __always_inline void hf_free(struct hf_arena *arena, struct hf_part *part, void *payload,
				    unsigned long caller, enum hf_state state, unsigned int mode)
{
	enum hf_result result = hf_arena_free(arena, part, payload, caller, state, mode);

	if (result == HF_REFUSED)
		hf_refuse(part, payload, caller, HF_BAD_FREE);
	else if (result == HF_BUSY && state == HF_CLAIMED)
		hf_defer_claimed(part, payload);
	else if (result == HF_BUSY)
		(mode & HF_SLOTS ? hf_defer_slot : hf_defer_block)(part, payload, caller);
}

#endif /* _HALFFIT_ARENA_H */
