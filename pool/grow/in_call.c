// SPDX-License-Identifier: GPL-2.0-only
/* The exported call that adds a region itself, and so has no bound. */
#include "../calls/route.h"
#include "../debug/debug.h"
#include "ask.h"
#include "grow.h"

/* The class or the heap that a request goes to first, or NULL if there is none. */
static struct hf_arena *hf_first_choice(struct hf_pool *pool, size_t size, size_t align)
{
	struct hf_arena *class;

	if (pool->nr_classes && hf_class_that_serves(pool, size, align, &class))
		return class;
	return pool->nr_heaps ? hf_own_heap(pool) : NULL;
}

/* The smallest new region of @arena that would serve the request. */
static size_t hf_least_to_serve(struct hf_arena *arena, size_t size, unsigned int how, size_t align)
{
	if (hf_is_class(arena))
		return hf_least_region(&arena->supply);
	if (hf_is_debug(arena->pool))
		how |= HF_RED_ZONES;
	return hf_least_for(arena, size, how, max_t(size_t, align, HF_POOL_ALIGN));
}

/* Returns NULL, which is not yet a failure, once the pool can grow no more for the request. */
static void *hf_grow_until_served(struct hf_pool *pool, size_t size, unsigned int how,
				  unsigned long caller, size_t align, gfp_t gfp)
{
	struct hf_arena *arena;
	unsigned int regions_seen;
	void *ptr;
	int err;

	do {
		arena = hf_first_choice(pool, size, align);
		if (!arena)
			return NULL;
		regions_seen = READ_ONCE(arena->nr_regions);
		ptr = hf_alloc_aligned(pool, size, how | HF_WILL_GROW, caller, align);
		if (ptr)
			return ptr;
		err = hf_grow_arena(arena, hf_least_to_serve(arena, size, how, align), regions_seen,
				    gfp);
	} while (!err);
	return NULL;
}

/* vmalloc() can sleep. */
static bool hf_can_get_memory(const struct hf_pool *pool, gfp_t gfp)
{
	return gfpflags_allow_blocking(gfp) || hf_is_dma(pool);
}

/* Without @may_grow, the page allocator is illegal here, whatever @gfp says. */
void *hf_alloc_or_grow(struct hf_pool *pool, size_t size, size_t align, gfp_t gfp, bool may_grow,
		       unsigned long caller)
{
	unsigned int how = hf_is_dma(pool) ? HF_FOR_DEVICE : 0;
	void *ptr = NULL;

	might_sleep_if(gfpflags_allow_blocking(gfp));
	if (!size)
		return NULL;
	if (!align)
		align = HF_POOL_ALIGN;

	if (may_grow && hf_can_get_memory(pool, gfp) && is_power_of_2(align)) {
		if (hf_debug_should_fail(pool, size))
			return hf_fail_traced(pool, size, caller, align);
		ptr = hf_grow_until_served(pool, size, how, caller, align, gfp);
	}
	/* This last try is an ordinary one, which counts and logs a failure. */
	if (!ptr) {
		if (may_grow && !gfpflags_allow_blocking(gfp))
			how |= HF_GREW_ATOMIC;
		ptr = hf_alloc_aligned(pool, size, how, caller, align);
	}
	return gfp & __GFP_ZERO ? hf_clear(pool, ptr, caller) : ptr;
}

/**
 * hf_pool_alloc_or_grow() - allocate a block, and add a region for it if need be
 * @pool: the pool, of any kind
 * @size: in bytes
 * @align: as for hf_pool_dma_alloc(), so 0 will do; in a DMA pool it is the device's
 *	address that gets it
 * @gfp: for the new region; with __GFP_ZERO the block is cleared
 *
 * This is for callers that prefer memory to a bound on time. It serves from the pool
 * if it can, and otherwise grows the pool within its limit. With max_bytes, a heap
 * gets a region that is large enough, however small its others are. A @gfp that may
 * not block grows only DMA pools, since vmalloc() can sleep. The OOM killer is not
 * called, and __GFP_NOFAIL is not honoured.
 *
 * Context: Wherever kmalloc() with @gfp is legal.
 * Return: As for hf_pool_alloc_aligned(). Only a request that ends in NULL counts as
 * a failure, and is logged.
 */
void *hf_pool_alloc_or_grow(struct hf_pool *pool, size_t size, size_t align, gfp_t gfp)
{
	return hf_alloc_or_grow(pool, size, align, gfp, !in_nmi(), _RET_IP_);
}
EXPORT_SYMBOL_GPL(hf_pool_alloc_or_grow);
