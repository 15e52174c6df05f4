// SPDX-License-Identifier: GPL-2.0-only
/* Both halves of a free: find the region and try its lock, and then free and unlock. */
#include "../debug/debug.h"
#include "../debug/trace.h"
#include "../dma/dma.h"
#include "calls.h"

/* Declared here, since kernel-doc would show the attribute to drivers. */
__hf_hot void hf_pool_free(struct hf_pool *pool, void *ptr);

static noinline void hf_free_is_refused(struct hf_region *region, void *ptr, unsigned long caller,
					unsigned long flags)
{
	hf_unlock(&region->arena->lock, flags);
	hf_free_not_live(region, ptr, caller);
}

/* @ptr is slot number @n, if it is any. */
static __hf_hot noinline notrace void hf_free_slot(struct hf_region *region, void *ptr,
						   unsigned long caller, unsigned long flags,
						   unsigned long n)
{
	struct hf_arena *class = region->arena;

	if (likely(hf_put_slot(region, n, HF_LIVE)))
		hf_unlock(&class->lock, flags);
	else
		hf_free_is_refused(region, ptr, caller, flags);
}

static __always_inline void hf_put_block(struct hf_region *region, void *ptr, unsigned long caller,
					 unsigned long flags, bool may_grow)
{
	enum hf_result result = hf_heap_free(&region->heap, ptr, HF_LIVE, false);

	if (unlikely(result == HF_REFUSED))
		hf_free_is_refused(region, ptr, caller, flags);
	else if (unlikely(result == HF_DAMAGED))
		hf_unlock_heap(region, flags, caller);
	else if (may_grow && region->tree)
		hf_unlock_after_free(region, flags);
	else
		hf_unlock(&region->arena->lock, flags);
}

static noinline notrace void hf_free_block(struct hf_region *region, void *ptr,
					   unsigned long caller, unsigned long flags)
{
	hf_put_block(region, ptr, caller, flags, true);
}

static noinline notrace void hf_free_later(struct hf_region *region, void *ptr,
					   unsigned long caller, unsigned long flags)
{
	bool was_live = hf_has_slots(region) ? hf_defer_slot(region, ptr) :
					    hf_defer_block(region, ptr);

	local_irq_restore(flags);
	if (likely(was_live))
		hf_kick(region->arena->pool);
	else
		hf_free_not_live(region, ptr, caller);
}

static noinline notrace void hf_free_was_locked(struct hf_region *region, void *ptr,
						unsigned long caller, unsigned long flags)
{
	if (in_nmi())
		return hf_free_later(region, ptr, caller, flags);
	hf_wait_for_lock(&region->arena->lock);
	if (hf_has_slots(region))
		hf_free_slot(region, ptr, caller, flags, hf_slot_number(&region->slots, ptr));
	else
		hf_free_block(region, ptr, caller, flags);
}

static __always_inline void hf_free_if_locked(struct hf_region *region, void *ptr,
					      unsigned long caller, unsigned long flags, bool wait)
{
	if (wait)
		hf_free_was_locked(region, ptr, caller, flags);
	else
		hf_free_later(region, ptr, caller, flags);
}

/* As hf_alloc_in_one_region(). */
static __hf_hot noinline notrace void hf_free_in_one_region(struct hf_pool *pool, void *ptr,
							    unsigned long caller, bool wait)
{
	struct hf_region *region = &pool->first_region;
	unsigned long flags;

	hf_prefetch_heap(region);
	local_irq_save(flags);
	if (!hf_trylock(&pool->heap.lock))
		return hf_free_if_locked(region, ptr, caller, flags, wait);
	hf_put_block(region, ptr, caller, flags, false);
}

static __always_inline void hf_free_in_class(struct hf_arena *class, struct hf_region *region,
					     void *ptr, unsigned long caller, bool wait)
{
	unsigned long flags, n = hf_slot_number(&region->slots, ptr);

	prefetch(&region->slots.words[n]);
	local_irq_save(flags);
	if (!hf_trylock(&class->lock))
		return hf_free_if_locked(region, ptr, caller, flags, wait);
	hf_free_slot(region, ptr, caller, flags, n);
}

static __always_inline void hf_free_in_heap(struct hf_arena *heap, struct hf_region *region,
					    void *ptr, unsigned long caller, bool wait)
{
	unsigned long flags;

	local_irq_save(flags);
	if (!hf_trylock(&heap->lock))
		return hf_free_if_locked(region, ptr, caller, flags, wait);
	hf_free_block(region, ptr, caller, flags);
}

static __always_inline void hf_free(struct hf_pool *pool, void *ptr, unsigned long caller,
				    bool wait)
{
	struct hf_region *region;

	/* For a heap and for a class, or a cold call would first wait to learn which it is. */
	prefetch(ptr - HF_TAG_BYTES);
	prefetch(pool->first_nodes);
	if (unlikely(!ptr) || trace_hf_pool_free_enabled())
		return hf_free_slow(pool, ptr, caller, wait);
	if (likely(pool->route == HF_ONE_REGION))
		return hf_free_in_one_region(pool, ptr, caller, wait);
	if (unlikely(pool->route == HF_SLOW))
		return hf_free_slow(pool, ptr, caller, wait);

	region = hf_region_of(pool, ptr);
	if (unlikely(!hf_has_slots(region)))
		return hf_free_in_heap(region->arena, region, ptr, caller, wait);
	/* The CPU gets here on a guess, long before it has the region. */
	hf_prefetch_classes(pool);
	hf_free_in_class(region->arena, region, ptr, caller, wait);
}

/**
 * hf_pool_free() - free a block
 * @pool: the pool that it came from
 * @ptr: the block, or NULL
 *
 * Anything but a live block of @pool is refused and counted, and logged soon
 * after from a workqueue.
 *
 * Context: Any; in an NMI it acts as hf_pool_free_deferred(). Any CPU. Bounded
 * time; but see hf_pool_mmap() for a block that user space has had.
 */
void hf_pool_free(struct hf_pool *pool, void *ptr)
{
	hf_free(pool, ptr, _RET_IP_, true);
}
EXPORT_SYMBOL_GPL(hf_pool_free);

/**
 * hf_pool_free_deferred() - free a block without waiting for a lock
 * @pool: the pool that it came from
 * @ptr: the block, or NULL
 *
 * The pointer is checked at once, as by hf_pool_free(). If the lock is held, an
 * irq_work or a workqueue finishes the job; until then the block counts as live.
 *
 * Context: Any, NMI included. Otherwise as for hf_pool_free().
 */
void hf_pool_free_deferred(struct hf_pool *pool, void *ptr)
{
	hf_free(pool, ptr, _RET_IP_, false);
}
EXPORT_SYMBOL_GPL(hf_pool_free_deferred);
