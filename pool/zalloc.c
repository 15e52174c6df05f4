// SPDX-License-Identifier: GPL-2.0-only
/* The exported calls that allocate a block of zeroes. */
#include "state.h"

/* As kzalloc() does, this clears all that the caller may use. @ptr may be NULL. */
void *hf_clear(struct hf_pool *pool, void *ptr, unsigned long caller)
{
	if (ptr)
		hf_memset(pool, ptr, 0, hf_usable_size(pool, ptr, HF_BAD_USABLE_SIZE, caller));
	return ptr;
}

static void *hf_zalloc(struct hf_pool *pool, size_t size, unsigned long caller)
{
	return hf_clear(pool, hf_alloc(pool, size, caller), caller);
}

/**
 * hf_pool_zalloc() - allocate a block of zeroes
 * @pool: the pool
 * @size: in bytes
 *
 * Context: As for hf_pool_alloc(), plus zeroing outside the lock.
 * Return: As for hf_pool_alloc(). All hf_pool_usable_size() bytes of the block are zero.
 */
void *hf_pool_zalloc(struct hf_pool *pool, size_t size)
{
	return hf_zalloc(pool, size, _RET_IP_);
}
EXPORT_SYMBOL_GPL(hf_pool_zalloc);

/**
 * hf_pool_calloc() - allocate an array of zeroes
 * @pool: the pool
 * @n: the number of elements
 * @size: of one element, in bytes
 *
 * Context: As for hf_pool_zalloc().
 * Return: As for hf_pool_zalloc(); NULL if @n * @size overflows.
 */
void *hf_pool_calloc(struct hf_pool *pool, size_t n, size_t size)
{
	return hf_zalloc(pool, size_mul(n, size), _RET_IP_);
}
EXPORT_SYMBOL_GPL(hf_pool_calloc);
