// SPDX-License-Identifier: GPL-2.0-only
/* The exported calls that allocate in bounded time. */
#include "../debug/debug.h"
#include "../debug/trace.h"
#include "route.h"

/* The first of the commonest calls. Declared here, or kernel-doc would show the attributes. */
__hf_hot __aligned(SZ_4K) void *hf_pool_alloc(struct hf_pool *pool, size_t size);

static __always_inline bool hf_needs_slow_path(size_t size)
{
	return unlikely(!size) || trace_hf_pool_alloc_enabled();
}

/* @align is a power of two, from HF_POOL_ALIGN up. */
static __always_inline void *hf_alloc(struct hf_pool *pool, size_t size, unsigned int how,
				      unsigned long caller, size_t align)
{
	/* The root. A cold call would otherwise first wait to learn that it needs this. */
	prefetch(&pool->by_size[1]);
	if (hf_needs_slow_path(size))
		return hf_alloc_slow(pool, size, how, caller, align);
	if (likely(pool->route == HF_ONE_REGION) && align == HF_POOL_ALIGN)
		return hf_alloc_in_one_region(pool, size, how, caller);
	if (likely(pool->route == HF_BY_SIZE))
		return hf_alloc_by_size(pool, size, how, caller, align);
	if (likely(pool->route != HF_SLOW))
		return hf_alloc_in_heap(hf_own_heap(pool), size, how, caller, align);
	return hf_alloc_slow(pool, size, how, caller, align);
}

/* @align is as a driver gave it. */
static __always_inline void *hf_check_and_alloc(struct hf_pool *pool, size_t size, unsigned int how,
						unsigned long caller, size_t align)
{
	if (unlikely(!is_power_of_2(align)))
		return hf_alloc_slow(pool, size, how, caller, align);
	return hf_alloc(pool, size, how, caller, max_t(size_t, align, HF_POOL_ALIGN));
}

/* For the calls that have more to do afterwards. Only the slow path adds red zones. */
noinline notrace void *hf_alloc_aligned(struct hf_pool *pool, size_t size, unsigned int how,
					unsigned long caller, size_t align)
{
	return hf_check_and_alloc(pool, size, how & ~HF_RED_ZONES, caller, align);
}

/**
 * hf_pool_alloc() - allocate a block
 * @pool: the pool
 * @size: in bytes
 *
 * Context: Any; in an NMI it acts as hf_pool_try_alloc(). Bounded time. In a
 * per-CPU pool whose own heap cannot serve the request, borrowing from the
 * others is linear in the number of CPUs.
 * Return: A block aligned to HF_POOL_ALIGN, which is 16, and as its class is if it
 * has one; or NULL if @size is 0 or the pool cannot serve it now. The block is not
 * cleared, whatever init_on_alloc says.
 */
void *hf_pool_alloc(struct hf_pool *pool, size_t size)
{
	return hf_alloc(pool, size, 0, _RET_IP_, HF_POOL_ALIGN);
}
EXPORT_SYMBOL_GPL(hf_pool_alloc);

/**
 * hf_pool_try_alloc() - allocate a block without waiting for a lock
 * @pool: the pool
 * @size: in bytes
 *
 * Context: Any, NMI included. Otherwise as for hf_pool_alloc().
 * Return: As for hf_pool_alloc(); also NULL if the locks that it needs are held,
 * as they are for a moment when the pool grows. That counts as a failure but is
 * not logged.
 */
void *hf_pool_try_alloc(struct hf_pool *pool, size_t size)
{
	return hf_alloc(pool, size, HF_NO_WAIT, _RET_IP_, HF_POOL_ALIGN);
}
EXPORT_SYMBOL_GPL(hf_pool_try_alloc);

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
	return hf_check_and_alloc(pool, size, 0, _RET_IP_, align);
}
EXPORT_SYMBOL_GPL(hf_pool_alloc_aligned);

/* Allocate from whichever region, and then look that up. */
static noinline notrace void *hf_alloc_and_find_address(struct hf_pool *pool, size_t size,
							dma_addr_t *dma, unsigned long caller,
							size_t align)
{
	void *ptr;

	if (likely(hf_is_dma(pool)))
		ptr = hf_alloc_aligned(pool, size, HF_FOR_DEVICE, caller, align ?: HF_POOL_ALIGN);
	else
		ptr = hf_alloc_slow(pool, size, HF_FOR_DEVICE, caller, align ?: HF_POOL_ALIGN);
	return hf_with_address(pool, ptr, dma);
}

static noinline notrace void *hf_alloc_dma_undeclared(struct hf_pool *pool, size_t size,
						      dma_addr_t *dma, unsigned long caller,
						      size_t align)
{
	void *ptr = hf_alloc_undeclared(pool, size, HF_FOR_DEVICE, caller,
					max_t(size_t, align, HF_POOL_ALIGN));

	return hf_with_address(pool, ptr, dma);
}

static __always_inline bool hf_has_dma_classes(const struct hf_pool *pool)
{
	return pool->route == HF_BY_SIZE && hf_is_dma(pool);
}

static noinline notrace void *hf_dma_class_was_locked(struct hf_arena *class, size_t size,
						      dma_addr_t *dma, unsigned long caller,
						      unsigned long flags)
{
	void *ptr = hf_class_was_locked(class, size, 0, caller, flags);

	return hf_with_address(class->pool, ptr, dma);
}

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
 * HF_POOL_DMA, which is logged.
 */
void *hf_pool_dma_alloc(struct hf_pool *pool, size_t size, size_t align, dma_addr_t *dma)
{
	bool good_align = !(align & (align - 1));
	struct hf_arena *class;
	unsigned long flags;

	if (hf_needs_slow_path(size) || !hf_has_dma_classes(pool) || !good_align)
		return hf_alloc_and_find_address(pool, size, dma, _RET_IP_, align);
	if (!hf_class_that_serves(pool, size, align, &class))
		return hf_alloc_dma_undeclared(pool, size, dma, _RET_IP_, align);

	local_irq_save(flags);
	if (!hf_trylock(&class->lock))
		return hf_dma_class_was_locked(class, size, dma, _RET_IP_, flags);
	return hf_alloc_dma_slot(class, size, dma, _RET_IP_, flags);
}
EXPORT_SYMBOL_GPL(hf_pool_dma_alloc);
