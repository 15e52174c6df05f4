// SPDX-License-Identifier: GPL-2.0-only
/*
 * What wraps the functions of alloc.c: a debug pool's checks, the tracepoint, and adding a region
 * within the call. The arguments are those of alloc.c.
 */
#include <linux/dma-mapping.h>

#include "debug/debug.h"
#include "growth/growth.h"
#include "state.h"
#include "trace.h"

/* The class that takes a request, or NULL. */
static struct hf_arena *hf_class_that_takes(struct hf_pool *pool, size_t size, size_t align,
					    dma_addr_t *dma)
{
	struct hf_arena *class = hf_class_for(pool, size);

	return class && align <= class->align && hf_is_valid(pool, size, align, dma) ? class : NULL;
}

static void *hf_alloc_payload(struct hf_pool *pool, size_t size, size_t align, dma_addr_t *dma,
			      unsigned int mode, unsigned long caller)
{
	struct hf_arena *class = hf_class_that_takes(pool, size, align, dma);

	if (class)
		return hf_alloc_from_class(class, size, dma, mode, caller);
	return hf_alloc_without_class(pool, size, align, dma, mode, caller);
}

/* A debug pool's block comes claimed. Check its poison, write its red zones, and make it live. */
static noinline void *hf_alloc_debug(struct hf_pool *pool, size_t size, size_t align,
				     dma_addr_t *dma, unsigned int mode, unsigned long caller)
{
	struct hf_segment *segment;
	size_t usable = 0;
	void *payload;

	hf_begin_access(pool);
	payload = hf_alloc_payload(pool, size, max_t(size_t, align, HF_POOL_ALIGN), dma,
				   (mode & ~HF_ZERO) | HF_POISONING, caller);
	if (payload) {
		segment = hf_index_find(&pool->index, payload);
		usable = hf_size_in_state(segment, payload, HF_CLAIMED);
	}
	if (usable) {
		hf_debug_check_poison(pool, payload, usable, caller);
		hf_debug_init_block(pool, payload, usable, hf_new_track(pool, size, caller));
		hf_end_claim(segment, payload);
	}
	hf_end_access(pool);
	if (!payload)
		return NULL;

	if (dma)
		*dma += hf_data_offset(true);
	if (mode & HF_ZERO)
		hf_clear(pool, hf_pointer_to(pool, payload), size);
	return hf_pointer_to(pool, payload);
}

/* Any request to any pool, without an injected fault or the tracepoint. */
void *hf_alloc_untraced(struct hf_pool *pool, size_t size, size_t align, dma_addr_t *dma,
			unsigned int mode, unsigned long caller)
{
	if (hf_is_debug(pool) && hf_is_valid(pool, size, align, dma))
		return hf_alloc_debug(pool, size, align, dma, mode, caller);
	return hf_alloc_payload(pool, size, align, dma, mode, caller);
}

/* For a tracepoint: the size of the block at @ptr without its tags, or 0 for NULL. */
size_t hf_served_bytes(struct hf_pool *pool, void *ptr)
{
	void *payload = hf_payload_of(pool, ptr);
	struct hf_segment *segment;
	size_t usable;

	hf_begin_access(pool);
	segment = ptr ? hf_index_find(&pool->index, payload) : NULL;
	usable = segment ? hf_size_in_state(segment, payload, HF_LIVE) : 0;
	hf_end_access(pool);
	return usable;
}

static void *hf_trace_alloc(struct hf_pool *pool, size_t size, size_t align, void *ptr,
			    unsigned long caller)
{
	struct hf_arena *class = hf_class_for(pool, size);

	if (!size || !trace_hf_pool_alloc_enabled())
		return ptr;
	/* The driver may rely on its class's alignment, so hfsim has to see it. */
	if (is_power_of_2(align))
		align = max_t(size_t, align, class ? class->align : HF_POOL_ALIGN);
	trace_hf_pool_alloc(pool->name, caller, ptr, size, hf_served_bytes(pool, ptr), align);
	return ptr;
}

static bool hf_inject_fault(struct hf_pool *pool, size_t size, size_t align, dma_addr_t *dma,
			    unsigned long caller)
{
	if (!hf_is_valid(pool, size, align, dma) || !hf_debug_should_fail(pool, size))
		return false;
	if (dma)
		*dma = DMA_MAPPING_ERROR;
	hf_fail_unlogged(pool, size, align, caller);
	return true;
}

/* For a debug pool, and for every pool while the tracepoint is enabled. */
noinline void *hf_alloc_wrapped(struct hf_pool *pool, size_t size, size_t align, dma_addr_t *dma,
				unsigned int mode, unsigned long caller)
{
	void *ptr = NULL;

	if (!hf_inject_fault(pool, size, align, dma, caller))
		ptr = hf_alloc_untraced(pool, size, align, dma, mode, caller);
	return hf_trace_alloc(pool, size, align, ptr, caller);
}

/* Add a region to the arena that a request goes to first. Returns false if it cannot grow now. */
static bool hf_grow_for(struct hf_pool *pool, size_t size, size_t align, gfp_t gfp)
{
	struct hf_arena *arena = hf_class_that_takes(pool, size, align, NULL);

	if (!arena && hf_local_heap(pool) && hf_is_valid(pool, size, align, NULL))
		arena = &hf_local_heap(pool)->arena;
	return arena && !in_nmi() &&
	       !hf_grow_for_caller(arena, size, max_t(size_t, align, HF_POOL_ALIGN), gfp);
}

/* hf_pool_alloc_or_grow(), and the same for the dma_pool header. */
noinline void *hf_alloc_or_grow(struct hf_pool *pool, size_t size, size_t align, dma_addr_t *dma,
				gfp_t gfp, unsigned long caller)
{
	unsigned int mode = gfp & __GFP_ZERO ? HF_ZERO : 0;
	dma_addr_t unused;
	void *ptr;

	might_sleep_if(gfpflags_allow_blocking(gfp));
	/* In a DMA pool, @align is for the device's address. */
	if (!dma && hf_is_dma(pool))
		dma = &unused;
	if (hf_inject_fault(pool, size, align, dma, caller))
		return hf_trace_alloc(pool, size, align, NULL, caller);

	do {
		ptr = hf_alloc_untraced(pool, size, align, dma, mode | hf_try_before_growing(pool),
					caller);
	} while (!ptr && hf_grow_for(pool, size, align, gfp));

	/* The last try is an ordinary one, which counts its failure and asks for a region. */
	if (!gfpflags_allow_blocking(gfp))
		mode |= HF_NO_SLEEP;
	if (!ptr)
		ptr = hf_alloc_untraced(pool, size, align, dma, mode, caller);
	return hf_trace_alloc(pool, size, align, ptr, caller);
}
