/* SPDX-License-Identifier: GPL-2.0-only */
/* What the files of this directory offer each other, the subdirectories and the module. */
#ifndef _HALFFIT_INTERNAL_H
#define _HALFFIT_INTERNAL_H

#include <linux/kasan.h>

#include "log/report.h"
#include "pool.h"

/* Padding after what one CPU writes: prefetchers reach past a cache line, into the next CPU's. */
#define HF_CPU_GAP	1024

/* An arena, and where its segment lies in a region that all arenas share. */
struct hf_share {
	struct hf_arena *arena;
	size_t offset;
	size_t bytes;
};

static inline unsigned int hf_nr_arenas(const struct hf_pool *pool)
{
	return pool->nr_classes + pool->nr_heaps;
}

static inline struct hf_share *hf_shares_end(const struct hf_pool *pool)
{
	return pool->shares + hf_nr_arenas(pool);
}

/* The arena whose @index is @n. */
static inline struct hf_arena *hf_arena_at(struct hf_pool *pool, unsigned int n)
{
	return n < pool->nr_classes ? &pool->classes[n] : pool->shares[n].arena;
}

static inline bool hf_is_debug(const struct hf_pool *pool)
{
	return HF_WITH_DEBUG && pool->flags & HF_POOL_DEBUG;
}

static inline bool hf_is_dma(const struct hf_pool *pool)
{
	return HF_WITH_DMA && IS_ENABLED(CONFIG_HAS_DMA) && pool->flags & HF_POOL_DMA;
}

static inline bool hf_may_grow(const struct hf_pool *pool)
{
	return HF_WITH_GROWTH && pool->regions.max_nr > 1;
}

/* A debug pool's tags, links and red zones are poisoned for KASAN, except between these two. */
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

/* A debug block starts with a header, so the driver's pointer is not the block's payload. */
static inline void *hf_payload_of(const struct hf_pool *pool, const void *ptr)
{
	return (void *)ptr - hf_data_offset(hf_is_debug(pool));
}

static inline void *hf_pointer_to(const struct hf_pool *pool, const void *payload)
{
	return (void *)payload + hf_data_offset(hf_is_debug(pool));
}

static inline bool hf_has_slots(const struct hf_segment *segment)
{
	return hf_is_class(segment->arena);
}

static inline struct hf_slots *hf_slots_of(struct hf_segment *segment)
{
	return &to_class_segment(segment)->slots;
}

static inline struct hf_heap *hf_heap_of(struct hf_segment *segment)
{
	return &to_heap_segment(segment)->member.heap;
}

static inline bool hf_segment_contains(const struct hf_segment *segment, const void *addr)
{
	return (unsigned long)addr - (unsigned long)segment->mem < segment->bytes;
}

/* The bytes that the segment's blocks can take up. */
static inline size_t hf_segment_capacity(struct hf_segment *segment)
{
	if (hf_has_slots(segment))
		return hf_slots_of(segment)->count * hf_slots_of(segment)->stride;
	return hf_heap_capacity(hf_heap_of(segment));
}

static inline size_t hf_heap_free_bytes(const struct hf_heap_arena *heap)
{
	return heap->capacity - heap->arena.used * HF_UNIT;
}

/* Whether less than @period has passed since @then, in jiffies. It bears any age of @then. */
static inline bool hf_is_recent(unsigned long then, unsigned long period)
{
	return time_in_range_open(jiffies, then, then + period);
}

/* The bits of a call's mode. */
#define HF_NO_WAIT	BIT(0)	/* only try each lock */
#define HF_ZERO		BIT(1)	/* clear the block */
#define HF_POISONING	BIT(2)	/* in a debug pool: the block comes claimed */
#define HF_ONLY_TRY	BIT(3)	/* without room, return NULL and count no failure */
#define HF_NO_NOTE	BIT(4)	/* without room, do not ask for a region */
#define HF_NO_SLEEP	BIT(5)	/* for the log: the caller could not grow the pool with its gfp */
/* An allocation sets these on its way. */
#define HF_NEWS		BIT(6)	/* it has left a note, so it must kick the pool */
#define HF_UNLOGGED	BIT(7)	/* it has met a held lock or damage, and not a lack of room */
#define HF_SPILL	BIT(8)	/* its class has passed it on to the spare room */
#define HF_BORROWING	BIT(9)	/* it is trying another CPU's heap */

/*
 * The mode of a caller that adds a region itself if it gets NULL. If the spare room serves it, it
 * adds none, so there the class has to ask.
 */
static inline unsigned int hf_try_before_growing(const struct hf_pool *pool)
{
	return pool->nr_classes && pool->heap ? HF_ONLY_TRY : HF_ONLY_TRY | HF_NO_NOTE;
}

static inline bool hf_is_valid(const struct hf_pool *pool, size_t size, size_t align,
			       const dma_addr_t *dma)
{
	return size && is_power_of_2(align) && (!dma || hf_is_dma(pool));
}

/* Without the check, might_sleep() would be a call on the way to a block that is already there. */
static inline void hf_might_sleep_if_checked(gfp_t gfp)
{
	if (IS_ENABLED(CONFIG_DEBUG_ATOMIC_SLEEP))
		might_sleep_if(gfpflags_allow_blocking(gfp));
}

/* alloc.c */
void *hf_alloc(struct hf_pool *pool, size_t size, unsigned long caller);
void *hf_alloc_from_class(struct hf_arena *class, size_t size, dma_addr_t *dma, unsigned int mode,
			  unsigned long caller);
