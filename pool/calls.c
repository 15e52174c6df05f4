// SPDX-License-Identifier: GPL-2.0-only
/*
 * The fast path. Each call has a copy of hf_alloc() or hf_free() for each kind of
 * pool, compiled with its mode as a constant, and picks one. Those are the paths
 * that "make wcet" counts, and tools/wcet knows them by name.
 *
 * The two calls that are used most are in a section of their own with their commonest
 * copies, so that a call with cold caches seldom fetches its code from two pages.
 */
#include "arena.h"
#include "trace.h"

#define __hf_hot	__section(".text.hot")

#define HF_ALLOC_COPY(name, constant, ...)						\
static noinline notrace void *hf_##name(struct hf_pool *pool, size_t size,		\
					unsigned long caller, size_t align, unsigned int mode)	\
{ return hf_alloc(pool, size, caller, align, constant, __VA_ARGS__); }

/* The copies of a call. @aligned is the call that serves it from spare room with an alignment. */
#define HF_COPIES(type, call, aligned, mode, ...)					\
static const unsigned int call##_mode = (mode);						\
HF_##type##_COPY(call##_cpu, call##_mode | HF_POOL_PERCPU, NULL, NULL)			\
__VA_ARGS__ HF_##type##_COPY(call##_heap, call##_mode, NULL, NULL)			\
__VA_ARGS__ HF_##type##_COPY(call##_slot, call##_mode | HF_POOL_GUARANTEED,		\
			     hf_##call##_heap, hf_##aligned##_heap)

HF_COPIES(ALLOC, aligned, aligned, HF_ALIGNED)
HF_COPIES(ALLOC, aligned_growing, aligned_growing, HF_GROWS | HF_ALIGNED)
HF_ALLOC_COPY(try_aligned_heap, HF_TRY | HF_ALIGNED, NULL, NULL)
HF_ALLOC_COPY(try_aligned_growing_heap, HF_GROWS | HF_TRY | HF_ALIGNED, NULL, NULL)
HF_COPIES(ALLOC, try, try_aligned, HF_TRY)
HF_COPIES(ALLOC, try_growing, try_aligned_growing, HF_GROWS | HF_TRY)
HF_COPIES(ALLOC, alloc_growing, aligned_growing, HF_GROWS)
HF_COPIES(ALLOC, alloc, aligned, 0, __hf_hot)

/* Call the copy of @call for a pool of @kind with the arguments that follow, or else do @slow. */
#define hf_dispatch(call, kind, slow, args...) ({					\
	unsigned int __k = (kind);							\
											\
	likely(!__k) ? call##_heap(args) :						\
	likely(__k == HF_POOL_GUARANTEED) ? call##_slot(args) :				\
	likely(__k == HF_POOL_PERCPU) ? call##_cpu(args) :				\
	likely(__k == (HF_GROWS | HF_POOL_GUARANTEED)) ? call##_growing_slot(args) :	\
	likely(__k == (HF_GROWS | HF_POOL_PERCPU)) ? call##_growing_cpu(args) :		\
	likely(__k == HF_GROWS) ? call##_growing_heap(args) : (slow); })

/* With @slow, and in an NMI for a call that would wait, this matches no copy. */
static __always_inline unsigned int hf_kind(struct hf_pool *pool, unsigned int mode, bool slow)
{
	return unlikely(slow) ? ~0U : pool->kind | (mode & HF_TRY ? 0 : (unsigned int)in_nmi());
}

/* @mode is a constant, and picks the call. */
static __always_inline void *hf_call_alloc(struct hf_pool *pool, size_t size, size_t align,
					   unsigned int mode)
{
	unsigned int kind = hf_kind(pool, mode, !size || trace_hf_pool_alloc_enabled());

	if (mode & HF_TRY)
		return hf_dispatch(hf_try, kind, hf_alloc_slow(pool, size, _RET_IP_, align, mode),
				   pool, size, _RET_IP_, align, mode);
	if (!mode)
		return hf_dispatch(hf_alloc, kind, hf_alloc_slow(pool, size, _RET_IP_, align, mode),
				   pool, size, _RET_IP_, align, mode);
	return hf_dispatch(hf_aligned, kind, hf_alloc_slow(pool, size, _RET_IP_, align, mode),
			   pool, size, _RET_IP_, align, mode);
}

