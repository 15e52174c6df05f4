/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The first half of an allocation: choose the arena, try its lock, and jump. Where @how
 * and @align are constants, what does not apply to them compiles to nothing.
 */
#ifndef _HALFFIT_ROUTE_H
#define _HALFFIT_ROUTE_H

#include <linux/dma-mapping.h>

#include "calls.h"

/* The caller has the heap's lock. */
static __always_inline void *hf_serve_in_heap(struct hf_arena *heap, size_t size,
					      unsigned int how, unsigned long caller,
					      unsigned long flags, size_t align)
{
	if (how & HF_RED_ZONES)
		return hf_alloc_debug_block(heap, size, how, caller, flags, align);
	if (align > HF_POOL_ALIGN && heap->tree)
		return hf_alloc_aligned_from_tree(heap, size, how, caller, flags, align);
	if (align > HF_POOL_ALIGN)
		return hf_alloc_aligned_block(heap->first, size, how, caller, flags, align);
	if (heap->tree)
		return hf_alloc_from_tree(heap, size, how, caller, flags);
	return hf_alloc_block(heap->first, size, how, caller, flags);
}

static __always_inline void *hf_alloc_in_heap(struct hf_arena *heap, size_t size,
					      unsigned int how, unsigned long caller, size_t align)
{
	unsigned long flags;

	local_irq_save(flags);
	if (!hf_trylock(&heap->lock))
		return hf_heap_was_locked(heap, size, how, caller, flags, align);
	return hf_serve_in_heap(heap, size, how, caller, flags, align);
}

/* The caller has the class's lock. */
static __always_inline void *hf_serve_in_class(struct hf_arena *class, size_t size,
					       unsigned int how, unsigned long caller,
					       unsigned long flags)
{
	if (how & HF_RED_ZONES)
		return hf_alloc_debug_slot(class, size, how, caller, flags);
	return hf_alloc_slot(class, size, how, caller, flags);
}

/* Find the class that serves a request in a guaranteed pool, if one does. */
static __always_inline bool hf_class_that_serves(struct hf_pool *pool, size_t size, size_t align,
						 struct hf_arena **class)
{
	return hf_class_for(pool, size, class) &&
	       (align <= HF_POOL_ALIGN || likely(align <= (*class)->align));
}

static __always_inline void *hf_alloc_by_size(struct hf_pool *pool, size_t size,
					      unsigned int how, unsigned long caller, size_t align)
{
	struct hf_arena *class;
	unsigned long flags;

	hf_prefetch_classes(pool);
	if (!hf_class_that_serves(pool, size, align, &class))
		return hf_alloc_undeclared(pool, size, how, caller, align);
	prefetch(READ_ONCE(class->next_word));
	local_irq_save(flags);
	if (!hf_trylock(&class->lock))
		return hf_class_was_locked(class, size, how, caller, flags);
	return hf_serve_in_class(class, size, how, caller, flags);
}

/* The heap that a request goes to first. */
static __always_inline struct hf_arena *hf_own_heap(struct hf_pool *pool)
{
	return pool->by_cpu ? pool->by_cpu[raw_smp_processor_id()] : &pool->heap;
}

/* For a DMA request that could not be served from the first region of its class. */
static __always_inline void *hf_with_address(struct hf_pool *pool, void *ptr, dma_addr_t *dma)
{
	*dma = ptr ? hf_pool_dma_addr(pool, ptr) : DMA_MAPPING_ERROR;
	return ptr;
}

#endif /* _HALFFIT_ROUTE_H */
