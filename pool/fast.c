// SPDX-License-Identifier: GPL-2.0-only
/*
 * The exported calls that allocate and free in bounded time, and their fast paths.
 *
 * A fast path is only a shortcut. It serves an ordinary call, or it gives up and leaves the
 * call to the slow path in alloc.c or free.c, which can do everything. There is a fast path for
 * a class, for a heap of one segment, and for a heap that can grow.
 *
 * With cold caches a call spends its time waiting for memory. Each prefetch() starts a miss
 * early, so that it overlaps the others. "make wcet" knows the noinline functions by name.
 */
#include <linux/prefetch.h>

#include "dma/dma.h"
#include "internal.h"
#include "regions/regions.h"
#include "trace.h"

/* The tests also build the module without its fast paths, to show that nothing else changes. */
#define HF_FAST_PATHS	(!IS_ENABLED(CONFIG_HALFFIT_NO_FAST_PATHS))

/* What a fast path asks of Half-Fit: no larger alignment, and no poison. */
#define HF_ORDINARY	((struct hf_request){ .align = HF_POOL_ALIGN })

/*
 * Take a slot, and set *@dma unless @dma is NULL. This gives up if the lock is held, since the
 * registers that waiting needs would cost every call 20 instructions. It also gives up at the
 * watermark, where the class is full or has to ask for a refill.
 */
static __always_inline void *hf_alloc_from_class(struct hf_arena *class, size_t size,
						 dma_addr_t *dma)
{
	struct hf_class_segment *from;
	unsigned long flags;
	void *ptr = NULL;

	local_irq_save(flags);
	if (hf_trylock(&class->lock)) {
		if (likely(class->used < class->watermark)) {
			hf_update_peak_request(class, size);
			from = hf_first_partial(class);
			ptr = hf_take_slot(class, from, HF_LIVE);
			if (dma)
				*dma = (unsigned long)ptr + from->segment.dma_offset;
		}
		hf_unlock(&class->lock);
	}
	local_irq_restore(flags);
	return ptr;
}

/* If Half-Fit finds damage here, it stops the segment, and the slow path then reports that. */
static noinline notrace void *hf_alloc_from_fixed_heap(struct hf_heap_arena *heap, size_t size,
						       bool wait)
{
	struct hf_heap *from = &heap->first.member.heap;
	struct hf_arena *arena = &heap->arena;
	unsigned long flags;
	void *ptr = NULL;

	prefetch(from);
	local_irq_save(flags);
	if (hf_lock_or_try(&arena->lock, wait)) {
		hf_update_peak_request(arena, size);
		hf_take_block(arena, from, size, HF_ORDINARY, &ptr);
		hf_unlock(&arena->lock);
	}
	local_irq_restore(flags);
	return ptr;
}

static noinline notrace void *hf_alloc_from_growing_heap(struct hf_heap_arena *heap, size_t size,
							 bool wait)
{
	struct hf_arena *arena = &heap->arena;
	struct hf_member *from;
	unsigned long flags;
	bool refill = false;
	void *ptr = NULL;

	prefetch(&heap->set);
	local_irq_save(flags);
	if (hf_lock_or_try(&arena->lock, wait)) {
		hf_update_peak_request(arena, size);
		from = hf_set_choose(&heap->set, hf_units(size));
		if (from && hf_take_block(arena, &from->heap, size, HF_ORDINARY, &ptr) == HF_DONE) {
			hf_set_update(&heap->set, from);
			if (unlikely(hf_reserve_is_low(heap, member_to_segment(from))))
				refill = hf_request_refill(arena);
		}
		hf_unlock(&arena->lock);
	}
	local_irq_restore(flags);
	if (unlikely(refill))
		hf_kick(arena->pool, HF_PENDING_GROWTH);
	return ptr;
}

/* @align is as the driver gave it. @dma is NULL, or the pool is a DMA pool. */
static __always_inline void *hf_alloc_fast(struct hf_pool *pool, size_t size, size_t align,
					   dma_addr_t *dma, bool wait)
{
	struct hf_heap_arena *heap;
	struct hf_arena *class;

	if (!HF_FAST_PATHS || trace_hf_pool_alloc_enabled() || !is_power_of_2(align))
		return NULL;

	if (pool->fast_path == HF_FAST_CLASSES) {
		class = hf_class_for(pool, size);
		if (!class || (align > HF_POOL_ALIGN && align > class->align))
			return NULL;
		return hf_alloc_from_class(class, size, dma);
	}

	if (unlikely(!size || align > HF_POOL_ALIGN || dma))
		return NULL;
	if (pool->fast_path == HF_FAST_ONE_HEAP)
		return hf_alloc_from_fixed_heap(pool->heap, size, wait);
	if (unlikely(pool->fast_path == HF_FAST_NONE || size >= HF_MAX_REGION))
		return NULL;

	heap = hf_local_heap(pool);
	if (heap->arena.type == HF_FIXED_HEAP)
		return hf_alloc_from_fixed_heap(heap, size, wait);
	return hf_alloc_from_growing_heap(heap, size, wait);
}