/**
 * hf_pool_alloc() - allocate a block
 * @pool: the pool
 * @size: in bytes
 *
 * Context: Any; in an NMI it acts as hf_pool_try_alloc(). Constant time,
 * except in a per-CPU pool whose own arena cannot serve the request: borrowing
 * from the others is linear in the number of CPUs.
 * Return: A block aligned to HF_POOL_ALIGN, and as its class is if it has one; or
 * NULL if @size is 0 or the pool cannot serve it now. The block is not cleared,
 * whatever init_on_alloc says.
 */
__hf_hot void *hf_pool_alloc(struct hf_pool *pool, size_t size)
{
	prefetch(&pool->by_size);
	return hf_call_alloc(pool, size, HF_POOL_ALIGN, 0);
}
EXPORT_SYMBOL_GPL(hf_pool_alloc);

/**
 * hf_pool_alloc_aligned() - allocate a block at an aligned address
 * @pool: the pool
 * @size: in bytes
 * @align: a power of two, no larger than the pool's capacity
 *
 * Half-Fit gives the gap in front of the block back to the pool. It succeeds if
 * hf_pool_alloc() of @size + @align would, and may with less. A class serves
 * alignments up to its own, and leaves larger ones to the spare room.
 *
 * Context: As for hf_pool_alloc().
 * Return: The block, or NULL as for hf_pool_alloc() and for a bad @align.
 */
void *hf_pool_alloc_aligned(struct hf_pool *pool, size_t size, size_t align)
{
	if (unlikely(!is_power_of_2(align)))
		return hf_alloc_slow(pool, size, _RET_IP_, align, 0);
	return hf_call_alloc(pool, size, max_t(size_t, align, HF_POOL_ALIGN), HF_ALIGNED);
}
EXPORT_SYMBOL_GPL(hf_pool_alloc_aligned);

/**
 * hf_pool_dma_alloc() - allocate a block of a DMA pool, and get its address for the device
 * @pool: the pool
 * @size: in bytes
 * @align: of the device's address: 0, or as for hf_pool_alloc_aligned()
 * @dma: set to the device's address, or on failure to DMA_MAPPING_ERROR
 *
 * A block that is aligned to its size, rounded up to a power of two, crosses no
 * boundary of that size or more.
 *
 * Context: As for hf_pool_alloc().
 * Return: The block, or NULL as for hf_pool_alloc_aligned() and if the pool lacks
 * HF_POOL_DMA.
 */
void *hf_pool_dma_alloc(struct hf_pool *pool, size_t size, size_t align, dma_addr_t *dma)
{
	void *ptr;

	align = align ?: HF_POOL_ALIGN;
	/* Up to a page, the device's address is as aligned as the pointer. */
	if (likely(pool->dma_dev && align <= PAGE_SIZE && is_power_of_2(align)))
		ptr = hf_call_alloc(pool, size, max_t(size_t, align, HF_POOL_ALIGN), HF_ALIGNED);
	else
		ptr = hf_alloc_slow(pool, size, _RET_IP_, align, HF_ALIGNED | HF_DMA_ALIGNED);
	*dma = hf_pool_dma_addr(pool, ptr);
	return ptr;
}
EXPORT_SYMBOL_GPL(hf_pool_dma_alloc);

static __always_inline void *hf_zalloc(struct hf_pool *pool, size_t size)
{
	void *ptr = hf_call_alloc(pool, size, HF_POOL_ALIGN, 0);

	if (ptr)
		hf_memset(pool, ptr, 0, size);
	return ptr;
}

/**
 * hf_pool_zalloc() - allocate a block of zeroes
 * @pool: the pool
 * @size: in bytes
 *
 * Context: As for hf_pool_alloc(), plus zeroing outside the lock.
 * Return: As for hf_pool_alloc().
 */
void *hf_pool_zalloc(struct hf_pool *pool, size_t size)
{
	return hf_zalloc(pool, size);
}
EXPORT_SYMBOL_GPL(hf_pool_zalloc);

