// SPDX-License-Identifier: GPL-2.0-only
/*
 * The exported calls that allocate and free in bounded time, and their fast paths.
 *
 * A fast path is only a shortcut. It serves an ordinary call, or it gives up and leaves the
 * call to the slow path in alloc.c or free.c, which can do everything. There is a fast path for
 * a class, for a fixed heap, and for a heap that can grow. Start reading at hf_alloc_any() and
 * hf_free_any(), which choose the path.
 *
 * @mode has HF_NO_WAIT if the call may only try a lock, and HF_FOR_DEVICE if it also returns a
 * DMA address. @caller is the driver's return address, for the log.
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

/* For a path that falls back. Otherwise GCC tests @flags early, and needs one more register. */
static __always_inline void hf_irq_restore_unlikely(unsigned long flags)
{
	OPTIMIZER_HIDE_VAR(flags);
	local_irq_restore(flags);
}

/*
 * Take a slot, and set *@segment to the segment that has it. This gives up if the lock is held,
 * since the registers that waiting needs would cost every call 20 instructions. It also gives up
 * at the watermark, where the class is full or has to ask for a refill.
 */
static __always_inline bool hf_alloc_from_class(struct hf_arena *class, size_t size, void **ptr,
						struct hf_segment **segment)
{
	struct hf_class_segment *from;
	unsigned long flags;

	local_irq_save(flags);
	if (unlikely(!hf_trylock(&class->lock)))
		goto restore;
	if (unlikely(class->used >= class->watermark))
		goto unlock;
	hf_update_peak_request(class, size);
	from = hf_first_partial(class);
	*ptr = hf_take_slot(class, from, HF_LIVE);
	*segment = &from->segment;
	hf_unlock_irqrestore(&class->lock, flags);
	return true;

unlock:
	hf_unlock(&class->lock);
restore:
	hf_irq_restore_unlikely(flags);
	return false;
}

/* If Half-Fit finds damage here, it stops the segment, and the slow path then reports that. */
static noinline notrace void *hf_alloc_from_fixed_heap(struct hf_heap_arena *heap, size_t size,
						       unsigned int mode, unsigned long caller)
{
	struct hf_heap *from = &heap->first.member.heap;
	struct hf_arena *arena = &heap->arena;
	unsigned long flags;
	void *ptr;

	local_irq_save(flags);
	if (!hf_lock_or_try(&arena->lock, !(mode & HF_NO_WAIT)))
		goto restore;
	hf_update_peak_request(arena, size);
	if (unlikely(hf_take_block(arena, from, size, HF_ORDINARY, &ptr) != HF_DONE))
		goto unlock;
	hf_unlock_irqrestore(&arena->lock, flags);
	return ptr;

unlock:
	hf_unlock(&arena->lock);
restore:
	hf_irq_restore_unlikely(flags);
	return hf_alloc_slow(arena->pool, size, HF_POOL_ALIGN, NULL, mode, caller);
}

static noinline notrace void *hf_alloc_from_growing_heap(struct hf_heap_arena *heap, size_t size,
							 unsigned int mode, unsigned long caller)
{
	struct hf_arena *arena = &heap->arena;
	struct hf_member *from;
	unsigned long flags;
	void *ptr;

	prefetch(&heap->set.map);
	local_irq_save(flags);
	if (!hf_lock_or_try(&arena->lock, !(mode & HF_NO_WAIT)))
		goto restore;
	hf_update_peak_request(arena, size);
	if (unlikely(!hf_set_choose(&heap->set, hf_units(size), &from)))
		goto unlock;
	if (unlikely(hf_take_block(arena, &from->heap, size, HF_ORDINARY, &ptr) != HF_DONE))
		goto unlock;
	hf_set_update(&heap->set, from);
	if (unlikely(hf_reserve_is_low(heap, from)) && hf_request_refill(arena)) {
		hf_unlock_irqrestore(&arena->lock, flags);
		hf_kick(arena->pool, HF_PENDING_GROWTH);
		return ptr;
	}
	hf_unlock_irqrestore(&arena->lock, flags);
	return ptr;

unlock:
	hf_unlock(&arena->lock);
restore:
	hf_irq_restore_unlikely(flags);
	return hf_alloc_slow(arena->pool, size, HF_POOL_ALIGN, NULL, mode, caller);
}

static noinline notrace void *hf_alloc_on_this_cpu(struct hf_pool *pool, size_t size,
						   unsigned int mode, unsigned long caller)
{
	struct hf_heap_arena *heap = hf_local_heap(pool);

	if (heap->arena.type == HF_FIXED_HEAP)
		return hf_alloc_from_fixed_heap(heap, size, mode, caller);
	return hf_alloc_from_growing_heap(heap, size, mode, caller);
}

/* The three cache lines of Half-Fit's state that most calls read. */
static __always_inline void hf_prefetch_plain_heap(struct hf_pool *pool)
{
	const struct hf_heap *heap = &hf_plain_heap(pool)->first.member.heap;

	prefetch(heap);
	prefetch(&heap->map);
	prefetch(&heap->heads[HF_NR_LISTS / 4]);
}

