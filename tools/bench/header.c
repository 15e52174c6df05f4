// SPDX-License-Identifier: GPL-2.0-only
/* The dma_pool header, with the same source as the kernel's dma_pool has in peers.c. */
#include <include/halffit_dma_pool.h>

#include "bench.h"

static void *header_create(size_t size)
{
	return dma_pool_create("bench", bench_device, FIXED_SIZE, HF_POOL_ALIGN, 0);
}

static void header_destroy(void *pool)
{
	dma_pool_destroy(pool);
}

static void *header_alloc(void *pool, size_t size, size_t align)
{
	return dma_pool_alloc(pool, GFP_ATOMIC, &bench_handle);
}

static void header_free(void *pool, void *ptr, size_t size)
{
	dma_pool_free(pool, ptr, bench_handle);
}

const struct allocator bench_header = {
	"header", IS_ENABLED(CONFIG_HAS_DMA) ? header_create : NULL, header_destroy,
	header_alloc, header_free,
};