void *hf_alloc_without_class(struct hf_pool *pool, size_t size, size_t align, dma_addr_t *dma,
			     unsigned int mode, unsigned long caller);
void *hf_clear(struct hf_pool *pool, void *ptr, size_t bytes);

/* wrappers.c */
void *hf_alloc_untraced(struct hf_pool *pool, size_t size, size_t align, dma_addr_t *dma,
			unsigned int mode, unsigned long caller);
void *hf_alloc_wrapped(struct hf_pool *pool, size_t size, size_t align, dma_addr_t *dma,
		       unsigned int mode, unsigned long caller);
void *hf_alloc_or_grow(struct hf_pool *pool, size_t size, size_t align, dma_addr_t *dma, gfp_t gfp,
		       unsigned long caller);
size_t hf_served_bytes(struct hf_pool *pool, void *ptr);

/* claim.c */
void hf_free_slow(struct hf_pool *pool, void *ptr, unsigned int mode, unsigned long caller);
size_t hf_claim(struct hf_segment *segment, void *payload, bool wait);
bool hf_put_claimed(struct hf_segment *segment, void *payload, unsigned long caller);
void hf_free_claimed(struct hf_segment *segment, void *payload, size_t usable, bool wait,
		     unsigned long caller);

/* deferred.c */
void hf_drain_batch(struct hf_pool *pool);
void hf_drain(struct hf_pool *pool);
void hf_drain_and_recover(struct hf_pool *pool);

/* index.c */
int hf_index_cache_create(void);
void hf_index_cache_destroy(void);
void hf_index_init(struct hf_index *index);
void hf_index_destroy(struct hf_index *index);
int hf_index_insert(struct hf_index *index, struct hf_segment *segment, gfp_t gfp, int nid);
void hf_index_remove(struct hf_index *index, struct hf_segment *segment);
struct hf_segment *hf_index_find(struct hf_index *index, const void *addr);

/* walk.c */

/* What a debug block's header says. */
struct hf_track {
	unsigned int site;	/* in the pool's table of call sites */
	size_t size;
};

struct hf_walk_entry {
	struct hf_block_info block;	/* its offset is in the whole pool's capacity */
	struct hf_segment *segment;
	struct hf_track track;		/* this field and the next are for a live debug block */
	bool red_zone_hit;
};

typedef void hf_visit_t(const struct hf_walk_entry *entry, void *data);

int hf_pool_walk(struct hf_pool *pool, hf_visit_t *visit, void *data);

/* plan.c: how a pool's first region is divided between its classes and its heaps. */
struct hf_plan {
	size_t size;
	size_t first_class;	/* this field and the next are offsets in the region */
	size_t first_heap;
	size_t heap_size;	/* of each heap */
	unsigned int nr_heaps;
	unsigned int nr_classes;
	struct hf_class classes[HF_MAX_CLASSES];
};

int hf_plan(const struct hf_pool_params *params, struct hf_plan *plan);

/* arena.c */
int hf_arenas_create(struct hf_pool *pool, const struct hf_plan *plan,
		     unsigned int reserve_percent);
void hf_arenas_destroy(struct hf_pool *pool);

/* Raise the pool's interrupt, unless it is pending already. Only hf_fail() needs it inline. */
static __always_inline void __hf_kick(struct hf_pool *pool)
{
	/*
	 * A CPU that is going offline may have run its irq_works for the last time. This one
	 * would be stuck there, so registry.c kicks all pools once the CPU is gone.
	 */
	if (unlikely(!cpu_online(raw_smp_processor_id())))
		return;
	atomic_inc(&pool->work.kicks);
	if (!irq_work_queue(&pool->work.irq_work))
		atomic_dec(&pool->work.kicks);
}

/* kick.c: for any context, under any lock. */
void hf_kick(struct hf_pool *pool);
void hf_kick_to_finish(struct hf_pool *pool);

/* Have the next hf_kick() look at @arena. Returns the bit of the mode that says so. */
static inline unsigned int hf_mark_noted(struct hf_arena *arena)
{
	set_bit(arena->index, arena->pool->work.noted);
	return HF_NEWS;
}

/* work.c */

/*
 * Unbound, so that a CPU which a real-time task keeps busy holds nothing up. A disk's driver may
 * need the work to run when memory is short, and may wait for it from a workqueue of its own.
 */
#define HF_WORKQUEUE_FLAGS	(WQ_UNBOUND | WQ_HIGHPRI | WQ_MEM_RECLAIM)

int hf_workqueue_create(void);
void hf_workqueue_destroy(void);
int hf_work_init(struct hf_pool *pool);
void hf_work_flush(struct hf_pool *pool);
void hf_work_exit(struct hf_pool *pool);

/* names.c */
int hf_name_reserve(struct hf_pool *pool);
void hf_name_release(struct hf_pool *pool);

/* registry.c */

/* How the module shows each pool to user space. */
struct hf_view {
	void (*add)(struct hf_pool *pool);
	void (*remove)(struct hf_pool *pool);
};

int hf_registry_init(const struct hf_view *view);
void hf_registry_exit(void);
int hf_register(struct hf_pool *pool);
void hf_hide(struct hf_pool *pool);
void hf_unregister(struct hf_pool *pool);
void hf_visit_pools(void (*visit)(struct hf_pool *pool, void *data), void *data);

/* create.c */
struct hf_pool *hf_create(const struct hf_pool_params *params, enum hf_owner owner,
			  struct device *devres_dev);

/* destroy.c */
void hf_free_pool(struct hf_pool *pool);
void hf_release_managed(void *data);

#endif /* _HALFFIT_INTERNAL_H */
