// SPDX-License-Identifier: GPL-2.0-only
/* What a driver may ask about any address. */
#include <linux/dma-mapping.h>

#include "../pool.h"

/**
 * hf_pool_contains() - whether an address is in one of a pool's regions
 * @pool: the pool
 * @ptr: any address
 *
 * Context: Any. Takes no lock, and logs nothing. Bounded time.
 * Return: true if @ptr is inside a region, in a live block or not.
 */
bool hf_pool_contains(struct hf_pool *pool, const void *ptr)
{
	return hf_region_contains(hf_region_of(pool, ptr), ptr);
}
EXPORT_SYMBOL_GPL(hf_pool_contains);

/**
 * hf_pool_dma_addr() - the device's address of a byte in a DMA pool
 * @pool: the pool
 * @ptr: any address
 *
 * Up to PAGE_SIZE, the result is as aligned as @ptr is. For more than that, use
 * hf_pool_dma_alloc().
 *
 * Context: Any. Takes no lock, and logs nothing. Bounded time.
 * Return: The address; or DMA_MAPPING_ERROR if @ptr is outside the regions, or
 * if the pool lacks HF_POOL_DMA.
 */
dma_addr_t hf_pool_dma_addr(struct hf_pool *pool, const void *ptr)
{
	struct hf_region *region = hf_region_of(pool, ptr);

	if (!hf_is_dma(pool) || !hf_region_contains(region, ptr))
		return DMA_MAPPING_ERROR;
	return (unsigned long)ptr + region->dma_offset;
}
EXPORT_SYMBOL_GPL(hf_pool_dma_addr);
