/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Half-Fit (T. Ogasawara, 1995): no lock, no printing and no allocation here.
 *
 * A free block of size r is on list floor(log2 r), and one word says which
 * lists hold a block. A request takes the first block of its own list if that
 * fits, else the first block of the next list up that has one, and gives back
 * the remainder. A freed block merges with both neighbours at once.
 *
 * Blocks are named by their offset from the heap's base, in 8-byte units. A
 * block [at, to) has two 32-bit tags, and each holds the other's offset:
 *
 *       cell(at)                                       cell(to)
 *	+------+------+------+------+----- - - - -----+------+------+--
 *	| tail | head | next | prev |                 | tail | head |
 *	+------+------+------+------+----- - - - -----+------+------+--
 *	       | to   |<----------- payload --------->| at   |
 *
 * A free block's tags are plain, and its payload starts with its list links. A
 * live block's tags are XORed with a random key whose top bit no offset has.
 * So one comparison says both "free" and "within the heap", other data does
 * not pass for a live block, and no call on a neighbour changes its tags.
 *
 * Drivers can scribble on all of this. Every offset is read once and compared
 * with the heap's end before it is followed.
 */
#ifndef _HALFFIT_HEAP_H
#define _HALFFIT_HEAP_H

#include <linux/bitops.h>
#include <linux/kernel.h>

#include "halffit.h"

#define HF_UNIT		8	/* bytes in a unit of offset */
#define HF_TAG_BYTES	8	/* of overhead in each block */
#define HF_EDGE_BYTES	32	/* of a region that are in no block */
#define HF_NR_LISTS	32

#define HF_MIN_REGION	256
#define HF_MAX_REGION	(1UL << (BITS_PER_LONG == 64 ? 34 : 30))

struct hf_cell {
	u32 tail;	/* the block that ends here: its start */
	u32 head;	/* the block that starts here: its end */
	u32 next;
	u32 prev;
};

struct hf_block {
	unsigned long at, to;
};

struct hf_heap {
	void *base;
	size_t limit;	/* the capacity in bytes, or 0 once stopped */
	u64 allocs;
	u64 frees;
	u32 end;	/* the offset of the last cell, which ends every list */
	u32 key;
	u32 map;	/* bit n: list n holds a block */
	u32 used;	/* in units */
	u32 peak;
	u32 cursor;	/* of a walk: a live block, the start or the end */
	u32 heads[HF_NR_LISTS];
	u32 damage;	/* the block at which the heap stopped */
	u64 resizes;
};

enum hf_verdict {
	HF_OK,
	HF_FOREIGN,	/* not in this heap */
	HF_NO_BLOCK,	/* in the heap, but no block starts there */
	HF_FREED,	/* a block that is free, or is being freed */
	HF_OVERRUN,	/* a live head tag whose tail tag is gone */
	HF_DAMAGED,	/* the heap found a bad tag or link, and has stopped */
};

/* Each state but the first has its own key for the head tag. */
enum hf_state {
	HF_FREE,
	HF_LIVE,
	HF_CLAIMED,	/* some call is working on it, outside the lock */
	HF_DEFERRED,	/* freed, and queued until the lock can be had */
};

void hf_heap_init(struct hf_heap *heap, void *mem, size_t size, u32 random);
void __cold hf_heap_stop(struct hf_heap *heap, unsigned long at);
size_t hf_heap_max_alloc(const struct hf_heap *heap);

/* These need no lock. A claimed block is in use, but cannot be freed twice. */
enum hf_verdict hf_heap_find(const struct hf_heap *heap, const void *ptr,
			     enum hf_state state, struct hf_block *block);
enum hf_verdict hf_heap_claim(struct hf_heap *heap, const void *ptr,
			      struct hf_block *block);
void hf_heap_mark(struct hf_heap *heap, struct hf_block block, enum hf_state state);

/* These take a claimed block. With @wipe, cells that vanish are poisoned. */
void hf_heap_release(struct hf_heap *heap, struct hf_block block, bool wipe);
bool hf_heap_resize(struct hf_heap *heap, struct hf_block *block, size_t size,
		    bool wipe);

void hf_heap_check_lists(struct hf_heap *heap);
bool hf_heap_can_pause(const struct hf_heap *heap);
bool hf_heap_step(struct hf_heap *heap, struct hf_block *block,
		  enum hf_state *state);

static __always_inline struct hf_cell *hf_cell(void *base, unsigned long at)
{
	return base + at * HF_UNIT;
}

static __always_inline void *hf_payload(void *base, unsigned long at)
{
	return &hf_cell(base, at)->next;
}

static inline size_t hf_usable(struct hf_block block)
{
	return (block.to - block.at) * HF_UNIT - HF_TAG_BYTES;
}

static inline size_t hf_heap_capacity(const struct hf_heap *heap)
{
	return (size_t)heap->end * HF_UNIT;
}

static __always_inline bool hf_heap_stopped(const struct hf_heap *heap)
{
	return !heap->limit;
}

