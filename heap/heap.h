/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Half-Fit (T. Ogasawara, 1995): no lock, no printing and no allocation here.
 *
 * A free block of size r is on list floor(log2 r), and one word says which
 * lists hold a block. A request takes the first block of its own list if that
 * fits, else the first block of the next list up that has one, and gives back
 * the remainder. A freed block merges with both neighbours at once.
 *
 * Blocks are named by position, in 8-byte units. A block [at, to) has two
 * 32-bit tags, and each holds the other's position:
 *
 *       cell(at)                                       cell(to)
 *	+------+------+------+------+----- - - - -----+------+------+--
 *	| tail | head | next | prev |                 | tail | head |
 *	+------+------+------+------+----- - - - -----+------+------+--
 *	       | to   |<----------- payload --------->| at   |
 *
 * Positions count from a random number above 2^31, so other data does not pass
 * for a free block's tags or for the list links that start its payload. The
 * tags of a block in use are XORed with a random key that clears the top bit.
 * So one range check says both "free" and "within the heap", and no call on a
 * neighbour changes a live block's tags.
 *
 * Drivers can scribble on all of this. Every position is read once, checked
 * against the heap's bounds, and trusted only if the word at its far end points
 * back. Tags and links are wiped as they go out of use, so stale ones never do.
 *
 * The region may be uncached DMA memory: every access is aligned, none atomic.
 */
#ifndef _HALFFIT_HEAP_H
#define _HALFFIT_HEAP_H

#include <linux/poison.h>
#include <linux/string.h>

#include "block.h"

#define HF_UNIT		8	/* bytes in a unit of position */
#define HF_TAG_BYTES	8	/* of overhead in each block */
#define HF_EDGE_BYTES	32	/* of a region that are in no block */
#define HF_NR_LISTS	32

/* What is left of a tag or a link. The first fits in an instruction; a debug pool needs poison. */
#define HF_WIPED	(POISON_FREE * 0x01010101U)
#define HF_POISONED	(POISON_FREE * 0x0101010101010101ULL)

struct hf_cell {
	union {
		struct {
			u32 tail;	/* the block that ends here: its start */
			u32 head;	/* the block that starts here: its end */
		};
		u64 tags;
	};
	union {
		struct {
			u32 next, prev;
		};
		u64 links;
	};
};

struct hf_block {
	unsigned long at, to;
};

/* What every call reads comes first, on two cache lines with the lock. */
struct hf_heap {
	unsigned long origin;	/* the address that position 0 would have */
	unsigned long base;	/* and that of @start */
	unsigned long start;
	unsigned long end;	/* the last cell, which also ends every list */
	unsigned long granules;	/* the capacity, in HF_POOL_ALIGN */
	size_t limit;		/* the capacity in bytes, or 0 once stopped */
	unsigned long map;	/* bit n: list n holds a block */
	unsigned long used;	/* in units */
	unsigned long cursor;	/* of a walk: a block in use, the start or the end */
	u32 key;
	u32 heads[HF_NR_LISTS];
	u8 bad_poison_value;
	u8 *bad_poison;		/* a byte that was not poison when a split took it */
	unsigned long damage;	/* the cell at which the heap stopped */
};

/* A request, beyond its size. */
struct hf_request {
	bool aligned;		/* or else the next two are not read */
	size_t align;		/* a power of two, from HF_POOL_ALIGN up */
	size_t offset;		/* the byte of the payload to align */
	bool poisoned;		/* free memory is poison, and the block comes claimed */
};

void hf_heap_init(struct hf_heap *heap, void *mem, size_t size, u64 random);
size_t hf_heap_max_alloc(const struct hf_heap *heap, size_t align, size_t offset);
size_t hf_heap_resize(struct hf_heap *heap, void *ptr, size_t size, bool poisoned);

/* These need no lock. The first two give the usable size, or 0 if it is not in @state. */
size_t hf_heap_lookup(struct hf_heap *heap, const void *ptr, enum hf_state state);
size_t hf_heap_set_state(struct hf_heap *heap, void *ptr, enum hf_state old, enum hf_state new);
enum hf_cause hf_heap_diagnose(struct hf_heap *heap, const void *ptr);
void hf_heap_defer(struct hf_heap *heap, void *ptr, u32 link);
bool hf_heap_claim_deferred(struct hf_heap *heap, void *ptr, u32 *link);

void hf_heap_rewind(struct hf_heap *heap);
bool hf_heap_can_pause(const struct hf_heap *heap);
bool hf_heap_step(struct hf_heap *heap, struct hf_block_info *info);

/*
 * A heap's constants, for the length of one call. Without this the compiler
 * would load them again after every store to a cell.
 */
