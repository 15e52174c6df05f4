/* SPDX-License-Identifier: GPL-2.0-only */
/* What HF_POOL_DEBUG adds: red zones, poison, call sites and fault injection. */
#ifndef _HALFFIT_DEBUG_H
#define _HALFFIT_DEBUG_H

#include <linux/kasan.h>

#include "../internal.h"

#define HF_MAX_SITES		256
#define HF_SITE_NAME_MAX	200

/* sites.c: these five are bounded, and for any context. */
struct hf_track hf_new_track(struct hf_pool *pool, size_t size, unsigned long caller);
void hf_count_at_site(struct hf_pool *pool, unsigned int site, int blocks);
void hf_note_free(struct hf_pool *pool, const void *payload, size_t usable, unsigned long caller);
unsigned long hf_freed_around(struct hf_pool *pool, const void *addr, const void **payload);
unsigned long hf_freed_by(struct hf_pool *pool, const void *payload);

struct hf_sites *hf_sites_create(void);
void hf_sites_destroy(struct hf_sites *sites);
const char *hf_site_name(struct hf_pool *pool, unsigned int site, char name[HF_SITE_NAME_MAX]);
void hf_sites_forget_code(struct hf_pool *pool, struct module *module, bool only_init);

/* poison.c */
bool hf_debug_init_region(struct hf_pool *pool, struct hf_region *region, bool may_sleep);
void hf_kasan_unpoison(struct hf_pool *pool, struct hf_region *region);
/* These take a claimed block's payload, and its size. */
void hf_debug_poison(struct hf_pool *pool, void *from, size_t bytes);
void hf_debug_check_poison(struct hf_pool *pool, void *from, size_t bytes, unsigned long caller);
void hf_debug_init_block(struct hf_pool *pool, void *payload, size_t usable, struct hf_track track);
struct hf_track hf_debug_check_block(struct hf_pool *pool, void *payload, size_t usable,
				     unsigned long caller);
/* And these a live block's. */
struct hf_track hf_debug_track(const void *payload, size_t usable);
bool hf_debug_intact(const void *payload, size_t size, size_t red_bytes);
void hf_report_red_zone(struct hf_pool *pool, const void *payload, struct hf_track track,
			unsigned long caller);

/* Tags, links and red zones are poisoned for KASAN, except between these two. */
static inline void hf_kasan_disable(const struct hf_pool *pool)
{
	if (hf_is_debug(pool))
		kasan_disable_current();
}

static inline void hf_kasan_enable(const struct hf_pool *pool)
{
	if (hf_is_debug(pool))
		kasan_enable_current();
}

/* Between these two, a call may look up a segment by address, and read any part of that segment. */
static inline void hf_begin_access(const struct hf_pool *pool)
{
	rcu_read_lock();
	hf_kasan_disable(pool);
}

static inline void hf_end_access(const struct hf_pool *pool)
{
	hf_kasan_enable(pool);
	rcu_read_unlock();
}

/* faults.c */
#ifdef CONFIG_FAULT_INJECTION
void hf_faults_init(struct hf_pool *pool);
bool hf_debug_should_fail(struct hf_pool *pool, size_t size);
#else
static inline void hf_faults_init(struct hf_pool *pool)
{
}

static inline bool hf_debug_should_fail(struct hf_pool *pool, size_t size)
{
	return false;
}
#endif

/* leaks.c */
struct hf_leak {
	size_t blocks;
	size_t bytes;
	char name[HF_SITE_NAME_MAX];
};

int hf_leaks(struct hf_pool *pool, struct hf_leak **result);

#endif /* _HALFFIT_DEBUG_H */
