/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Serves a driver's dma_pool calls from halffit, with no change to the driver's source.
 * Link the driver as the samples are linked, and add this to its Kbuild file for every file
 * that touches its pools:
 *
 *	CFLAGS_file.o += -I$(HALFFIT) -include $(HALFFIT)/halffit_dma_pool.h
 *
 * where $(HALFFIT) is the directory of the installed headers. In halffit's source tree, this file
 * is in include/.
 *
 * Such a pool has no limit, and grows within the call wherever a dma_pool could. It may also
 * be used in a hard interrupt or under a raw lock on PREEMPT_RT, and there it is served from its
 * reserve until halffit_grow has added more.
 *
 * This file comes before the driver's first line, so it includes no header that would define
 * pr_fmt() or test DEBUG before the driver has set them. That is why it takes the place of
 * <linux/dmapool.h>, and why the work is done in halffit.ko.
 */
#ifndef _HALFFIT_DMA_POOL_H
#define _HALFFIT_DMA_POOL_H

#include <linux/sizes.h>

#include "halffit.h"

#ifndef LINUX_DMAPOOL_H
#define LINUX_DMAPOOL_H
#endif

/* The bytes that a pool starts with, of which half is its reserve. 0 is a few pages. */
#ifndef HF_DMA_POOL_REGION
#define HF_DMA_POOL_REGION	0
#endif

static inline struct dma_pool *hf_dma_pool_create(const char *name, struct device *dev, size_t size,
						  size_t align, size_t boundary)
{
	return __hf_pool_dmapool_create(name, dev, size, align, boundary, HF_DMA_POOL_REGION);
}

static inline struct dma_pool *hf_dmam_pool_create(const char *name, struct device *dev,
						   size_t size, size_t align, size_t boundary)
{
	return __hf_pool_dmapool_manage(hf_dma_pool_create(name, dev, size, align, boundary));
}

static __always_inline void hf_dma_pool_free(struct dma_pool *pool, void *ptr, dma_addr_t handle)
{
	hf_pool_free((struct hf_pool *)pool, ptr);
}

#define dma_pool_create		hf_dma_pool_create
#define dma_pool_destroy	__hf_pool_dmapool_destroy
#define dma_pool_alloc		__hf_pool_dmapool_alloc
#define dma_pool_free		hf_dma_pool_free
#define dmam_pool_create	hf_dmam_pool_create
#define dmam_pool_destroy	__hf_pool_dmapool_release
#define dma_pool_zalloc(pool, gfp, handle) \
	dma_pool_alloc(pool, (gfp) | __GFP_ZERO, handle)
#define dma_pool_create_node(name, dev, size, align, boundary, ...) \
	dma_pool_create(name, dev, size, align, boundary)

#endif /* _HALFFIT_DMA_POOL_H */
