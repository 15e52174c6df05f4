/* SPDX-License-Identifier: GPL-2.0-only */
/* Blocks that somebody other than the driver uses: a device, or user space. */
#ifndef _HALFFIT_DMA_H
#define _HALFFIT_DMA_H

#include "../pool.h"

/* device.c */
int hf_device_attach(struct hf_pool *pool, struct device *dev, bool devres_of_dev);
void hf_device_detach(struct hf_pool *pool);
void hf_device_forget(struct hf_pool *pool);
bool hf_device_begin_use(struct hf_pool *pool);
bool hf_device_begin_free(struct hf_pool *pool);
void hf_device_end(struct hf_pool *pool);

/* pinned.c */
int hf_prepare_mapping(struct hf_chunk *chunk);
void hf_mark_mapped(struct hf_region *region, void *payload);
void hf_free_mapped(struct hf_region *region, void *payload, unsigned long caller);
void hf_free_unpinned(struct hf_pool *pool);

#endif /* _HALFFIT_DMA_H */