/* The first steps of the search, and the page of the last class. */
static __always_inline void hf_prefetch_classes(const struct hf_pool *pool)
{
	prefetch(&pool->by_size[HF_FANOUT / 4 - 1]);
	prefetch(&pool->by_size[HF_FANOUT / 2 - 1]);
	prefetch(&pool->by_size[HF_FANOUT * 3 / 4 - 1]);
	prefetch(&pool->classes[pool->nr_classes - 1]);
}

/* Choose a fast path, or else the slow path. @dma is set only if @mode has HF_FOR_DEVICE. */
static __always_inline void *hf_alloc_any(struct hf_pool *pool, size_t size, size_t align,
					  dma_addr_t *dma, unsigned int mode, unsigned long caller)
{
	struct hf_segment *segment;
	struct hf_arena *class;
	void *ptr;

	if (!HF_FAST_PATHS || trace_hf_pool_alloc_enabled() || !is_power_of_2(align))
		goto slow;

	if (pool->fast_path == HF_FAST_CLASSES) {
		hf_prefetch_classes(pool);
		class = hf_class_for(pool, size);
		if (!class || (align > HF_POOL_ALIGN && align > class->align) ||
		    (mode & HF_FOR_DEVICE && !pool->dev))
			goto slow;
		prefetch(data_race(class->partial.first)); /* any address will do */
		if (!hf_alloc_from_class(class, size, &ptr, &segment))
			goto slow;
		if (mode & HF_FOR_DEVICE)
			*dma = (unsigned long)ptr + segment->dma_offset;
		return ptr;
	}

	/* A size of 0 wraps around, and takes the slow path too. */
	if (unlikely(size - 1 >= HF_MAX_REGION || align > HF_POOL_ALIGN || mode & HF_FOR_DEVICE))
		goto slow;
	/* With likely(), the CPU reaches these prefetches while it still waits for *@pool. */
	if (likely(pool->fast_path == HF_FAST_FIXED_HEAP)) {
		hf_prefetch_plain_heap(pool);
		return hf_alloc_from_fixed_heap(hf_plain_heap(pool), size, mode, caller);
	}
	if (pool->fast_path == HF_FAST_GROWING_HEAP)
		return hf_alloc_from_growing_heap(hf_plain_heap(pool), size, mode, caller);
	if (pool->fast_path == HF_FAST_PER_CPU)
		return hf_alloc_on_this_cpu(pool, size, mode, caller);
slow:
	return hf_alloc_slow(pool, size, align, dma, mode, caller);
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
	return hf_alloc_any(pool, size, HF_POOL_ALIGN, NULL, 0, _RET_IP_);
}
EXPORT_SYMBOL_GPL(hf_pool_alloc);

/* hf_pool_alloc(), for the calls that are built on it. */
void *hf_alloc(struct hf_pool *pool, size_t size, unsigned long caller)
{
	return hf_alloc_any(pool, size, HF_POOL_ALIGN, NULL, 0, caller);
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
	return hf_alloc_any(pool, size, HF_POOL_ALIGN, NULL, HF_NO_WAIT, _RET_IP_);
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
	return hf_alloc_any(pool, size, align, NULL, 0, _RET_IP_);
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
	return hf_alloc_any(pool, size, align ?: HF_POOL_ALIGN, dma, HF_FOR_DEVICE, _RET_IP_);
}
EXPORT_SYMBOL_GPL(hf_pool_dma_alloc);

/* dma_pool_alloc() of halffit_dma_pool.h. The pool has one class: see dma/dmapool.c. */
void *__hf_pool_dmapool_alloc(struct dma_pool *dma_pool, gfp_t gfp, dma_addr_t *handle)
{
	struct hf_pool *pool = (struct hf_pool *)dma_pool;
	struct hf_segment *segment;
	void *ptr;

	/* Otherwise might_sleep() would be a call, on the way to a slot that is already there. */
	if (IS_ENABLED(CONFIG_DEBUG_ATOMIC_SLEEP))
		might_sleep_if(gfpflags_allow_blocking(gfp));
	if (!HF_FAST_PATHS || trace_hf_pool_alloc_enabled() ||
	    unlikely(pool->dev->coherent_dma_mask < pool->widest_dma_mask) ||
	    !hf_alloc_from_class(pool->classes, pool->block_size, &ptr, &segment))
		return hf_dma_pool_alloc_slow(pool, gfp, handle, _RET_IP_);
	*handle = (unsigned long)ptr + segment->dma_offset;
	return want_init_on_alloc(gfp) ? hf_dma_pool_clear(pool, ptr) : ptr;
}
EXPORT_SYMBOL_GPL(__hf_pool_dmapool_alloc);

/*
 * Free a slot. Returns false, and changes nothing, unless @ptr is a live slot and the lock is free.
 * Here and in hf_free_to_any_heap(), having interrupts off is the RCU read-side section that keeps
 * the segment from being released.
 */
