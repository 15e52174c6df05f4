/* SPDX-License-Identifier: GPL-2.0-only */
/* HF_POOL_DEBUG, tracing, and looking inside a pool. */
#ifndef _HALFFIT_DEBUG_H
#define _HALFFIT_DEBUG_H

#include <linux/kasan.h>

#include "../pool.h"

#define HF_MAX_SITES		256
#define HF_SITE_NAME_MAX	200

/* What a debug block's header says. */
struct hf_track {
	unsigned int site;	/* in the pool's table of call sites */
	size_t size;
};

/* sites.c: these four are bounded, and for any context. */
struct hf_track hf_new_track(struct hf_pool *pool, size_t size, unsigned long caller);
void hf_count_at_site(struct hf_pool *pool, unsigned int site, int blocks);
void hf_note_free(struct hf_pool *pool, const void *payload, unsigned long caller);
unsigned long hf_freed_by(struct hf_pool *pool, const void *payload);

struct hf_sites *hf_sites_create(void);
void hf_sites_destroy(struct hf_sites *sites);
const char *hf_site_name(struct hf_pool *pool, unsigned int site, char name[HF_SITE_NAME_MAX]);
void hf_sites_forget_code(struct hf_pool *pool, struct module *module, bool only_init);

/* poison.c */
bool hf_debug_init_chunk(struct hf_pool *pool, struct hf_chunk *chunk, bool may_sleep);
void hf_kasan_unpoison(struct hf_pool *pool, struct hf_chunk *chunk);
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

/* slow.c */
void *hf_alloc_untraced(struct hf_pool *pool, size_t size, unsigned int how, unsigned long caller,
			size_t align, size_t *usable);
void *hf_alloc_slow(struct hf_pool *pool, size_t size, unsigned int how, unsigned long caller,
		    size_t align);
void *hf_fail_traced(struct hf_pool *pool, size_t size, unsigned long caller, size_t align);
void hf_free_slow(struct hf_pool *pool, void *ptr, unsigned long caller, bool wait);
void hf_free_not_live(struct hf_region *region, void *payload, unsigned long caller);

/* stats.c */
struct hf_class_stats {
	size_t slots;
	size_t live;
	size_t peak;
	size_t peak_request;
	u64 allocs;
	u64 full;
};

struct hf_class_stats hf_read_class(struct hf_arena *class);

/* walk.c */
struct hf_walk_entry {
	struct hf_block_info block;	/* its offset is in the whole pool's capacity */
	struct hf_region *region;
	struct hf_track track;		/* this and the next are for a live debug block */
	bool red_zone_hit;
};

typedef void hf_visit_t(const struct hf_walk_entry *entry, void *data);

int hf_pool_walk(struct hf_pool *pool, hf_visit_t *visit, void *data);

/* leaks.c */
struct hf_leak {
	size_t blocks;
	size_t bytes;
	char name[HF_SITE_NAME_MAX];
};

int hf_leaks(struct hf_pool *pool, struct hf_leak **result);

#endif /* _HALFFIT_DEBUG_H */