/**
 * hf_pool_alloc() - allocate a block
 * @pool: the pool
 * @size: in bytes
 *
 * Context: Any; in an NMI it acts as hf_pool_try_alloc(). Bounded time. If the
 * local heap of a per-CPU pool has no room, borrowing from the other heaps is
 * linear in the number of CPUs.
 * Return: A block that is aligned to HF_POOL_ALIGN (16 bytes), or to its class's
 * alignment if that is larger. NULL if @size is 0 or the pool has no room now.
 * The block is not cleared, whatever init_on_alloc says.
 */
void *hf_pool_alloc(struct hf_pool *pool, size_t size)
{
	void *ptr = hf_alloc_fast(pool, size, HF_POOL_ALIGN, NULL, true);

	return likely(ptr) ? ptr : hf_alloc_slow(pool, size, HF_POOL_ALIGN, NULL, 0, _RET_IP_);
}
EXPORT_SYMBOL_GPL(hf_pool_alloc);

/* hf_pool_alloc(), for the calls that are built on it. */
void *hf_alloc(struct hf_pool *pool, size_t size, unsigned long caller)
{
	void *ptr = hf_alloc_fast(pool, size, HF_POOL_ALIGN, NULL, true);

	return likely(ptr) ? ptr : hf_alloc_slow(pool, size, HF_POOL_ALIGN, NULL, 0, caller);
}

/**
 * hf_pool_try_alloc() - allocate a block without waiting for a lock
 * @pool: the pool
 * @size: in bytes
 *
 * Context: Any, NMI included. Otherwise as for hf_pool_alloc().
 * Return: As for hf_pool_alloc(). It is also NULL if another context holds the lock
 * of the class or heap, as growth and shrinking do for a moment. That counts as a
 * failure, but is not logged.
 */
void *hf_pool_try_alloc(struct hf_pool *pool, size_t size)
{
	void *ptr = hf_alloc_fast(pool, size, HF_POOL_ALIGN, NULL, false);

	if (likely(ptr))
		return ptr;
	return hf_alloc_slow(pool, size, HF_POOL_ALIGN, NULL, HF_NO_WAIT, _RET_IP_);
}
EXPORT_SYMBOL_GPL(hf_pool_try_alloc);

/**
 * hf_pool_alloc_aligned() - allocate a block at an aligned address
 * @pool: the pool
 * @size: in bytes
 * @align: a power of two, no larger than the pool's capacity
 *
 * In a heap, the call succeeds if hf_pool_alloc() of @size + @align would, and the
 * gap in front of the block stays free. A class serves alignments up to its own,
 * and leaves larger alignments to the spare room.
 *
 * Context: As for hf_pool_alloc().
 * Return: The block, or NULL as for hf_pool_alloc() and for a bad @align.
 */
void *hf_pool_alloc_aligned(struct hf_pool *pool, size_t size, size_t align)
{
	void *ptr = hf_alloc_fast(pool, size, align, NULL, true);

	return likely(ptr) ? ptr : hf_alloc_slow(pool, size, align, NULL, 0, _RET_IP_);
}
EXPORT_SYMBOL_GPL(hf_pool_alloc_aligned);

/**
 * hf_pool_dma_alloc() - allocate a block of a DMA pool, and get its address for the device
 * @pool: the pool
 * @size: in bytes
 * @align: of the device's address: 0, or as for hf_pool_alloc_aligned()
 * @dma: set to the device's address, or on failure to DMA_MAPPING_ERROR
 *
 * To keep a block from crossing a boundary, pass roundup_pow_of_two(@size) as @align.
 *
 * Context: As for hf_pool_alloc().
 * Return: The block, or NULL as for hf_pool_alloc_aligned(). It is also NULL if the
 * pool lacks HF_POOL_DMA, which is logged.
 */
void *hf_pool_dma_alloc(struct hf_pool *pool, size_t size, size_t align, dma_addr_t *dma)
{
	void *ptr = NULL;

	if (!align)
		align = HF_POOL_ALIGN;
	if (likely(pool->dev))
		ptr = hf_alloc_fast(pool, size, align, dma, true);
	return likely(ptr) ? ptr : hf_alloc_slow(pool, size, align, dma, HF_FOR_DEVICE, _RET_IP_);
}
EXPORT_SYMBOL_GPL(hf_pool_dma_alloc);

/* dma_pool_alloc() of halffit_dma_pool.h. The pool has one class: see dma/dmapool.c. */
void *__hf_pool_dmapool_alloc(struct dma_pool *dma_pool, gfp_t gfp, dma_addr_t *handle)
{
	struct hf_pool *pool = (struct hf_pool *)dma_pool;
	void *ptr = NULL;

	/* Otherwise might_sleep() would be a call, on the way to a slot that is already there. */
	if (IS_ENABLED(CONFIG_DEBUG_ATOMIC_SLEEP))
		might_sleep_if(gfpflags_allow_blocking(gfp));
	if (HF_FAST_PATHS && !trace_hf_pool_alloc_enabled() &&
	    likely(pool->dev->coherent_dma_mask >= pool->widest_dma_mask))
		ptr = hf_alloc_from_class(pool->classes, pool->dma_pool.block_size, handle);
	if (unlikely(!ptr))
		return hf_dma_pool_alloc_slow(pool, gfp, handle, _RET_IP_);
	return want_init_on_alloc(gfp) ? hf_dma_pool_clear(pool, ptr) : ptr;
}
EXPORT_SYMBOL_GPL(__hf_pool_dmapool_alloc);

