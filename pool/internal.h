/* SPDX-License-Identifier: GPL-2.0-only */
/* What the files of this directory offer each other, the subdirectories and the module. */
#ifndef _HALFFIT_INTERNAL_H
#define _HALFFIT_INTERNAL_H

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

static inline bool hf_is_debug(const struct hf_pool *pool)
{
	return pool->flags & HF_POOL_DEBUG;
}

static inline bool hf_is_dma(const struct hf_pool *pool)
{
	return IS_ENABLED(CONFIG_HAS_DMA) && pool->flags & HF_POOL_DMA;
}

static inline bool hf_may_grow(const struct hf_pool *pool)
{
	return pool->regions.max_nr > 1;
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

/* fast.c */
void *hf_alloc(struct hf_pool *pool, size_t size, unsigned long caller);

/* alloc.c: the slow path of an allocation. */

#define HF_NO_WAIT	BIT(0)	/* only try each lock */
#define HF_FOR_DEVICE	BIT(1)	/* align the device's address, not the pointer */
#define HF_MAY_GROW	BIT(2)	/* add a region within the call if there is no room */

struct hf_alloc_request {
	size_t size;
	size_t align;
	unsigned long caller;
	gfp_t gfp;			/* 0 unless the driver gave one */
	u8 mode;			/* the bits above */

	/* The slow path fills in the rest. */
	bool contended;			/* an arena was locked, and the call could not wait */
	bool found_damage;
	bool has_asked;			/* for a region, so the pool has to be kicked */
	enum hf_reason reason;		/* why @arena had no room */
	unsigned int generation;	/* of @arena, at the time */
	struct hf_arena *arena;		/* the first that had no room */
	struct hf_segment *segment;	/* that served the request */
	dma_addr_t dma;
};

void *hf_alloc_request(struct hf_pool *pool, struct hf_alloc_request *req);
void *hf_alloc_untraced(struct hf_pool *pool, struct hf_alloc_request *req);
void *hf_alloc_slow(struct hf_pool *pool, size_t size, size_t align, dma_addr_t *dma,
		    unsigned int mode, unsigned long caller);
size_t hf_served_bytes(struct hf_pool *pool, void *ptr);
void hf_update_segment(struct hf_heap_segment *segment, unsigned long caller);
void hf_count_failure(struct hf_pool *pool, size_t size);
void hf_note_request(struct hf_pool *pool, size_t size);

/* zalloc.c */
void *hf_clear(struct hf_pool *pool, void *ptr, unsigned long caller);

/* free.c: the slow path of a free. */
void hf_free_slow(struct hf_pool *pool, void *ptr, unsigned int mode, unsigned long caller);
void hf_free_found_damage(struct hf_pool *pool, void *ptr, unsigned long caller);
size_t hf_claim(struct hf_segment *segment, void *payload, bool wait);
bool hf_put_claimed(struct hf_segment *segment, void *payload, unsigned long caller);
void hf_free_claimed(struct hf_segment *segment, void *payload, size_t usable, bool wait,
		     unsigned long caller);

/* deferred.c */
void hf_defer_claimed(struct hf_segment *segment, void *payload);
void hf_drain_batch(struct hf_pool *pool);
void hf_drain(struct hf_pool *pool);
void hf_drain_and_recover(struct hf_pool *pool);

/* realloc.c */
size_t hf_usable_size(struct hf_pool *pool, const void *ptr, enum hf_error call,
		      unsigned long caller);

/* index.c */
int hf_index_cache_create(void);
void hf_index_cache_destroy(void);
void hf_index_init(struct hf_index *index);
void hf_index_destroy(struct hf_index *index);
int hf_index_insert(struct hf_index *index, struct hf_segment *segment, gfp_t gfp, int nid);
void hf_index_remove(struct hf_index *index, struct hf_segment *segment);
struct hf_segment *hf_index_find(struct hf_index *index, const void *addr);

/* stats.c */
struct hf_arena_stats {
	size_t capacity;	/* this field and the next two count slots in a class, else bytes */
	size_t used;
	size_t peak;
	size_t peak_request;
	u64 allocs;
	u64 frees;
	u64 full;
};

struct hf_arena_stats hf_read_arena(struct hf_arena *arena);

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

/* work.c */
enum hf_pending {
	HF_PENDING_FINISH,	/* there is a report to print, or a free to finish */
	HF_PENDING_GROWTH,	/* an arena has asked for a region */
	HF_PENDING_RELEASE,	/* a region is unpublished, and has to be freed */
	HF_PENDING_TRIM,	/* the shrinker has found an oversized region */
};

int hf_workers_create(void);
void hf_workers_destroy(void);
void hf_work_init(struct hf_pool *pool);
void hf_kick(struct hf_pool *pool, enum hf_pending what);
void hf_flush_release(struct hf_pool *pool);
void hf_work_flush(struct hf_pool *pool);
void hf_work_exit(struct hf_pool *pool);

/* names.c */
int hf_name_reserve(struct hf_pool *pool);
void hf_name_release(struct hf_pool *pool);

/* registry.c */
int hf_registry_init(void);
void hf_registry_exit(void);
int hf_register(struct hf_pool *pool);
void hf_hide(struct hf_pool *pool);
void hf_unregister(struct hf_pool *pool);

/* debugfs/files.c */
void hf_debugfs_add(struct hf_pool *pool);

/* create.c */
struct hf_pool *hf_create(const struct hf_pool_params *params, enum hf_owner owner,
			  struct device *devres_dev);

/* destroy.c */
void hf_free_pool(struct hf_pool *pool);
void hf_release_managed(void *data);

#endif /* _HALFFIT_INTERNAL_H */
