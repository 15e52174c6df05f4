/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The hot path. Every call chooses an arena, locks, serves and unlocks, and it is
 * split at the lock. The exported function, in alloc.c or free.c, turns interrupts
 * off and tries the lock. It then jumps to a function of class.c or heap.c, which
 * serves and unlocks. Only a call that found the lock held asks whether it may wait.
 *
 * These functions take the same arguments in the same order, so that a jump from
 * one to the next moves few of them. "make wcet" knows them by name.
 */
#ifndef _HALFFIT_CALLS_H
#define _HALFFIT_CALLS_H

#include <linux/prefetch.h>

#include "../pool.h"

/* The commonest calls share a page, so that a cold one seldom waits for the TLB twice for code. */
#define __hf_hot	__section(".text.hot")

/* The bits of @how, which says how a request is to be served. */
#define HF_NO_WAIT	BIT(0)	/* only try each lock */
#define HF_FOR_DEVICE	BIT(1)	/* it is the device's address that is to be aligned */
#define HF_RED_ZONES	BIT(2)	/* the block has room for them, and comes claimed */
#define HF_WILL_GROW	BIT(3)	/* NULL is no failure: the caller will add a region */
#define HF_GREW_ATOMIC	BIT(4)	/* the caller could not add one without sleeping */
#define HF_BORROWING	BIT(5)	/* the heap is another CPU's, so NULL is all that it says */
#define HF_WAS_LOCKED	BIT(6)	/* an arena that might have had room was locked */
#define HF_HAS_LINE	BIT(7)	/* the request is logged already, for its class */

/* alloc.c */
void *hf_alloc_aligned(struct hf_pool *pool, size_t size, unsigned int how, unsigned long caller,
		       size_t align);

/* zalloc.c */
void *hf_clear(struct hf_pool *pool, void *ptr, unsigned long caller);

/* class.c: the first three have the class's lock, and the fourth has found it held. */
void *hf_alloc_slot(struct hf_arena *class, size_t size, unsigned int how, unsigned long caller,
		    unsigned long flags);
void *hf_alloc_dma_slot(struct hf_arena *class, size_t size, dma_addr_t *dma,
			unsigned long caller, unsigned long flags);
void *hf_alloc_debug_slot(struct hf_arena *class, size_t size, unsigned int how,
			  unsigned long caller, unsigned long flags);
void *hf_class_was_locked(struct hf_arena *class, size_t size, unsigned int how,
			  unsigned long caller, unsigned long flags);
void *hf_alloc_undeclared(struct hf_pool *pool, size_t size, unsigned int how,
			  unsigned long caller, size_t align);

/* heap.c: both halves of the commonest allocation. */
void *hf_alloc_in_one_region(struct hf_pool *pool, size_t size, unsigned int how,
			     unsigned long caller);
/* Of these, all but the last have the heap's lock, and that one has found it held. */
void *hf_alloc_block(struct hf_region *region, size_t size, unsigned int how, unsigned long caller,
		     unsigned long flags);
void *hf_alloc_from_tree(struct hf_arena *heap, size_t size, unsigned int how,
			 unsigned long caller, unsigned long flags);
void *hf_alloc_aligned_block(struct hf_region *region, size_t size, unsigned int how,
			     unsigned long caller, unsigned long flags, size_t align);
void *hf_alloc_aligned_from_tree(struct hf_arena *heap, size_t size, unsigned int how,
				 unsigned long caller, unsigned long flags, size_t align);
void *hf_alloc_debug_block(struct hf_arena *heap, size_t size, unsigned int how,
			   unsigned long caller, unsigned long flags, size_t align);
void *hf_heap_was_locked(struct hf_arena *heap, size_t size, unsigned int how,
			 unsigned long caller, unsigned long flags, size_t align);

/* unlock.c: what ends a call in an arena that may grow, or in a debug pool. */
void *hf_reserve_is_low(struct hf_arena *arena, void *payload, unsigned long flags);
void *hf_unlock_after_alloc(struct hf_region *region, void *payload, unsigned long flags);
void hf_unlock_after_free(struct hf_region *region, unsigned long flags);
void hf_unlock_heap(struct hf_region *region, unsigned long flags, unsigned long caller);

