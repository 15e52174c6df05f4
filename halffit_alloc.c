// SPDX-License-Identifier: GPL-2.0-only
/*
 * The calls that allocate and free.
 *
 * A plain pool is served right here, by the heap's inline code under one lock:
 * these are the paths that "make wcet" counts. A pool with flags, a call that
 * is traced and a call from an NMI all take one branch, to halffit_route.c.
 */
#include <linux/export.h>
#include <linux/hardirq.h>
#include <linux/log2.h>
#include <linux/overflow.h>

#include "halffit_pool.h"
#include "halffit_trace.h"

static __always_inline bool hf_needs_route(const struct hf_pool *pool)
{
	return unlikely(pool->flags | (unsigned int)in_nmi());
}

/* @align is a power of two. Only with @aligned may it be above HF_POOL_ALIGN. */
static __always_inline void *hf_alloc(struct hf_pool *pool, size_t size,
				      size_t align, bool aligned)
{
	struct hf_arena *arena = pool->arenas;
	unsigned long flags;
	void *ptr;

	if (unlikely(!size))
		return NULL;
	if (hf_needs_route(pool) || trace_hf_pool_alloc_enabled())
		return hf_route_alloc(pool, size, align, _RET_IP_, false);

	flags = hf_lock(&arena->lock);
	if (size > arena->peak_request)
		arena->peak_request = size;
	if (likely(aligned ? hf_heap_alloc_aligned(&arena->heap, size, align, 0, &ptr) :
			     hf_heap_alloc(&arena->heap, size, &ptr))) {
		hf_unlock(&arena->lock, flags);
		return ptr;
	}

	arena->failures++;
	hf_unlock(&arena->lock, flags);
	if (unlikely(hf_heap_stopped(&arena->heap)))
		hf_report_stop(pool, arena, _RET_IP_);
	return NULL;
}

/**
 * hf_pool_alloc() - allocate a block
 * @pool: the pool
 * @size: in bytes
 *
 * Context: Any but NMI, where it acts as hf_pool_try_alloc(). Constant time.
 * Return: A block aligned to HF_POOL_ALIGN, or NULL if @size is 0 or the pool
 * cannot serve it.
 */
void *hf_pool_alloc(struct hf_pool *pool, size_t size)
{
	return hf_alloc(pool, size, HF_POOL_ALIGN, false);
}
EXPORT_SYMBOL_GPL(hf_pool_alloc);

/**
 * hf_pool_alloc_aligned() - allocate a block at an aligned address
 * @pool: the pool
 * @size: in bytes
 * @align: a power of two, no larger than the pool's capacity
 *
 * The gap in front of the block goes back to the pool. The call succeeds if
 * hf_pool_alloc() of @size + @align would, and may with less. A guaranteed
 * pool serves alignments above HF_POOL_ALIGN only from its spare room.
 *
 * Context: Any but NMI. Constant time.
 * Return: The block, or NULL as for hf_pool_alloc() and for a bad @align.
 */
void *hf_pool_alloc_aligned(struct hf_pool *pool, size_t size, size_t align)
{
	if (unlikely(!is_power_of_2(align)))
		return size ? hf_route_alloc(pool, size, align, _RET_IP_, false) : NULL;
	return hf_alloc(pool, size, max_t(size_t, align, HF_POOL_ALIGN), true);
}
EXPORT_SYMBOL_GPL(hf_pool_alloc_aligned);

/* Inline, so that _RET_IP_ is the driver. */
static __always_inline void *hf_zalloc(struct hf_pool *pool, size_t size)
{
	void *ptr = hf_alloc(pool, size, HF_POOL_ALIGN, false);

	return ptr ? memset(ptr, 0, size) : NULL;
}

