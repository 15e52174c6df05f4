/* SPDX-License-Identifier: GPL-2.0-only */
/* CONFIG_HALFFIT_DMA: a DMA pool's device. This is all that the rest of the module knows of it. */
#ifndef _HALFFIT_DMA_H
#define _HALFFIT_DMA_H

#include "../internal.h"

#if HF_WITH_DMA

int hf_device_attach(struct hf_pool *pool, struct device *dev, bool devres_of_dev);
void hf_device_forget(struct hf_pool *pool);
void hf_device_detach(struct hf_pool *pool);
void hf_binding_put(struct hf_binding *binding);

/* Unbinding the device's driver waits while a context has the device. Any pool may call these. */
bool hf_device_get(struct hf_pool *pool);
void hf_device_keep(struct hf_pool *pool);
void hf_device_put(struct hf_pool *pool);

int hf_dma_alloc(struct hf_pool *pool, struct hf_region *region, gfp_t gfp);
bool hf_dma_free(struct hf_pool *pool, struct hf_region *region);

/* How the DMA API allocates for the device. Each is false for a pool without HF_POOL_DMA. */
bool hf_dma_uses_atomic_pool(const struct hf_pool *pool);
bool hf_dma_may_use_cma(const struct hf_pool *pool, size_t bytes);
bool hf_dma_must_avoid_cma(const struct hf_pool *pool, gfp_t gfp);
bool hf_dma_remaps(const struct hf_pool *pool);

#else

static inline void hf_device_forget(struct hf_pool *pool) { }
static inline void hf_device_detach(struct hf_pool *pool) { }
static inline void hf_binding_put(struct hf_binding *binding) { }
static inline bool hf_device_get(struct hf_pool *pool) { return true; }
static inline void hf_device_keep(struct hf_pool *pool) { }
static inline void hf_device_put(struct hf_pool *pool) { }
static inline bool hf_dma_free(struct hf_pool *pool, struct hf_region *region) { return true; }
static inline bool hf_dma_uses_atomic_pool(const struct hf_pool *pool) { return false; }
static inline bool hf_dma_may_use_cma(const struct hf_pool *pool, size_t bytes) { return false; }
static inline bool hf_dma_must_avoid_cma(const struct hf_pool *pool, gfp_t gfp) { return false; }
static inline bool hf_dma_remaps(const struct hf_pool *pool) { return false; }

static inline int hf_device_attach(struct hf_pool *pool, struct device *dev, bool devres_of_dev)
{
	return -EOPNOTSUPP;
}

static inline int hf_dma_alloc(struct hf_pool *pool, struct hf_region *region, gfp_t gfp)
{
	return -EOPNOTSUPP;
}

#endif /* HF_WITH_DMA */

#endif /* _HALFFIT_DMA_H */