/**
 * hf_pool_calloc() - allocate an array of zeroes
 * @pool: the pool
 * @n: the number of elements
 * @size: of one element, in bytes
 *
 * Context: As for hf_pool_alloc(), plus zeroing outside the lock.
 * Return: As for hf_pool_alloc(); NULL if @n * @size overflows.
 */
void *hf_pool_calloc(struct hf_pool *pool, size_t n, size_t size)
{
	return hf_zalloc(pool, size_mul(n, size));
}
EXPORT_SYMBOL_GPL(hf_pool_calloc);

/**
 * hf_pool_try_alloc() - allocate a block without waiting for a lock
 * @pool: the pool
 * @size: in bytes
 *
 * Context: Any, NMI included. Constant time, except that borrowing in a per-CPU
 * pool is linear in the number of CPUs.
 * Return: As for hf_pool_alloc(); also NULL if the locks that it needs are held.
 */
void *hf_pool_try_alloc(struct hf_pool *pool, size_t size)
{
	return hf_call_alloc(pool, size, HF_POOL_ALIGN, HF_TRY);
}
EXPORT_SYMBOL_GPL(hf_pool_try_alloc);

typedef void (hf_free_t)(struct hf_pool *pool, void *ptr, unsigned long caller,
			 struct hf_region *region);

/* Only a pool that grows has a @region. @spare goes on to a guaranteed pool's heap. */
static __always_inline void hf_free_live(struct hf_pool *pool, void *ptr, unsigned long caller,
					 struct hf_region *region, unsigned int mode,
					 hf_free_t *spare)
{
	size_t offset = ptr - (mode & HF_GROWS ? region->mem : pool->mem);
	struct hf_arena *arena;

	if (mode & HF_POOL_GUARANTEED && unlikely(offset > pool->last_offset))
		return spare(pool, ptr, caller, region);
	arena = hf_arena_at(pool, offset, mode);
	hf_free(arena, mode & HF_GROWS ? region->parts[arena->index] : &arena->first, ptr, caller,
		HF_LIVE, mode & HF_POOL_GUARANTEED ? mode | HF_SLOTS : mode);
}

#define HF_FREE_COPY(name, constant, spare, ...)					\
static noinline notrace void hf_##name(struct hf_pool *pool, void *ptr, unsigned long caller,	\
				       struct hf_region *region)			\
{ hf_free_live(pool, ptr, caller, region, constant, spare); }

HF_COPIES(FREE, deferred_growing, deferred_growing, HF_GROWS | HF_TRY)
HF_COPIES(FREE, deferred, deferred, HF_TRY)
HF_COPIES(FREE, free_growing, free_growing, HF_GROWS)
HF_COPIES(FREE, free, free, 0, __hf_hot)

/**
 * hf_pool_free() - free a block
 * @pool: the pool that it came from
 * @ptr: the block, or NULL
 *
 * Anything but a live block of @pool is refused and counted, and logged soon
 * after from a workqueue.
 *
 * Context: Any; in an NMI it acts as hf_pool_free_deferred(). Any CPU.
 * Constant time.
 */
__hf_hot void hf_pool_free(struct hf_pool *pool, void *ptr)
{
	unsigned int kind;

	prefetch(&pool->by_offset);
	kind = hf_kind(pool, 0, !ptr || trace_hf_pool_free_enabled());
	hf_dispatch(hf_free, kind, hf_free_slow(pool, ptr, _RET_IP_, 0),
		    pool, ptr, _RET_IP_, kind & HF_GROWS ? hf_region_of(pool, ptr) : NULL);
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
 * Context: Any, NMI included. Constant time.
 */
void hf_pool_free_deferred(struct hf_pool *pool, void *ptr)
{
	unsigned int kind = hf_kind(pool, HF_TRY, !ptr || trace_hf_pool_free_enabled());

	hf_dispatch(hf_deferred, kind, hf_free_slow(pool, ptr, _RET_IP_, HF_TRY),
		    pool, ptr, _RET_IP_, kind & HF_GROWS ? hf_region_of(pool, ptr) : NULL);
}
EXPORT_SYMBOL_GPL(hf_pool_free_deferred);