/* claim.c */
size_t hf_claim(struct hf_region *region, void *payload, bool wait);
bool hf_free_claimed_locked(struct hf_region *region, void *payload, unsigned long caller,
			    unsigned long flags);
void hf_free_claimed(struct hf_region *region, void *payload, size_t usable, unsigned long caller,
		     bool wait);

/* defer.c */
bool hf_defer_slot(struct hf_region *region, void *payload);
bool hf_defer_block(struct hf_region *region, void *payload);
void hf_defer_claimed(struct hf_region *region, void *payload);

/* drain.c */
void hf_drain_batch(struct hf_pool *pool);
void hf_drain_all(struct hf_pool *pool);

/* realloc.c */
size_t hf_usable_size(struct hf_pool *pool, const void *ptr, unsigned long caller,
		      enum hf_error call);

/* Misses that are started before the lock is taken overlap that, and each other. */
static __always_inline void hf_prefetch_heap(const struct hf_region *region)
{
	prefetch(&region->heap);
	prefetch(&region->heap.used);
}

/*
 * The classes take up to two pages after the pool's first. The TLB can get those while a call
 * finds out which class it needs. No class has its lock on either of these cache lines.
 */
static __always_inline void hf_prefetch_classes(const struct hf_pool *pool)
{
	const void *before = (const void *)pool->classes - 1;

	prefetch(before + pool->half_of_classes);
	prefetch(before + 2 * pool->half_of_classes);
}

static __always_inline void *hf_fail(struct hf_pool *pool, unsigned int how)
{
	if (!(how & HF_WILL_GROW))
		atomic64_inc(&pool->failures);
	return NULL;
}

/* Of two such requests at the same instant, the smaller may be the one that stays. */
static __always_inline void hf_note_request(struct hf_pool *pool, size_t size)
{
	if (size > READ_ONCE(pool->peak_request))
		WRITE_ONCE(pool->peak_request, size);
}

static __always_inline void hf_note_request_locked(struct hf_arena *arena, size_t size)
{
	if (size > arena->peak_request)
		arena->peak_request = size;
}

/* The size of a request with its red zones. */
static __always_inline size_t hf_size_in_heap(size_t size, unsigned int how)
{
	return how & HF_RED_ZONES ? size_add(size, hf_debug_bytes(true)) : size;
}

/* The byte of a block whose pointer has to be aligned. */
static __always_inline size_t hf_aligned_offset(const struct hf_region *region, unsigned int how)
{
	return hf_data_offset(how & HF_RED_ZONES) + (how & HF_FOR_DEVICE ? region->dma_offset : 0);
}

/* For a call that has found its lock held. */
static __always_inline bool hf_may_wait(unsigned int how)
{
	return !(how & HF_NO_WAIT) && !in_nmi();
}

/* What the log is to say, of a request that came with @how. */
static __always_inline enum hf_shortage hf_true_cause(enum hf_shortage shortage, unsigned int how)
{
	return how & HF_GREW_ATOMIC && shortage == HF_NOT_GROWN_YET ? HF_COULD_NOT_SLEEP : shortage;
}

/*
 * An allocation reads its class, then the region, and then the next slot's @word. With
 * that word's address in the class, a cold call waits for the last two at once.
 */
static __always_inline void hf_expect_slot(struct hf_arena *class, const u32 *word)
{
	WRITE_ONCE(class->next_word, word);
}

/* Free slot @n, which is in @state, under its class's lock. */
static __always_inline bool hf_put_slot(struct hf_region *region, unsigned long n,
					enum hf_state state)
{
	bool was_full = hf_slots_full(&region->slots);
	const u32 *word = &region->slots.words[n];
	struct hf_arena *class = region->arena;

	if (hf_slots_free(&region->slots, n, state) != HF_DONE)
		return false;
	class->live--;
	if (was_full) {
		region->next_with_room = class->with_room;
		class->with_room = region;
	}
	if (class->with_room == region)
		hf_expect_slot(class, word);
	return true;
}

#endif /* _HALFFIT_CALLS_H */
