/* SPDX-License-Identifier: GPL-2.0-only */
/* What HF_POOL_DEBUG adds around each block. */
#ifndef _HALFFIT_DEBUG_H
#define _HALFFIT_DEBUG_H

#include <linux/kasan.h>

#include "pool.h"

/* What a block's header says. */
struct hf_label {
	unsigned long site;
	size_t size;
};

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
void hf_debug_arm(struct hf_pool *pool, void *payload, size_t usable, struct hf_label label);
struct hf_label hf_debug_disarm(struct hf_pool *pool, void *payload, size_t usable,
				unsigned long caller);
void hf_debug_poison(struct hf_pool *pool, void *from, size_t bytes);

/* And these a live block's. */
struct hf_label hf_debug_label(const void *payload, size_t usable);
void hf_debug_relabel(void *payload, unsigned long site, unsigned long new);
bool hf_debug_intact(const void *payload, size_t size, size_t red_bytes);
void hf_debug_report(struct hf_pool *pool, void *payload, struct hf_label label,
		     unsigned long caller);

#endif /* _HALFFIT_DEBUG_H */
