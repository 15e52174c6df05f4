/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The four steps of every call: choose the arena, lock, serve, unlock.
 *
 * @how is a pool's kind, with the bits below. Where it is a constant, all that
 * does not apply to it compiles to nothing.
 */
#ifndef _HALFFIT_ARENA_H
#define _HALFFIT_ARENA_H

#include <linux/overflow.h>

#include "pool.h"
#include "report.h"

#define HF_TRY		0x100U	/* do not wait for a lock */
#define HF_ALIGNED	0x200U	/* the alignment may be above HF_POOL_ALIGN */
#define HF_SLOTS	0x400U	/* the arena is a class */

/* Call hf_slots_@op() or hf_heap_@op(), for what needs no lock. */
#define hf_arena_call(arena, op, ...) ({					\
	struct hf_arena *__arena = (arena);					\
										\
	hf_slotted(__arena) ? hf_slots_##op(&__arena->slots, __VA_ARGS__) :	\
			      hf_heap_##op(&__arena->heap, __VA_ARGS__);	\
})

static __always_inline const struct hf_range *hf_halve(const struct hf_range *range,
						       unsigned long key, unsigned int half)
{
	const struct hf_range *upper = range + half;

	/* This gets a conditional move, so every key takes the same time. */
	OPTIMIZER_HIDE_VAR(upper);
	OPTIMIZER_HIDE_VAR(range);
	range = range[half - 1].last < key ? upper : range;
	OPTIMIZER_HIDE_VAR(range);
	return range;
}

/* The first range that reaches @key, or else the last. */
static __always_inline const struct hf_range *hf_search(const struct hf_range *range,
							unsigned long key)
{
	static_assert(HF_MAX_CLASSES == 32);
	range = hf_halve(range, key, 16);
	range = hf_halve(range, key, 8);
	range = hf_halve(range, key, 4);
	range = hf_halve(range, key, 2);
	return hf_halve(range, key, 1);
}

/* Find the class that takes a request. */
static __always_inline bool hf_class_for(struct hf_pool *pool, size_t size, size_t align,
					 unsigned int how, struct hf_arena **arena)
{
	const struct hf_range *range = hf_search(pool->by_size, size);

	*arena = range->arena;
	return likely(size <= range->last && size >= pool->min_size &&
		      (!(how & HF_ALIGNED) || align <= range->arena->class.align));
}

/* Find the only arena that could hold @addr, and say whether it is a class. */
static __always_inline bool hf_locate(struct hf_pool *pool, const void *addr, unsigned int how,
				      struct hf_arena **arena)
{
	if (how & HF_POOL_GUARANTEED) {
		const struct hf_range *range = hf_search(pool->by_address, (unsigned long)addr);

		*arena = range->arena;
		if (likely((unsigned long)addr <= range->last))
			return true;
	}
	if (how & HF_POOL_PERCPU)
		*arena = pool->arenas[min_t(size_t, (size_t)(addr - pool->mem) / pool->stride,
					    pool->nr_arenas - 1)];
	else
		*arena = pool->heap;
	return false;
}

static inline struct hf_arena *hf_arena_of(struct hf_pool *pool, const void *addr)
{
	struct hf_arena *arena;

	hf_locate(pool, addr, pool->kind, &arena);
	return arena;
}

/* Of two such requests at the same instant, the smaller may be the one that stays. */
static __always_inline void hf_note_request(struct hf_pool *pool, size_t size)
{
	if (size > READ_ONCE(pool->peak_request))
		WRITE_ONCE(pool->peak_request, size);
}

static __always_inline void hf_leave(struct hf_arena *arena, unsigned long flags,
				     unsigned int how, unsigned long caller)
{
	if (how & HF_POOL_PERCPU)
		WRITE_ONCE(arena->lists, arena->heap.map);
	if (how & HF_POOL_DEBUG && !(how & HF_SLOTS) && arena->heap.stain) {
		hf_report(arena->pool, &(struct hf_report){
			HF_POISON, arena->heap.stain_value, arena->heap.stain, caller });
		arena->heap.stain = NULL;
	}
	hf_unlock(&arena->lock, flags);
}

/* A debug pool's block comes claimed, and has room for the red zones. */
static __always_inline bool hf_arena_get(struct hf_arena *arena, size_t size, size_t align,
					 unsigned int how, unsigned long caller, void **payload)
{
	bool debug = how & HF_POOL_DEBUG, served, stopped;
	struct hf_fit fit = { how & HF_ALIGNED, align, hf_skew(debug), debug };
	unsigned long flags;

	if (!hf_lock_if(&arena->lock, how & HF_TRY, &flags)) {
		hf_note_request(arena->pool, size);
		return false;
	}
	if (size > arena->peak_request)
		arena->peak_request = size;
	if (how & HF_SLOTS)
		served = hf_slots_alloc(&arena->slots, debug ? HF_CLAIMED : HF_LIVE, payload);
	else
		served = hf_heap_alloc(&arena->heap, size_add(size, hf_extra(debug)), fit, payload);
	if (likely(served)) {
		hf_leave(arena, flags, how, caller);
		return true;
	}

	stopped = !(how & HF_SLOTS) && hf_heap_stopped(&arena->heap);
	hf_leave(arena, flags, how, caller);
	if (unlikely(stopped))
		hf_report_stop(arena, caller);
	return false;
}

/* Free a block that is in @state. */
static __always_inline enum hf_outcome hf_arena_put(struct hf_arena *arena, void *payload,
						    enum hf_state state, unsigned int how,
						    unsigned long caller)
{
	enum hf_outcome outcome;
	unsigned long flags;

	if (!hf_lock_if(&arena->lock, how & HF_TRY, &flags))
		return HF_BUSY;
	if (how & HF_SLOTS)
		outcome = hf_slots_free(&arena->slots, payload, state);
	else
		outcome = hf_heap_free(&arena->heap, payload, state, how & HF_POOL_DEBUG);
	if (likely(outcome == HF_DONE)) {
		hf_leave(arena, flags, how, caller);
		return HF_DONE;
	}

	hf_leave(arena, flags, how, caller);
	if (outcome == HF_DAMAGED)
		hf_report_stop(arena, caller);
	return outcome;
}

/* @how for an arena that is only known at run time. */
static inline unsigned int hf_how(const struct hf_arena *arena)
{
	return arena->pool->kind | (hf_slotted(arena) ? HF_SLOTS : 0);
}

#endif /* _HALFFIT_ARENA_H */