/**
 * hf_pool_zalloc() - allocate a block of zeroes
 * @pool: the pool
 * @size: in bytes
 *
 * Context: Any but NMI. Constant time, plus zeroing outside the lock.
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
 * Context: Any but NMI. Constant time, plus zeroing outside the lock.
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
 * Context: Any, NMI included. Constant time.
 * Return: As for hf_pool_alloc(); also NULL if the pool's lock is held.
 */
void *hf_pool_try_alloc(struct hf_pool *pool, size_t size)
{
	if (!size)
		return NULL;
	return hf_route_alloc(pool, size, HF_POOL_ALIGN, _RET_IP_, true);
}
EXPORT_SYMBOL_GPL(hf_pool_try_alloc);

/**
 * hf_pool_free() - free a block
 * @pool: the pool that it came from
 * @ptr: the block, or NULL
 *
 * Anything but a live block of @pool is refused, counted and logged.
 *
 * Context: Any but NMI, where it acts as hf_pool_free_deferred(). Any CPU.
 * Constant time.
 */
void hf_pool_free(struct hf_pool *pool, void *ptr)
{
	struct hf_arena *arena = pool->arenas;
	enum hf_verdict verdict;
	unsigned long flags;

	if (unlikely(!ptr))
		return;
	if (hf_needs_route(pool) || trace_hf_pool_free_enabled())
		goto route;

	flags = hf_lock(&arena->lock);
	verdict = hf_heap_free(&arena->heap, ptr);
	if (likely(!verdict)) {
		hf_unlock(&arena->lock, flags);
		return;
	}

	hf_unlock(&arena->lock, flags);
	if (verdict == HF_DAMAGED) {
		hf_report_stop(pool, arena, _RET_IP_);
		return;
	}
route:
	hf_route_free(pool, ptr, _RET_IP_, false);
}
EXPORT_SYMBOL_GPL(hf_pool_free);

/**
 * hf_pool_free_deferred() - free a block without waiting for a lock
 * @pool: the pool that it came from
 * @ptr: the block, or NULL
 *
 * The pointer is checked at once, as by hf_pool_free(). If the pool's lock is
 * held, an irq_work finishes the job; until then the block counts as live.
 *
 * Context: Any, NMI included. Constant time.
 */
void hf_pool_free_deferred(struct hf_pool *pool, void *ptr)
{
	if (ptr)
		hf_route_free(pool, ptr, _RET_IP_, true);
}
EXPORT_SYMBOL_GPL(hf_pool_free_deferred);

/**
 * hf_pool_realloc() - change the size of a block
 * @pool: the pool that it came from
 * @ptr: the block, or NULL to allocate one
 * @size: in bytes, or 0 to free the block
 *
 * A block shrinks in place, and grows in place if the block after it is free
 * and large enough. Otherwise it moves, and is aligned to HF_POOL_ALIGN only.
 *
 * Context: Any but NMI. Constant time, plus copying outside the lock.
 * Return: The block; or NULL, and then the old one is untouched unless @size
 * is 0.
 */
void *hf_pool_realloc(struct hf_pool *pool, void *ptr, size_t size)
{
	if (ptr && size)
		return hf_route_realloc(pool, ptr, size, _RET_IP_);
	if (size)
		return hf_route_alloc(pool, size, HF_POOL_ALIGN, _RET_IP_, false);
	if (ptr)
		hf_route_free(pool, ptr, _RET_IP_, false);
	return NULL;
}
EXPORT_SYMBOL_GPL(hf_pool_realloc);

/**
 * hf_pool_usable_size() - how much of a block may be used
 * @pool: the pool that it came from
 * @ptr: the block
 *
 * Context: Any. Takes no lock. Constant time.
 * Return: At least the size asked for, and exactly that in a debug pool. 0 for
 * NULL, and for anything but a live block of @pool, which is logged.
 */
size_t hf_pool_usable_size(struct hf_pool *pool, const void *ptr)
{
	return ptr ? hf_route_usable_size(pool, ptr, _RET_IP_) : 0;
}
EXPORT_SYMBOL_GPL(hf_pool_usable_size);
