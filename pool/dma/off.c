// SPDX-License-Identifier: GPL-2.0-only
/* Without CONFIG_HALFFIT_DMA or CONFIG_HALFFIT_GROWTH, halffit_dma_pool.h can create no pool. */
#define pr_fmt(fmt) "halffit: " fmt

#include "dma.h"

struct dma_pool *__hf_pool_dmapool_create(const char *name, struct device *dev, size_t size,
					  size_t align, size_t boundary, size_t first_bytes)
{
	pr_err("%*pE: the dma_pool header needs CONFIG_HALFFIT_%s\n",
	       name ? (int)strnlen(name, HF_NAME_MAX) : 0, name, HF_WITH_DMA ? "GROWTH" : "DMA");
	return NULL;
}
EXPORT_SYMBOL_GPL(__hf_pool_dmapool_create);

struct dma_pool *__hf_pool_dmapool_manage(struct dma_pool *pool)
{
	return NULL;
}
EXPORT_SYMBOL_GPL(__hf_pool_dmapool_manage);

void __hf_pool_dmapool_release(struct dma_pool *pool)
{
}
EXPORT_SYMBOL_GPL(__hf_pool_dmapool_release);

void __hf_pool_dmapool_destroy(struct dma_pool *pool)
{
}
EXPORT_SYMBOL_GPL(__hf_pool_dmapool_destroy);

void *__hf_pool_dmapool_alloc(struct dma_pool *pool, gfp_t gfp, dma_addr_t *handle)
{
	return NULL;
}
EXPORT_SYMBOL_GPL(__hf_pool_dmapool_alloc);