/* The size of the block that serves a request. */
static __always_inline size_t hf_block_bytes(size_t size)
{
	return ALIGN(size + HF_TAG_BYTES, HF_POOL_ALIGN);
}

/* The paper's equation 1. */
static __always_inline unsigned long hf_list(unsigned long units)
{
	return __fls(units);
}

/* Tag [at, to) as free and put it first on its list. */
static __always_inline void hf_push(struct hf_heap *heap, void *base,
				    unsigned long at, unsigned long to)
{
	unsigned long list = hf_list(to - at), next = heap->heads[list];

	hf_cell(base, at)->prev = heap->end;
	hf_cell(base, at)->next = next;
	hf_cell(base, at)->head = to;
	hf_cell(base, to)->tail = at;
	/* The last cell has room for this, which saves a branch. */
	hf_cell(base, next)->prev = at;
	heap->heads[list] = at;
	heap->map |= 1U << list;
}

/* Take a block that is first on @list off it. */
static __always_inline bool hf_pop(struct hf_heap *heap, void *base,
				   unsigned long at, unsigned long list)
{
	u32 next = READ_ONCE(hf_cell(base, at)->next), end = heap->end;

	if (next < end) {
		if (unlikely(hf_cell(base, next)->prev != (u32)at))
			return false;
		hf_cell(base, next)->prev = end;
	} else {
		if (unlikely(next != end))
			return false;
		heap->map &= ~(1U << list);
	}
	heap->heads[list] = next;
	return true;
}

/* Take the free block [at, to) off its list, wherever on it that is. */
static __always_inline bool hf_unlink(struct hf_heap *heap, void *base,
				      unsigned long at, unsigned long to)
{
	u32 next, prev = READ_ONCE(hf_cell(base, at)->prev), end = heap->end;

	if (prev == end) {
		unsigned long list = hf_list(to - at);

		return likely(heap->heads[list] == (u32)at) &&
		       hf_pop(heap, base, at, list);
	}

	next = READ_ONCE(hf_cell(base, at)->next);
	if (unlikely(prev > end || hf_cell(base, prev)->next != (u32)at))
		return false;
	if (next != end) {
		if (unlikely(next > end || hf_cell(base, next)->prev != (u32)at))
			return false;
		hf_cell(base, next)->prev = prev;
	}
	hf_cell(base, prev)->next = next;
	return true;
}

/*
 * Find the list whose first block has @units or more. The lists above the
 * request's own are the paper's equation 2; the look at its own is ours.
 */
static __always_inline bool hf_choose(const struct hf_heap *heap, void *base,
				      unsigned long units, unsigned long *list)
{
	unsigned long own = hf_list(units), at = heap->heads[own];
	u32 above;

	/* An empty list gives the last cell, which looks too small for anyone. */
	*list = own;
	if (hf_cell(base, at)->head >= (u32)(at + units))
		return true;

	above = heap->map & (~1U << own);
	if (unlikely(!above))
		return false;
	*list = __ffs(above);
	return true;
}

/* Take the first block of @list, which should have @units or more. */
static __always_inline bool hf_take(struct hf_heap *heap, void *base,
				    unsigned long list, unsigned long units,
				    struct hf_block *block)
{
	unsigned long at = heap->heads[list];
	u32 to = READ_ONCE(hf_cell(base, at)->head);

	if (unlikely(to > heap->end || to < (u32)(at + units) ||
		     hf_cell(base, to)->tail != (u32)at ||
		     hf_cell(base, at)->prev != heap->end ||
		     !hf_pop(heap, base, at, list))) {
		hf_heap_stop(heap, at);
		return false;
	}
	block->at = at;
	block->to = to;
	return true;
}

/* Put the first @units of @block to use, and give back the rest. */
static __always_inline void hf_carve(struct hf_heap *heap, void *base,
				     struct hf_block block, unsigned long units,
				     u32 head_key)
{
	unsigned long cut = block.at + units;
	u32 key = heap->key;

	heap->used += units;
	if (heap->used > heap->peak)
		heap->peak = heap->used;

	hf_cell(base, block.at)->head = cut ^ head_key;
	hf_cell(base, cut)->tail = block.at ^ key;
	if (cut != block.to)
		hf_push(heap, base, cut, block.to);
}

/* @size is not 0. */
static __always_inline void *hf_heap_alloc(struct hf_heap *heap, size_t size)
{
	unsigned long list, units = hf_block_bytes(size) / HF_UNIT;
	void *base = heap->base;
	struct hf_block block;

	if (unlikely(size >= heap->limit) ||
	    !hf_choose(heap, base, units, &list) ||
	    !hf_take(heap, base, list, units, &block))
		return NULL;

	hf_carve(heap, base, block, units, heap->key);
	heap->allocs++;
	return hf_payload(base, block.at);
}

