/* SPDX-License-Identifier: GPL-2.0-only */
/* What the files of this folder offer each other. Each uses only those listed before it. */
#ifndef _HALFFIT_INTERNAL_H
#define _HALFFIT_INTERNAL_H

#undef pr_fmt
#define pr_fmt(fmt) "halffit: " fmt

#include <linux/debugfs.h>
#include <linux/dma-mapping.h>
#include <linux/kasan.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/sched/signal.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include "pool.h"

/* plan.c: how a region is cut into arenas, which are the classes and then the heaps. */
struct hf_plan {
	size_t size;
	size_t first_class, first_heap;	/* offsets in the region */
	size_t heap_size;	/* of each */
	unsigned int nr_heaps, nr_classes;
	struct hf_class classes[HF_MAX_CLASSES];
};

int hf_plan(const struct hf_pool_params *params, struct hf_plan *plan);

/* sites.c */
#define HF_SITE_NAME_MAX	160

unsigned int hf_site_get(struct hf_pool *pool, unsigned long address);
const char *hf_site_name(struct hf_pool *pool, unsigned int site, char name[HF_SITE_NAME_MAX]);
void hf_sites_save_names(struct hf_pool *pool, struct module *module, bool only_init);

/* report.c: all but the last count and record, in bounded time and under any lock. */
void hf_report(struct hf_pool *pool, const struct hf_report *report);
void hf_refuse(struct hf_part *part, void *payload, unsigned long caller, enum hf_error call);
void hf_report_stop(struct hf_part *part, unsigned long caller);
void hf_report_no_room(struct hf_pool *pool, struct hf_arena *class, size_t size,
		       unsigned long caller, bool fits_region);
void hf_reports_print(struct hf_pool *pool, bool last);

/* defer.c: all but the last are for any context, and never wait. */
size_t hf_claim(struct hf_part *part, void *payload);
void hf_defer_claimed(struct hf_part *part, void *payload);
void hf_defer_slot(struct hf_part *part, void *payload, unsigned long caller);
void hf_defer_block(struct hf_part *part, void *payload, unsigned long caller);
bool hf_claim_deferred(struct hf_pool *pool, void *lost, void **payload);

/* arena.c */
typedef void *(hf_alloc_t)(struct hf_pool *pool, size_t size, unsigned long caller, size_t align,
			   unsigned int mode);
hf_alloc_t hf_no_room, hf_no_room_yet;
void *hf_first_full(struct hf_arena *class, size_t size, unsigned long caller, unsigned int mode,
		    hf_alloc_t *spare);
void hf_request_region(struct hf_pool *pool, unsigned int newest);
void *hf_borrow(struct hf_arena *own, size_t size, unsigned long caller, size_t align,
		unsigned int mode);

/* device.c */
int hf_device_get(struct hf_pool *pool, struct device *dev);
void hf_device_put(struct hf_pool *pool);
bool hf_device_usable(const struct hf_pool *pool);

/* debug.c: what a debug block's header says. */
struct hf_track {
	unsigned int site;	/* in the pool's table of call sites */
	size_t size;
};

void hf_debug_init_region(struct hf_pool *pool, void *mem);
void hf_kasan_unpoison(struct hf_pool *pool, void *mem);
bool hf_debug_should_fail(struct hf_pool *pool, size_t size);
/* These take a claimed block's payload, and its size. */
void hf_debug_poison(struct hf_pool *pool, void *from, size_t bytes);
void hf_debug_check_poison(struct hf_pool *pool, void *from, size_t bytes, unsigned long caller);
void hf_debug_init_block(struct hf_pool *pool, void *payload, size_t usable, size_t size, u32 site);
struct hf_track hf_debug_check_block(struct hf_pool *pool, void *payload, size_t usable,
				     unsigned long caller);
/* And these a live block's. */
struct hf_track hf_debug_track(const void *payload, size_t usable);
bool hf_debug_intact(const void *payload, size_t size, size_t red_bytes);

/* Tags, links and red zones are poisoned for KASAN, except between these. */
#define hf_kasan_disable(pool)	(hf_is_debug(pool) ? kasan_disable_current() : (void)0)
#define hf_kasan_enable(pool)	(hf_is_debug(pool) ? kasan_enable_current() : (void)0)

/* memory.c */
void *hf_bookkeeping_alloc(size_t size, int node);
struct hf_region *hf_region_alloc(struct hf_pool *pool, void *mem);
void hf_region_free(struct hf_pool *pool, struct hf_region *region);

/* slow.c */
hf_alloc_t hf_alloc_slow;
void hf_free_slow(struct hf_pool *pool, void *ptr, unsigned long caller, unsigned int mode);

/* region.c */
int hf_add_region(struct hf_pool *pool, void *mem, bool only_if_wanted);
void hf_remove_regions(struct hf_pool *pool);

/* stats.c */
u64 hf_arena_stats(struct hf_arena *arena, struct hf_pool_stats *stats);

/* walk.c */
struct hf_walk_entry {
	struct hf_block_info block;	/* its offset is in the whole pool's capacity */
	struct hf_part *part;
	struct hf_track track;		/* this and the next are for a live debug block */
	bool red_zone_hit;
};

int hf_pool_walk(struct hf_pool *pool,
		 void (*visit)(const struct hf_walk_entry *entry, void *data), void *data);

/* leaks.c */
struct hf_leak {
	size_t blocks, bytes;
	char name[HF_SITE_NAME_MAX];
};

int hf_leaks(struct hf_pool *pool, struct hf_leak **result);

/* work.c */
extern struct workqueue_struct *hf_workqueue;

void hf_work_init(struct hf_pool *pool);
void hf_work_flush(struct hf_pool *pool);
void hf_work_exit(struct hf_pool *pool);

/* registry.c: @show gives a new pool its folder in debugfs. */
int hf_registry_init(void (*show)(struct hf_pool *pool));
void hf_registry_exit(void);
void hf_register(struct hf_pool *pool);
void hf_hide(struct hf_pool *pool);
void hf_unregister(struct hf_pool *pool);

/* create.c: for the owner of a managed pool, which hf_pool_destroy() refuses. */
void hf_release_managed(void *data);

#endif /* _HALFFIT_INTERNAL_H */
