/* SPDX-License-Identifier: GPL-2.0-only */
/* What HF_POOL_DEBUG adds around each block. */
#ifndef _HALFFIT_DEBUG_H
#define _HALFFIT_DEBUG_H

#include <linux/kasan.h>

#include "halffit_pool.h"

#define HF_DEBUG_HEAD	32	/* the caller, the size and a red zone */
#define HF_DEBUG_TAIL	16	/* the least red zone after the data */

/* From a block's payload to the caller's pointer. */
static inline size_t hf_debug_skew(const struct hf_pool *pool)
{
	return hf_debugging(pool) ? HF_DEBUG_HEAD : 0;
}

/* What a pool with these flags adds to each request. */
static inline size_t hf_debug_extra(unsigned int flags)
{
	return flags & HF_POOL_DEBUG ? HF_DEBUG_HEAD + HF_DEBUG_TAIL : 0;
}

/* Tags, links and red zones are poisoned for KASAN, except between these. */
static inline void hf_debug_enter(const struct hf_pool *pool)
{
	if (IS_ENABLED(CONFIG_KASAN_GENERIC) && hf_debugging(pool))
		kasan_disable_current();
}

static inline void hf_debug_leave(const struct hf_pool *pool)
{
	if (IS_ENABLED(CONFIG_KASAN_GENERIC) && hf_debugging(pool))
		kasan_enable_current();
}

void hf_debug_create(struct hf_pool *pool);
void hf_debug_destroy(struct hf_pool *pool);
bool hf_debug_should_fail(struct hf_pool *pool, size_t size);

/* These take a claimed block's payload, and its size. */
void hf_debug_check_poison(struct hf_pool *pool, void *from, size_t bytes,
			   unsigned long caller);
void hf_debug_arm(struct hf_pool *pool, void *payload, size_t usable,
		  size_t size, unsigned long caller);
void hf_debug_disarm(struct hf_pool *pool, void *payload, size_t usable,
		     unsigned long caller, struct hf_extent *was);
void hf_debug_poison(struct hf_pool *pool, void *from, size_t bytes);

/* And these a live block's. */
size_t hf_debug_size(const void *payload, size_t usable);
void hf_debug_describe(const void *payload, size_t usable,
		       struct hf_extent *extent);

#endif /* _HALFFIT_DEBUG_H */
