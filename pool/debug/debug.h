/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * CONFIG_HALFFIT_DEBUG: what HF_POOL_DEBUG adds, which is red zones, poison, call sites and fault
 * injection. This is all that the rest of the module knows of it.
 */
#ifndef _HALFFIT_DEBUG_H
#define _HALFFIT_DEBUG_H

#include "../internal.h"

#define HF_MAX_SITES		256
#define HF_SITE_NAME_MAX	200

struct hf_leak {
	size_t blocks;
	size_t bytes;
	char name[HF_SITE_NAME_MAX];
};

#if HF_WITH_DEBUG

/* sites.c: these five are bounded, and for any context. */
struct hf_track hf_new_track(struct hf_pool *pool, size_t size, unsigned long caller);
void hf_count_at_site(struct hf_pool *pool, unsigned int site, int blocks);
void hf_remember_free(struct hf_pool *pool, const void *payload, size_t usable,
		      unsigned long caller);
unsigned long hf_freed_around(struct hf_pool *pool, const void *addr, const void **payload);
unsigned long hf_freed_by(struct hf_pool *pool, const void *payload);

int hf_debug_create(struct hf_pool *pool);
void hf_debug_destroy(struct hf_pool *pool);
const char *hf_site_name(struct hf_pool *pool, unsigned int site, char name[HF_SITE_NAME_MAX]);
void hf_sites_forget_code(struct hf_pool *pool, struct module *module, bool only_init);

/* poison.c */
void hf_report_poison(struct hf_pool *pool, const void *addr, u8 byte, unsigned long caller);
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

/* leaks.c */
int hf_leaks(struct hf_pool *pool, struct hf_leak **result);
void hf_log_call_sites(struct hf_pool *pool);

#else

static inline int hf_debug_create(struct hf_pool *pool) { return 0; }
static inline void hf_debug_destroy(struct hf_pool *pool) { }
static inline void hf_kasan_unpoison(struct hf_pool *pool, struct hf_region *region) { }
static inline void hf_debug_poison(struct hf_pool *pool, void *from, size_t bytes) { }
static inline void hf_log_call_sites(struct hf_pool *pool) { }
static inline unsigned long hf_freed_by(struct hf_pool *pool, const void *payload) { return 0; }
static inline int hf_leaks(struct hf_pool *pool, struct hf_leak **result) { return -EOPNOTSUPP; }

static inline struct hf_track hf_new_track(struct hf_pool *pool, size_t size, unsigned long caller)
{
	return (struct hf_track){ };
}

static inline void hf_remember_free(struct hf_pool *pool, const void *payload, size_t usable,
				    unsigned long caller)
{
}

static inline void hf_report_poison(struct hf_pool *pool, const void *addr, u8 byte,
				    unsigned long caller)
{
}

static inline const char *hf_site_name(struct hf_pool *pool, unsigned int site,
				       char name[HF_SITE_NAME_MAX])
{
	return "";
}

static inline void hf_sites_forget_code(struct hf_pool *pool, struct module *module, bool only_init)
{
}

static inline bool hf_debug_init_region(struct hf_pool *pool, struct hf_region *region,
					bool may_sleep)
{
	return true;
}

static inline void hf_debug_check_poison(struct hf_pool *pool, void *from, size_t bytes,
					 unsigned long caller)
{
}

static inline void hf_debug_init_block(struct hf_pool *pool, void *payload, size_t usable,
				       struct hf_track track)
{
}

static inline struct hf_track hf_debug_check_block(struct hf_pool *pool, void *payload,
						   size_t usable, unsigned long caller)
{
	return (struct hf_track){ };
}

static inline struct hf_track hf_debug_track(const void *payload, size_t usable)
{
	return (struct hf_track){ };
}

static inline bool hf_debug_intact(const void *payload, size_t size, size_t red_bytes)
{
	return true;
}

static inline void hf_report_red_zone(struct hf_pool *pool, const void *payload,
				      struct hf_track track, unsigned long caller)
{
}

#endif /* HF_WITH_DEBUG */

/* faults.c */
#if HF_WITH_DEBUG && defined(CONFIG_FAULT_INJECTION)
void hf_faults_init(struct hf_pool *pool);
void hf_faults_add_files(struct hf_pool *pool);
bool hf_debug_should_fail(struct hf_pool *pool, size_t size);
#else
static inline void hf_faults_init(struct hf_pool *pool) { }
static inline void hf_faults_add_files(struct hf_pool *pool) { }
static inline bool hf_debug_should_fail(struct hf_pool *pool, size_t size) { return false; }
#endif

#endif /* _HALFFIT_DEBUG_H */