struct hf_context {
	struct hf_heap *heap;
	unsigned long origin, end;
	u64 wiped;
};

static __always_inline struct hf_context hf_context(struct hf_heap *heap, bool poisoned)
{
	return (struct hf_context){
		.heap = heap,
		.origin = heap->origin,
		.end = heap->end,
		.wiped = poisoned ? HF_POISONED : HF_WIPED,
	};
}

static __always_inline void *hf_payload(unsigned long origin, unsigned long at)
{
	return (void *)(origin + at * HF_UNIT);
}

static __always_inline struct hf_cell *hf_cell(unsigned long origin, unsigned long at)
{
	return container_of(hf_payload(origin, at), struct hf_cell, links);
}

/* Read a tag or a link once. READ_ONCE() would cost an instruction for its address. */
static __always_inline unsigned long hf_read(const u32 *word)
{
	unsigned long value = data_race(*word);	/* with a neighbour's claim */

	OPTIMIZER_HIDE_VAR(value);
	return value;
}

/*
 * Left alone, the compiler keeps the address of each cell that it has met, and
 * runs out of registers. This, and each OPTIMIZER_HIDE_VAR() below, makes it
 * forget them. "make wcet" shows what they save.
 */
static __always_inline struct hf_block hf_hide_block(struct hf_block block)
{
	OPTIMIZER_HIDE_VAR(block.at);
	OPTIMIZER_HIDE_VAR(block.to);
	return block;
}

static inline size_t hf_usable(struct hf_block block)
{
	return (block.to - block.at) * HF_UNIT - HF_TAG_BYTES;
}

static inline size_t hf_heap_capacity(const struct hf_heap *heap)
{
	return heap->granules * HF_POOL_ALIGN;
}