/* This function and the next return false if @ptr is no live block, or the lock cannot be had. */
static __always_inline bool hf_free_to_class(struct hf_arena *class, struct hf_class_segment *to,
					     void *ptr)
{
	unsigned long n = hf_slot_number(&to->slots, ptr);
	bool freed;

	prefetch(&to->words[n]);
	if (!hf_trylock(&class->lock))
		return false;
	freed = hf_put_slot(class, to, n, HF_LIVE);
	hf_unlock(&class->lock);
	return freed;
}

static __always_inline bool hf_free_to_heap(struct hf_arena *arena, struct hf_heap_segment *to,
					    void *ptr, bool growing, bool wait,
					    unsigned long caller)
{
	enum hf_result result;

	prefetch(&to->member.heap);
	if (!hf_lock_or_try(&arena->lock, wait))
		return false;
	result = hf_put_block(arena, &to->member.heap, ptr, HF_LIVE, false);
	if (unlikely(result == HF_DAMAGED))
		hf_update_segment(to, caller);
	else if (growing && result == HF_DONE)
		hf_set_update(&to_heap_arena(arena)->set, &to->member);
	hf_unlock(&arena->lock);
	return result != HF_REFUSED;
}

static noinline notrace bool hf_free_to_fixed_heap(struct hf_heap_arena *heap, void *ptr, bool wait,
						   unsigned long caller)
{
	return hf_free_to_heap(&heap->arena, &heap->first, ptr, false, wait, caller);
}

static noinline notrace bool hf_free_to_growing_heap(struct hf_segment *to, void *ptr, bool wait,
						     unsigned long caller)
{
	return hf_free_to_heap(to->arena, to_heap_segment(to), ptr, true, wait, caller);
}

/* Interrupts are off, which keeps the segment that the index gives from being released. */
static __always_inline bool hf_free_fast(struct hf_pool *pool, void *ptr, bool wait,
					 unsigned long caller)
{
	struct hf_index_node *leaf;
	struct hf_segment *to;

	if (pool->fast_path == HF_FAST_ONE_HEAP)
		return hf_free_to_fixed_heap(pool->heap, ptr, wait, caller);
	if (unlikely(pool->fast_path == HF_FAST_NONE))
		return false;

	to = hf_index_guess(&pool->index, ptr, &leaf);
	if (unlikely(!to))
		return false;
	if (to->arena->type == HF_CLASS)
		return hf_free_to_class(to->arena, to_class_segment(to), ptr);
	if (to->arena->type == HF_FIXED_HEAP)
		return hf_free_to_fixed_heap(to_heap_arena(to->arena), ptr, wait, caller);
	return hf_free_to_growing_heap(to, ptr, wait, caller);
}

static __always_inline void hf_free(struct hf_pool *pool, void *ptr, bool wait)
{
	unsigned long flags;
	bool freed = false;

	if (!ptr)
		return;
	if (HF_FAST_PATHS && !trace_hf_pool_free_enabled()) {
		prefetch(ptr - HF_TAG_BYTES);
		local_irq_save(flags);
		freed = hf_free_fast(pool, ptr, wait, _RET_IP_);
		local_irq_restore(flags);
	}
	if (unlikely(!freed))
		hf_free_slow(pool, ptr, wait, _RET_IP_);
}

/**
 * hf_pool_free() - free a block
 * @pool: the pool that the block came from
 * @ptr: the block, or NULL
 *
 * A pointer that is not a live block of @pool is refused and counted, and a
 * workqueue logs it soon afterwards.
 *
 * Context: Any, on any CPU; in an NMI it acts as hf_pool_free_deferred(). Bounded
 * time, except for a block that hf_pool_mmap() has mapped.
 */
void hf_pool_free(struct hf_pool *pool, void *ptr)
{
	hf_free(pool, ptr, true);
}
EXPORT_SYMBOL_GPL(hf_pool_free);

/**
 * hf_pool_free_deferred() - free a block without waiting for a lock
 * @pool: the pool that the block came from
 * @ptr: the block, or NULL
 *
 * The pointer is checked at once, as by hf_pool_free(). If the lock is held, an
 * irq_work or a workqueue finishes the free. Until then the block counts as live.
 *
 * Context: Any, NMI included. Otherwise as for hf_pool_free().
 */
void hf_pool_free_deferred(struct hf_pool *pool, void *ptr)
{
	hf_free(pool, ptr, false);
}
EXPORT_SYMBOL_GPL(hf_pool_free_deferred);
