/* SPDX-License-Identifier: GPL-2.0-only */
/* How a call asks the workqueue for a region, and whether it should. */
#ifndef _HALFFIT_ASK_H
#define _HALFFIT_ASK_H

#include "../calls/calls.h"

/* With this as its ask_at, an arena does not ask. */
#define HF_NEVER	SIZE_MAX

/* What keeps a pool from having a further region of @least bytes. */
static __always_inline enum hf_shortage hf_shortage(const struct hf_pool *pool, size_t least)
{
	if (least > HF_MAX_REGION)
		return pool->max_bytes ? HF_ABOVE_MAX_REGION : HF_ABOVE_SIZE;
	if (READ_ONCE(pool->nr_chunks) >= pool->max_chunks)
		return HF_AT_MAX_CHUNKS;
	if (pool->max_bytes && PAGE_ALIGN(least) > pool->max_bytes - READ_ONCE(pool->region_bytes))
		return HF_AT_MAX_BYTES;
	return READ_ONCE(pool->growth_failed) ? HF_GROWTH_FAILED : HF_NOT_GROWN_YET;
}

static __always_inline bool hf_growth_would_help(enum hf_shortage shortage)
{
	return shortage == HF_NOT_GROWN_YET || shortage == HF_GROWTH_FAILED;
}

/* The smallest new region that would serve a request which @heap has refused, or SIZE_MAX. */
static __always_inline size_t hf_least_for(const struct hf_arena *heap, size_t size,
					   unsigned int how, size_t align)
{
	const struct hf_heap *first = &heap->first->heap;
	size_t capacity = hf_heap_capacity(first), offset = hf_aligned_offset(heap->first, how);

	size = hf_size_in_heap(size, how);
	if (heap->pool->max_bytes)
		return hf_region_for(size, align);

	/* The next region would be like the first. */
	if (size >= capacity || align > capacity ||
	    hf_gap(first->base, offset, align) + hf_block_bytes(size) > capacity)
		return SIZE_MAX;
	/* Alignments above a page differ between regions, and an empty one was no help. */
	if (align > PAGE_SIZE && heap->tree && hf_tree_room(heap->tree) == capacity / HF_UNIT)
		return SIZE_MAX;
	return HF_MIN_REGION;
}

/* Unlock @arena, and have the workqueue give it a region of @least bytes or more. */
static __always_inline void hf_unlock_and_ask(struct hf_arena *arena, unsigned long flags,
					      size_t least)
{
	bool is_news = least > arena->wanted;

	if (is_news) {
		arena->wanted = least;
		arena->ask_at = HF_NEVER;
	}
	hf_unlock(&arena->lock, flags);
	if (is_news)
		hf_kick(arena->pool);
}

#endif /* _HALFFIT_ASK_H */