/* The units to skip from @at, so that byte @skew of the payload is aligned. */
static __always_inline unsigned long hf_gap(void *base, unsigned long at,
					    size_t align, size_t skew)
{
	unsigned long addr = (unsigned long)hf_payload(base, at) + skew;

	return (-addr & (align - 1)) / HF_UNIT;
}

/* @align is a power of two, and @skew a multiple of HF_POOL_ALIGN. */
static __always_inline void *hf_heap_alloc_aligned(struct hf_heap *heap,
						   size_t size, size_t align,
						   size_t skew)
{
	unsigned long gap, list, units = hf_block_bytes(size) / HF_UNIT;
	unsigned long worst_gap = ((align - 1) & -HF_POOL_ALIGN) / HF_UNIT;
	void *base = heap->base;
	struct hf_block block;

	if (unlikely(size >= heap->limit || align > heap->limit))
		return NULL;
	if (unlikely(units + worst_gap > heap->end ||
		     !hf_choose(heap, base, units + worst_gap, &list))) {
		/* Nothing is sure to fit, but the largest block still may. */
		list = hf_list(heap->map | 1);
		block.at = heap->heads[list];
		gap = hf_gap(base, block.at, align, skew);
		if (hf_cell(base, block.at)->head < (u64)block.at + gap + units)
			return NULL;
	} else {
		gap = hf_gap(base, heap->heads[list], align, skew);
	}
	if (!hf_take(heap, base, list, gap + units, &block))
		return NULL;

	if (gap) {
		hf_push(heap, base, block.at, block.at + gap);
		block.at += gap;
	}
	hf_carve(heap, base, block, units, heap->key);
	heap->allocs++;
	return hf_payload(base, block.at);
}

/* The block whose payload is @ptr, if its head tag was made with @head_key. */
static __always_inline enum hf_verdict
hf_lookup(const struct hf_heap *heap, void *base, const void *ptr,
	  size_t limit, u32 head_key, struct hf_block *block)
{
	size_t bytes = (unsigned long)ptr - (unsigned long)hf_payload(base, 0);
	u32 at = bytes / HF_UNIT, to;

	if (unlikely(bytes >= limit))
		return HF_FOREIGN;
	if (unlikely(bytes % HF_POOL_ALIGN))
		return HF_NO_BLOCK;

	to = READ_ONCE(hf_cell(base, at)->head) ^ head_key;
	if (unlikely(to <= at || to > heap->end))
		return HF_NO_BLOCK;
	if (unlikely(hf_cell(base, to)->tail != (at ^ heap->key)))
		return HF_OVERRUN;

	block->at = at;
	block->to = to;
	return HF_OK;
}

/* [block][free] -> [   block   ], if the next block is free. */
static __always_inline bool hf_merge_right(struct hf_heap *heap, void *base,
					   struct hf_block *block)
{
	u32 at = block->to, to = READ_ONCE(hf_cell(base, at)->head);

	if (to > heap->end)
		return true;
	block->to = to;
	return likely(to > at && hf_cell(base, to)->tail == at) &&
	       hf_unlink(heap, base, at, to);
}

/* [free][block] -> [   block   ], if the previous block is free. */
static __always_inline bool hf_merge_left(struct hf_heap *heap, void *base,
					  struct hf_block *block)
{
	u32 to = block->at, at = READ_ONCE(hf_cell(base, to)->tail);

	if (at >= to)
		return true;
	block->at = at;
	return likely(hf_cell(base, at)->head == to) &&
	       hf_unlink(heap, base, at, to);
}

/* Count a block as freed, and spoil its head tag for a second free. */
static __always_inline void hf_retire(struct hf_heap *heap, void *base,
				      struct hf_block block)
{
	heap->used -= block.to - block.at;
	heap->frees++;
	hf_cell(base, block.at)->head = block.to;
}

static __always_inline enum hf_verdict hf_give(struct hf_heap *heap, void *base,
					       struct hf_block block)
{
	hf_retire(heap, base, block);
	if (unlikely(!hf_merge_right(heap, base, &block)))
		goto damaged;
	if (unlikely(heap->cursor == (u32)block.at))
		heap->cursor = block.to;
	if (unlikely(!hf_merge_left(heap, base, &block)))
		goto damaged;
	hf_push(heap, base, block.at, block.to);
	return HF_OK;

damaged:
	hf_heap_stop(heap, block.at);
	return HF_DAMAGED;
}

/*
 * With HF_OK and HF_DAMAGED the block is freed. Any other verdict has changed
 * nothing, and hf_heap_claim() gives the exact cause: a stopped heap refuses
 * every pointer here, and takes its blocks back through hf_heap_release().
 */
static __always_inline enum hf_verdict hf_heap_free(struct hf_heap *heap,
						    void *ptr)
{
	void *base = heap->base;
	enum hf_verdict verdict;
	struct hf_block block;

	verdict = hf_lookup(heap, base, ptr, heap->limit, heap->key, &block);
	if (unlikely(verdict))
		return verdict;
	return hf_give(heap, base, block);
}

#endif /* _HALFFIT_HEAP_H */