static __always_inline bool hf_free_to_class(struct hf_pool *pool, void *ptr)
{
	struct hf_class_segment *to;
	struct hf_index_node *leaf;
	struct hf_segment *segment;
	struct hf_arena *class;
	unsigned long flags, n;

	prefetch(pool->classes + HF_MAX_CLASSES - 1);	/* many classes reach into a second page */
	local_irq_save(flags);
	segment = hf_index_guess(&pool->index, ptr, &leaf);
	if (unlikely(!segment || !hf_is_class(segment->arena)))
		goto restore;
	class = segment->arena;
	to = to_class_segment(segment);
	n = hf_slot_number(&to->slots, ptr);
	prefetch(&to->words[n]);	/* @n is not checked yet, but a prefetch cannot fault */
	if (unlikely(!hf_trylock(&class->lock)))
		goto restore;
	if (unlikely(!hf_put_slot(class, to, n, HF_LIVE)))
		goto unlock;
	hf_unlock_irqrestore(&class->lock, flags);
	return true;

unlock:
	hf_unlock(&class->lock);
restore:
	hf_irq_restore_unlikely(flags);
	return false;
}

/*
 * After HF_REFUSED nothing has changed: the lock was held, or @ptr is no live block. After
 * HF_DAMAGED the block is freed, but the damage has still to be reported.
 */
static __always_inline void hf_free_fall_back(struct hf_pool *pool, void *ptr,
					      enum hf_result result, unsigned int mode,
					      unsigned long caller)
{
	if (result == HF_REFUSED)
		hf_free_slow(pool, ptr, mode, caller);
	else
		hf_free_found_damage(pool, ptr, caller);
}

static noinline notrace void hf_free_to_fixed_heap(struct hf_pool *pool, void *ptr,
						   unsigned int mode, unsigned long caller)
{
	struct hf_heap *to = &hf_plain_heap(pool)->first.member.heap;
	struct hf_arena *arena = &hf_plain_heap(pool)->arena;
	enum hf_result result = HF_REFUSED;
	unsigned long flags;

	local_irq_save(flags);
	if (!hf_lock_or_try(&arena->lock, !(mode & HF_NO_WAIT)))
		goto restore;
	result = hf_put_block(arena, to, ptr, HF_LIVE, false);
	if (unlikely(result != HF_DONE))
		goto unlock;
	hf_unlock_irqrestore(&arena->lock, flags);
	return;

unlock:
	hf_unlock(&arena->lock);
restore:
	hf_irq_restore_unlikely(flags);
	hf_free_fall_back(pool, ptr, result, mode, caller);
}

/* In a plain pool that can grow, and in a per-CPU pool, the index finds the segment. */
static noinline notrace void hf_free_to_any_heap(struct hf_pool *pool, void *ptr,
						 unsigned int mode, unsigned long caller)
{
	enum hf_result result = HF_REFUSED;
	struct hf_index_node *leaf;
	struct hf_segment *segment;
	struct hf_arena *arena;
	struct hf_member *to;
	unsigned long flags;

	local_irq_save(flags);
	segment = hf_index_guess(&pool->index, ptr, &leaf);
	if (unlikely(!segment))
		goto restore;
	arena = segment->arena;
	to = &to_heap_segment(segment)->member;
	prefetch(&to->heap);
	if (!hf_lock_or_try(&arena->lock, !(mode & HF_NO_WAIT)))
		goto restore;
	result = hf_put_block(arena, &to->heap, ptr, HF_LIVE, false);
	if (unlikely(result != HF_DONE))
		goto unlock;
	if (arena->type == HF_GROWING_HEAP)
		hf_set_update(&to_heap_arena(arena)->set, to);
	hf_unlock_irqrestore(&arena->lock, flags);
	return;

unlock:
	hf_unlock(&arena->lock);
restore:
	hf_irq_restore_unlikely(flags);
	hf_free_fall_back(pool, ptr, result, mode, caller);
}

/* Choose a fast path, or else the slow path. */
static __always_inline void hf_free_any(struct hf_pool *pool, void *ptr, unsigned int mode)
{
	if (!ptr)
		return;
	prefetch(ptr - HF_TAG_BYTES);
	if (!HF_FAST_PATHS || trace_hf_pool_free_enabled())
		goto slow;
	if (pool->fast_path == HF_FAST_CLASSES) {
		if (!hf_free_to_class(pool, ptr))
			goto slow;
	} else if (pool->fast_path == HF_FAST_FIXED_HEAP) {
		hf_prefetch_plain_heap(pool);
		hf_free_to_fixed_heap(pool, ptr, mode, _RET_IP_);
	} else if (pool->fast_path != HF_FAST_NONE) {
		hf_free_to_any_heap(pool, ptr, mode, _RET_IP_);
	} else {
		goto slow;
	}
	return;
slow:
	hf_free_slow(pool, ptr, mode, _RET_IP_);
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
	hf_free_any(pool, ptr, 0);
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
	hf_free_any(pool, ptr, HF_NO_WAIT);
}
EXPORT_SYMBOL_GPL(hf_pool_free_deferred);
