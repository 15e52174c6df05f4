/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _HALFFIT_REGION_H
#define _HALFFIT_REGION_H

#include "pool.h"

/*
 * Reclaim as hard as vmalloc() does, but fail in place of the OOM killer. The
 * page allocator and kvmalloc() support this; vmalloc() says that it does not.
 */
#define HF_GFP	(GFP_KERNEL | __GFP_RETRY_MAYFAIL | __GFP_NOWARN)

int hf_region_reserve(struct hf_pool *pool, const struct hf_pool_params *params);
void hf_region_release(struct hf_pool *pool);

/* memset() and memcpy() for a region. Copies are between blocks, which are aligned. */
void hf_region_fill(const struct hf_pool *pool, void *to, u8 byte, size_t bytes);
void hf_region_copy(const struct hf_pool *pool, void *to, const void *from, size_t bytes);

#endif /* _HALFFIT_REGION_H */
