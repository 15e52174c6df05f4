/* SPDX-License-Identifier: GPL-2.0-only */
/* A DMA pool's device, and the dma_pool interface. */
#ifndef _HALFFIT_DMA_H
#define _HALFFIT_DMA_H

#include "../internal.h"

/* device.c */
int hf_device_attach(struct hf_pool *pool, struct device *dev, bool devres_of_dev);
void hf_device_forget(struct hf_pool *pool);
void hf_device_detach(struct hf_pool *pool);
bool hf_device_get(struct hf_pool *pool);
bool hf_device_get_to_free(struct hf_pool *pool);
void hf_device_put(struct hf_pool *pool);
/* How the DMA API allocates for the device. Each is false for a pool without HF_POOL_DMA. */
bool hf_dma_uses_atomic_pool(const struct hf_pool *pool);
bool hf_dma_must_avoid_cma(const struct hf_pool *pool, gfp_t gfp);
bool hf_dma_remaps(const struct hf_pool *pool);

/* dmapool.c */
void *hf_dma_pool_alloc_slow(struct hf_pool *pool, gfp_t gfp, dma_addr_t *handle,
			     unsigned long caller);
void *hf_dma_pool_clear(struct hf_pool *pool, void *ptr);

#endif /* _HALFFIT_DMA_H */