/* Hand out nothing more. Blocks can still be freed. */
static __always_inline void hf_heap_stop(struct hf_heap *heap, unsigned long at)
{
	if (heap->limit)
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

/* The bytes to skip at @address, so that the byte @offset further on is aligned. */
static __always_inline size_t hf_gap(unsigned long address, size_t offset, size_t align)
{
	return -(address + offset) & (align - 1);
}

/* The units of the first block of @list, as its tag has them. */
static __always_inline u32 hf_first_units(const struct hf_heap *heap, unsigned long list)
{
	unsigned long at = heap->heads[list];

	return hf_read(&hf_cell(heap->origin, at)->head) - at;
}

/* Each state of use has its own key for the head tag. All have the top bit. */
static __always_inline u32 hf_head_key(const struct hf_heap *heap, enum hf_state state)
{
	return heap->key ^ (state - HF_LIVE) * 0x15555555U;
}

/* Tag [at, to) as free and put it first on its list. */
static __always_inline void hf_push(struct hf_context ctx, unsigned long at, unsigned long to)
{
	unsigned long list, next;

	WRITE_ONCE(hf_cell(ctx.origin, at)->head, to);
	hf_cell(ctx.origin, to)->tail = at;
	list = hf_list(to - at);
	next = hf_read(&ctx.heap->heads[list]);
	ctx.heap->heads[list] = at;
	hf_cell(ctx.origin, at)->prev = ctx.end;
	hf_cell(ctx.origin, at)->next = next;
	/* The last cell has room for this, which saves a branch. */
	hf_cell(ctx.origin, next)->prev = at;
	__set_bit(list, &ctx.heap->map);
}

/* Make @next's link back to @at a link to @prev. @next is below the end. */
static __always_inline bool hf_relink(struct hf_context ctx, unsigned long next,
				      unsigned long at, unsigned long prev)
{
	if (unlikely(next < ctx.heap->start || hf_cell(ctx.origin, next)->prev != (u32)at))
		return false;
	OPTIMIZER_HIDE_VAR(next);
	hf_cell(ctx.origin, next)->prev = prev;
	return true;
}

/* Take a block that is first on @list off it. */
static __always_inline bool hf_pop(struct hf_context ctx, unsigned long at, unsigned long list)
{
	unsigned long next = hf_read(&hf_cell(ctx.origin, at)->next);

	if (next < ctx.end) {
		if (!hf_relink(ctx, next, at, ctx.end))
			return false;
	} else if (likely(next == ctx.end)) {
		__clear_bit(list, &ctx.heap->map);
	} else {
		return false;
	}
	ctx.heap->heads[list] = next;
	return true;
}

/* Take the free block [at, to) off its list, wherever on it that is. */
static __always_inline bool hf_unlink(struct hf_context ctx, unsigned long at, unsigned long to)
{
	unsigned long next, prev = hf_read(&hf_cell(ctx.origin, at)->prev);

	if (prev >= ctx.end)
		return likely(prev == ctx.end) && hf_pop(ctx, at, hf_list(to - at));
	if (unlikely(prev < ctx.heap->start || hf_cell(ctx.origin, prev)->next != (u32)at))
		return false;
	next = hf_read(&hf_cell(ctx.origin, at)->next);
	if (next < ctx.end ? !hf_relink(ctx, next, at, prev) : unlikely(next != ctx.end))
		return false;
	OPTIMIZER_HIDE_VAR(prev);
	hf_cell(ctx.origin, prev)->next = next;
	return true;
}

/* Does a free block from @at end at @to? At an odd position, a link would pass for a tag. */
static __always_inline bool hf_is_tail(struct hf_context ctx, unsigned long at, unsigned long to)
{
	return likely(!(to & 1) && hf_cell(ctx.origin, to)->tail == (u32)at);
}

/*
 * Find the list whose first block has @units or more. The lists above the
 * request's own are the paper's equation 2; the look at its own is ours.
 */
static __always_inline bool hf_choose_list(struct hf_context ctx, unsigned long units,
					   unsigned long *list)
{
	unsigned long own = hf_list(units), at = ctx.heap->heads[own], above;

	/* An empty list gives the last cell, which looks too small for anyone. */
	*list = own;
	if (unlikely((u32)(hf_cell(ctx.origin, at)->head - at) >= units))
		return true;

	above = ctx.heap->map & (~1UL << own);
	if (unlikely(!above))
		return false;
	*list = __ffs(above);
	return true;
}

/* A new cell is about to cover what should be poison. */
static __always_inline void hf_check_cell(struct hf_context ctx, unsigned long at)
{
	u8 *bad_poison = memchr_inv(hf_cell(ctx.origin, at), POISON_FREE, sizeof(struct hf_cell));

	if (bad_poison) {
		ctx.heap->bad_poison = bad_poison;
		ctx.heap->bad_poison_value = *bad_poison;
		hf_cell(ctx.origin, at)->links = ctx.wiped;
	}
}

/* Put @block to use as far as @cut, and give back the rest. */
static __always_inline void hf_split(struct hf_context ctx, struct hf_block block,
				     unsigned long cut, enum hf_state state, bool poisoned)
{
	if (poisoned && cut != block.to)
		hf_check_cell(ctx, cut);
	WRITE_ONCE(hf_cell(ctx.origin, block.at)->head, cut ^ hf_head_key(ctx.heap, state));
	WRITE_ONCE(hf_cell(ctx.origin, cut)->tail, block.at ^ ctx.heap->key);
	if (likely(cut != block.to))
		hf_push(ctx, cut, block.to);
}

/* In units. A block with this much to spare serves the request wherever it lies. */
static __always_inline unsigned long hf_max_gap(struct hf_request req)
{
	return req.aligned ? (req.align - HF_POOL_ALIGN) / HF_UNIT : 0;
}

/* A region of this size serves the request, wherever it lies. SIZE_MAX if none may be so large. */
static __always_inline size_t hf_region_for(size_t size, size_t align)
{
	if (size >= HF_MAX_REGION || align >= HF_MAX_REGION)
		return SIZE_MAX;
	return hf_block_bytes(size) + align - HF_POOL_ALIGN + HF_EDGE_BYTES;
}

/* @size is not 0. Sets @ptr to the payload, if it succeeds. */
static __always_inline enum hf_result hf_heap_alloc(struct hf_heap *heap, size_t size,
						    struct hf_request req, void **ptr)
{
	unsigned long at, list, units = hf_units(size);
	struct hf_context ctx = hf_context(heap, req.poisoned);
	struct hf_block block;

	if (unlikely(size >= heap->limit || (req.aligned && req.align > heap->limit)))
		return HF_REFUSED;
	if (!hf_choose_list(ctx, units + hf_max_gap(req), &list)) {
		if (!req.aligned || !heap->map)
			return HF_REFUSED;
		/* No block is sure to fit after its gap, but the largest still may. */
		list = hf_list(heap->map);
	}

	block.at = hf_read(&heap->heads[list]);
	block.to = hf_read(&hf_cell(ctx.origin, block.at)->head);
	at = block.at;
	if (req.aligned) {
		at += hf_gap(ctx.origin + at * HF_UNIT, req.offset, req.align) / HF_UNIT;
		if (unlikely(block.to < at + units && block.to > block.at))
			return HF_REFUSED;
	}
	if (unlikely(block.to > ctx.end || block.to < at + units || block.at & 1 ||
		     !hf_is_tail(ctx, block.at, block.to) ||
		     hf_cell(ctx.origin, block.at)->prev != (u32)ctx.end ||
		     !hf_pop(ctx, block.at, list))) {
		hf_heap_stop(heap, block.at);
		return HF_DAMAGED;
	}

	hf_cell(ctx.origin, block.at)->links = ctx.wiped;
	if (at != block.at) {
		if (req.poisoned)
			hf_check_cell(ctx, at);
		hf_push(ctx, block.at, at);
		block.at = at;
	}
	heap->used += units;
	*ptr = hf_payload(ctx.origin, at);
	hf_split(ctx, block, at + units, req.poisoned ? HF_CLAIMED : HF_LIVE, req.poisoned);
	return HF_DONE;
}

/* The position of @ptr, if a block could start there. */
static __always_inline bool hf_position(const struct hf_heap *heap, const void *ptr,
					unsigned long *at)
{
	unsigned long granule = hf_ror((unsigned long)ptr - heap->base, __ffs(HF_POOL_ALIGN));

	*at = heap->start + granule * (HF_POOL_ALIGN / HF_UNIT);
	return likely(granule < heap->granules);
}

/* The block whose payload is @ptr, if both its tags say that it is in @state. */
static __always_inline bool hf_lookup(struct hf_context ctx, const void *ptr, enum hf_state state,
				      struct hf_block *block)
{
	if (!hf_position(ctx.heap, ptr, &block->at))
		return false;
	/* As in hf_read(). */
	block->to = data_race(hf_cell(ctx.origin, block->at)->head) ^ hf_head_key(ctx.heap, state);
	OPTIMIZER_HIDE_VAR(block->to);
	return likely(block->to > block->at && block->to <= ctx.end &&
		      hf_cell(ctx.origin, block->to)->tail == (u32)(block->at ^ ctx.heap->key));
}

/* [block][free] -> [   block   ], if the next block is free. */
static __always_inline bool hf_merge_right(struct hf_context ctx, struct hf_block *block)
{
	unsigned long at = block->to, to = hf_read(&hf_cell(ctx.origin, at)->head);

	if (unlikely(to > ctx.end || to <= at))
		return true;
	if (!hf_is_tail(ctx, at, to) || !hf_unlink(ctx, at, to))
		return false;
	hf_cell(ctx.origin, at)->tags = ctx.wiped;
	hf_cell(ctx.origin, at)->links = ctx.wiped;
	block->to = to;
	return true;
}

/* [free][block] -> [   block   ], if the previous block is free. */
static __always_inline bool hf_merge_left(struct hf_context ctx, struct hf_block *block)
{
	unsigned long to = block->at, at = hf_read(&hf_cell(ctx.origin, to)->tail);

	if (unlikely(at >= to || at < ctx.heap->start))
		return true;
	if (unlikely(hf_cell(ctx.origin, at)->head != (u32)to) || !hf_unlink(ctx, at, to))
		return false;
	OPTIMIZER_HIDE_VAR(to);
	hf_cell(ctx.origin, to)->tags = ctx.wiped;
	block->at = at;
	return true;
}

/* A freed block that cannot merge joins no list. Its tags must not pass a second free. */
static __always_inline enum hf_result hf_free_unmerged(struct hf_heap *heap, struct hf_block block,
						       unsigned long damage)
{
	hf_heap_stop(heap, damage);
	block = hf_hide_block(block);
	WRITE_ONCE(hf_cell(heap->origin, block.at)->head, HF_WIPED);
	WRITE_ONCE(hf_cell(heap->origin, block.to)->tail, HF_WIPED);
	return HF_DAMAGED;
}

static __always_inline enum hf_result hf_heap_free(struct hf_heap *heap, void *ptr,
						   enum hf_state state, bool poisoned)
{
	struct hf_context ctx = hf_context(heap, poisoned);
	struct hf_block block;

	if (!hf_lookup(ctx, ptr, state, &block))
		return HF_REFUSED;
	block = hf_hide_block(block);
	heap->used -= block.to - block.at;

	if (unlikely(!hf_merge_right(ctx, &block)))
		return hf_free_unmerged(heap, block, block.to);
	if (heap->cursor == block.at)
		heap->cursor = block.to;
	if (unlikely(!hf_merge_left(ctx, &block)))
		return hf_free_unmerged(heap, block, block.at);
	OPTIMIZER_HIDE_VAR(block.at);
	OPTIMIZER_HIDE_VAR(ctx.end);
	hf_push(ctx, block.at, block.to);
	return HF_DONE;
}

#endif /* _HALFFIT_HEAP_H */
