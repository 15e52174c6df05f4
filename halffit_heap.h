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

/* From @base on, this is one 64-byte cache line. */
struct hf_heap {
	u32 heads[HF_NR_LISTS];
	void *base;	/* the payload at offset 0 */
	size_t limit;	/* the capacity in bytes, or 0 once stopped */
	u64 allocs;
	u64 frees;
	u32 end;	/* the offset of the last cell, which ends every list */
	u32 key;
	u32 map;	/* bit n: list n holds a block */
	u32 used;	/* in units */
	u32 peak;
	u32 cursor;	/* of a walk: a block in use, the start or the end */
	u32 damage;	/* the block at which the heap stopped */
	u32 resizes;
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
size_t hf_heap_max_alloc(const struct hf_heap *heap);

/* These need no lock. A claimed block is in use, but cannot be freed twice. */
enum hf_verdict hf_heap_find(struct hf_heap *heap, const void *ptr,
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

static __always_inline void *hf_payload(void *base, unsigned long at)
{
	return base + at * HF_UNIT;
}

static __always_inline struct hf_cell *hf_cell(void *base, unsigned long at)
{
	return container_of(hf_payload(base, at), struct hf_cell, next);
}

/* Read a tag or a link once, and keep the compiler to one copy of it. */
static __always_inline unsigned long hf_read(const u32 *word)
{
	unsigned long value = READ_ONCE(*word);

	OPTIMIZER_HIDE_VAR(value);
	return value;
}

static inline size_t hf_usable(struct hf_block block)
{
	return (block.to - block.at) * HF_UNIT - HF_TAG_BYTES;
}

static inline size_t hf_heap_capacity(const struct hf_heap *heap)
{
	return (size_t)heap->end * HF_UNIT;
}

/* Hand out nothing more, and never follow a link again. */
static __always_inline void hf_heap_stop(struct hf_heap *heap, unsigned long at)
{
	heap->damage = at;
	heap->limit = 0;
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

static __always_inline u32 hf_units(size_t size)
{
	return hf_block_bytes(size) / HF_UNIT;
}

/* The paper's equation 1. */
static __always_inline unsigned long hf_list(unsigned long units)
{
	return __fls(units);
}

/*
 * A heap's constants, for the length of one call. Without this the compiler
 * would load them again after every store to a cell.
 */
struct hf_view {
	struct hf_heap *heap;
	void *base;
	unsigned long end;
};

static __always_inline struct hf_view hf_view(struct hf_heap *heap)
{
	return (struct hf_view){ heap, heap->base, hf_read(&heap->end) };
}

/* Tag [at, to) as free and put it first on its list. */
static __always_inline void hf_push(struct hf_view v, unsigned long at,
				    unsigned long to)
{
	unsigned long list, next;

	hf_cell(v.base, at)->head = to;
	hf_cell(v.base, to)->tail = at;
	list = hf_list(to - at);
	next = hf_read(&v.heap->heads[list]);
	v.heap->heads[list] = at;
	v.heap->map |= 1U << list;
	hf_cell(v.base, at)->prev = v.end;
	hf_cell(v.base, at)->next = next;
	/* The last cell has room for this, which saves a branch. */
	hf_cell(v.base, next)->prev = at;
}

/* Make @next's link back to @at a link to @prev. */
static __always_inline bool hf_relink(struct hf_view v, unsigned long next,
				      unsigned long at, unsigned long prev)
{
	if (unlikely(next > v.end || hf_cell(v.base, next)->prev != (u32)at))
		return false;
	hf_cell(v.base, next)->prev = prev;
	return true;
}

/* Take a block that is first on @list off it. */
static __always_inline bool hf_pop(struct hf_view v, unsigned long at,
				   unsigned long list)
{
	unsigned long next = hf_read(&hf_cell(v.base, at)->next);

	if (unlikely(next == v.end))
		v.heap->map &= ~(1U << list);
	else if (!hf_relink(v, next, at, v.end))
		return false;
	v.heap->heads[list] = next;
	return true;
}

/* Take the free block [at, to) off its list, wherever on it that is. */
static __always_inline bool hf_unlink(struct hf_view v, unsigned long at,
				      unsigned long to)
{
	unsigned long next, prev = hf_read(&hf_cell(v.base, at)->prev);

	if (prev == v.end) {
		unsigned long list = hf_list(to - at);

		return likely(v.heap->heads[list] == (u32)at) && hf_pop(v, at, list);
	}

	if (unlikely(prev > v.end || hf_cell(v.base, prev)->next != (u32)at))
		return false;
	next = hf_read(&hf_cell(v.base, at)->next);
	hf_cell(v.base, prev)->next = next;
	return next == v.end || hf_relink(v, next, at, prev);
}

/*
 * Find the list whose first block has @units or more. The lists above the
 * request's own are the paper's equation 2; the look at its own is ours.
 */
static __always_inline bool hf_choose(struct hf_view v, unsigned long units,
				      unsigned long *list)
{
	unsigned long own = hf_list(units), at = v.heap->heads[own];
	u32 above;

	/* An empty list gives the last cell, which looks too small for anyone. */
	*list = own;
	if (unlikely(hf_cell(v.base, at)->head >= at + units))
		return true;

	above = v.heap->map & (~1U << own);
	if (unlikely(!above))
		return false;
	*list = __ffs(above);
	return true;
}

static __always_inline struct hf_block hf_first(struct hf_view v, unsigned long list)
{
	unsigned long at = hf_read(&v.heap->heads[list]);

	return (struct hf_block){ at, hf_read(&hf_cell(v.base, at)->head) };
}

/* Take @block, the first of @list, which should reach as far as @cut. */
static __always_inline bool hf_take(struct hf_view v, unsigned long list,
				    struct hf_block block, unsigned long cut)
{
	if (likely(block.to <= v.end && block.to >= cut &&
		   hf_cell(v.base, block.to)->tail == (u32)block.at &&
		   hf_cell(v.base, block.at)->prev == (u32)v.end &&
		   hf_pop(v, block.at, list)))
		return true;
	hf_heap_stop(v.heap, block.at);
	return false;
}

/* Put the first @units of @block to use, and give back the rest. */
static __always_inline void hf_carve(struct hf_view v, struct hf_block block,
				     unsigned long units, u32 head_key)
{
	unsigned long cut = block.at + units;
	u32 key = v.heap->key;

	v.heap->used += units;
	if (v.heap->used > v.heap->peak)
		v.heap->peak = v.heap->used;

	hf_cell(v.base, block.at)->head = cut ^ head_key;
	hf_cell(v.base, cut)->tail = block.at ^ key;
	if (likely(cut != block.to))
		hf_push(v, cut, block.to);
}

/* @size is not 0. Sets @ptr to the payload, if it succeeds. */
static __always_inline bool hf_heap_alloc(struct hf_heap *heap, size_t size,
					  void **ptr)
{
	unsigned long list, units = hf_units(size);
	struct hf_view v = hf_view(heap);
	struct hf_block block;

	if (unlikely(size >= heap->limit) || !hf_choose(v, units, &list))
		return false;
	block = hf_first(v, list);
	if (!hf_take(v, list, block, block.at + units))
		return false;

	hf_carve(v, block, units, heap->key);
	heap->allocs++;
	*ptr = hf_payload(v.base, block.at);
	return true;
}

/* Align byte @skew of the payload. Both are multiples of HF_POOL_ALIGN. */
static __always_inline bool hf_heap_alloc_aligned(struct hf_heap *heap, size_t size,
						  size_t align, size_t skew,
						  void **ptr)
{
	unsigned long at, list, units = hf_units(size);
	struct hf_view v = hf_view(heap);
	struct hf_block block;

	if (unlikely(size >= heap->limit || align > heap->limit))
		return false;
	/* If no block is sure to fit after its gap, the largest still may. */
	if (!hf_choose(v, units + (align - HF_POOL_ALIGN) / HF_UNIT, &list))
		list = hf_list(heap->map | 1);

	block = hf_first(v, list);
	at = block.at + (-((unsigned long)hf_payload(v.base, block.at) + skew) &
			 (align - 1)) / HF_UNIT;
	if (unlikely(block.to < at + units) || !hf_take(v, list, block, at + units))
		return false;

	if (likely(at != block.at))
		hf_push(v, block.at, at);
	block.at = at;
	hf_carve(v, block, units, heap->key);
	heap->allocs++;
	*ptr = hf_payload(v.base, at);
	return true;
}

/* The block whose payload is @ptr, if its head tag was made with @head_key. */
static __always_inline enum hf_verdict
hf_lookup(struct hf_view v, const void *ptr, size_t limit, u32 head_key,
	  struct hf_block *block)
{
	size_t bytes = (unsigned long)ptr - (unsigned long)v.base;
	unsigned long at = bytes / HF_UNIT, to;

	if (unlikely(bytes >= limit))
		return HF_FOREIGN;
	if (unlikely(bytes % HF_POOL_ALIGN))
		return HF_NO_BLOCK;

	/* As in hf_read(): each of these saves instructions in hf_pool_free(). */
	OPTIMIZER_HIDE_VAR(at);
	to = READ_ONCE(hf_cell(v.base, at)->head) ^ head_key;
	OPTIMIZER_HIDE_VAR(to);
	if (unlikely(to <= at || to > v.end))
		return HF_NO_BLOCK;
	if (unlikely(hf_cell(v.base, to)->tail != (u32)(at ^ v.heap->key)))
		return HF_OVERRUN;

	*block = (struct hf_block){ at, to };
	return HF_OK;
}

/* [block][free] -> [   block   ], if the next block is free. */
static __always_inline bool hf_merge_right(struct hf_view v, struct hf_block *block)
{
	unsigned long at = block->to, to = hf_read(&hf_cell(v.base, at)->head);

	if (unlikely(to > v.end))
		return true;
	block->to = to;
	return likely(to > at && hf_cell(v.base, to)->tail == (u32)at) &&
	       hf_unlink(v, at, to);
}

/* [free][block] -> [   block   ], if the previous block is free. */
static __always_inline bool hf_merge_left(struct hf_view v, struct hf_block *block)
{
	unsigned long to = block->at, at = READ_ONCE(hf_cell(v.base, to)->tail);

	if (unlikely(at >= to))
		return true;
	block->at = at;
	return likely(hf_cell(v.base, at)->head == (u32)to) && hf_unlink(v, at, to);
}

/* Count a block as freed, and spoil its head tag for a second free. */
static __always_inline void hf_retire(struct hf_view v, struct hf_block block)
{
	v.heap->used -= block.to - block.at;
	v.heap->frees++;
	hf_cell(v.base, block.at)->head = block.to;
}

static __always_inline enum hf_verdict hf_give(struct hf_view v, struct hf_block block)
{
	hf_retire(v, block);
	if (unlikely(!hf_merge_right(v, &block)))
		goto damaged;
	if (v.heap->cursor == (u32)block.at)
		v.heap->cursor = block.to;
	if (unlikely(!hf_merge_left(v, &block)))
		goto damaged;
	hf_push(v, block.at, block.to);
	return HF_OK;

damaged:
	hf_heap_stop(v.heap, block.at);
	return HF_DAMAGED;
}

/*
 * With HF_OK and HF_DAMAGED the block is freed. Any other verdict has changed
 * nothing, and hf_heap_claim() gives the exact cause: a stopped heap refuses
 * every pointer here, and takes its blocks back through hf_heap_release().
 */
static __always_inline enum hf_verdict hf_heap_free(struct hf_heap *heap, void *ptr)
{
	struct hf_view v = hf_view(heap);
	enum hf_verdict verdict;
	struct hf_block block;

	verdict = hf_lookup(v, ptr, heap->limit, heap->key, &block);
	return likely(!verdict) ? hf_give(v, block) : verdict;
}

#endif /* _HALFFIT_HEAP_H */
