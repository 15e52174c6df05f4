/* SPDX-License-Identifier: GPL-2.0-only */
/* The kernel's dma_pool and halffit's, for tests that run one load on both. */
#ifndef _HALFFIT_BOTH_DMA_POOLS_H
#define _HALFFIT_BOTH_DMA_POOLS_H

#include <linux/dma-mapping.h>
#include <linux/dmapool.h>
#include <linux/vmalloc.h>

struct interface {
	struct dma_pool *(*create)(const char *name, struct device *dev, size_t size, size_t align,
				   size_t boundary);
	void (*destroy)(struct dma_pool *pool);
	void *(*alloc)(struct dma_pool *pool, gfp_t gfp, dma_addr_t *handle);
	void (*free)(struct dma_pool *pool, void *ptr, dma_addr_t handle);
};

static const struct interface kernels = {
	dmam_pool_create, dmam_pool_destroy, dma_pool_alloc, dma_pool_free,
};

#include <include/halffit_dma_pool.h>

static const struct interface ours = {
	dmam_pool_create, dmam_pool_destroy, dma_pool_alloc, dma_pool_free,
};

static struct device *dev;

static struct block {
	void *ptr;
	dma_addr_t dma;
} *blocks;

/* Set up @dev for both interfaces, and @blocks with room for @max_blocks. */
static int plug_device(unsigned int max_blocks)
{
	blocks = vzalloc(max_blocks * sizeof(*blocks));
	if (!blocks)
		return -ENOMEM;
	dev = root_device_register(KBUILD_MODNAME);
	if (IS_ERR(dev)) {
		vfree(blocks);
		return PTR_ERR(dev);
	}
	dma_coerce_mask_and_coherent(dev, DMA_BIT_MASK(32));
	return 0;
}

static void unplug_device(void)
{
	root_device_unregister(dev);
	vfree(blocks);
}

#endif /* _HALFFIT_BOTH_DMA_POOLS_H */
