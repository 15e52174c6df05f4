/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * How a pool gets its regions, and how it gives them back.
 *
 * Several contexts can grow a pool at once, and none of them waits for another. Each allocates
 * its region with no lock held, and then publishes it, unless another has ended the same shortage
 * meanwhile. So an interrupt can add a region while a task is in reclaim for one, and reclaim
 * can wait for a disk whose driver needs the pool to grow.
 *
 * "Taking and returning memory" in docs/design.md has the rules in one table.
 */
#ifndef _HALFFIT_REGIONS_H
#define _HALFFIT_REGIONS_H

#include "../internal.h"

enum hf_memory_type {
	HF_CALLERS_MEMORY,	/* the driver brought it as .mem */
	HF_DMA_MEMORY,		/* dma_alloc_coherent() */
	HF_VMALLOC_MEMORY,	/* vmalloc() */
	HF_VMAP_MEMORY,		/* single pages, and vmap() */
	HF_LINEAR_MEMORY,	/* contiguous pages, for a caller that cannot sleep */
};

struct hf_region {
	void *mem;
	size_t bytes;
	size_t offset;			/* by which the log names its first byte */
	dma_addr_t dma;
	union {
		struct page **pages;	/* of HF_VMAP_MEMORY */
		u64 dma_mask;		/* that the device had when this was allocated */
	};
	struct hf_mappings *mappings;	/* once user space has mapped one of its blocks */
	struct list_head list;
	struct llist_node released;
	enum hf_memory_type type:8;
	bool initial;			/* the pool started with it, so it is never released */
	unsigned int nr_segments;
	struct hf_segment *segments[];
};

/* Who adds a region. */
enum hf_grower {
	HF_BY_CREATION,
	HF_BY_CALLER,		/* hf_pool_alloc_or_grow() and hf_pool_grow() */
	HF_BY_THREAD,		/* halffit_grow, which takes only memory that is free */
	HF_BY_WORK,
};

/*
 * A region that is to be added. That fails with one of these:
 *
 *	-ENOMEM		the kernel has too little memory
 *	-ENOBUFS	the kernel has no such piece of coherent DMA memory
 *	-EDQUOT		the pools have their share of a 32-bit machine's vmalloc space
 *	-ENODEV		the device is unbound or gone
 *	-EINTR		the caller was killed
 *	-ENOSPC		the pool's limit does not allow the region
 *	-EAGAIN		halffit_grow leaves this region to the work
 *	-EALREADY	another context has added a region to @requester
 */
struct hf_growth {
	enum hf_grower by;
	gfp_t gfp;
	struct hf_arena *requester;	/* if any, the region is not needed once this arena's */
	unsigned int generation;	/* generation differs from this one */
	bool for_request;		/* a request has found no room; otherwise it is a refill */

	struct hf_arena *arena;		/* that gets the region; or NULL, and all share it */
	size_t bytes;
	bool optional;			/* a smaller region would do, so try less hard */
	void *mem;			/* the driver's .mem */
};

/* request.c: the caller holds the arena's lock. True means that it must kick HF_PENDING_GROWTH. */
bool hf_request_region(struct hf_arena *arena, size_t bytes, enum hf_reason reason);
bool hf_request_refill(struct hf_arena *arena);
bool hf_region_was_added(struct hf_arena *arena, size_t bytes);
void hf_arm_watermark(struct hf_arena *arena);
/* These need no lock. */
enum hf_reason hf_growth_reason(const struct hf_pool *pool, size_t bytes);
size_t hf_backoff_bytes(const struct hf_backoff *backoff);
void hf_start_backoff(struct hf_backoff *backoff, size_t bytes);

/* The smallest region that is of any use to @arena. */
static inline size_t hf_min_region_of(const struct hf_arena *arena)
{
	return hf_min_region(&arena->supply);
}

/* How many bytes max_bytes still allows. */
static inline size_t hf_room_below_limit(const struct hf_pool *pool)
{
	return pool->regions.max_bytes - READ_ONCE(pool->regions.bytes);
}

/* grow.c */
int hf_add_initial_regions(struct hf_pool *pool, void *mem);
int hf_grow_for_caller(struct hf_arena *arena, size_t bytes, unsigned int generation, gfp_t gfp);
int hf_grow_by(struct hf_arena *arena, size_t bytes);
bool hf_grow_from_free_memory(struct hf_pool *pool);
void hf_grow_with_reclaim(struct hf_pool *pool);

/* explain.c */
void hf_explain_failure(struct hf_pool *pool, const struct hf_growth *growth, int err);

/* publish.c */
int hf_add_region(struct hf_pool *pool, const struct hf_growth *growth);

/* region.c */
size_t hf_bookkeeping_bytes(const struct hf_pool *pool, const struct hf_growth *growth);
struct hf_region *hf_region_create(struct hf_pool *pool, const struct hf_growth *growth);
size_t hf_region_destroy(struct hf_pool *pool, struct hf_region *region);

/* margin.c */
long hf_available_pages(const struct hf_pool *pool);
bool hf_needs_margin(const struct hf_pool *pool, const struct hf_growth *growth);
bool hf_reserve_pages(const struct hf_pool *pool, long pages);
void hf_unreserve_pages(long pages, bool allocated);
void hf_return_pages(long pages);
bool hf_escape_mempolicy(int *node, size_t bytes);
bool hf_memory_is_plentiful(void);
size_t hf_vmalloc_limit(void);
bool hf_fits_vmalloc_limit(size_t bytes);
void hf_count_vmalloc(long bytes);

/* memory.c */
gfp_t hf_page_gfp(const struct hf_pool *pool, const struct hf_growth *growth);
void *hf_bookkeeping_alloc(const struct hf_pool *pool, const struct hf_growth *growth, size_t size,
			   int node);
int hf_memory_alloc(struct hf_pool *pool, struct hf_region *region, const struct hf_growth *growth);
bool hf_memory_free(struct hf_pool *pool, struct hf_region *region);

/* shrink.c */
size_t hf_idle_bytes(struct hf_pool *pool);
bool hf_make_room(struct hf_pool *pool, size_t need, size_t step, bool for_request);
size_t hf_try_shrink(struct hf_pool *pool, size_t goal);
size_t hf_shrink(struct hf_pool *pool);
size_t hf_free_released(struct hf_pool *pool);

/* shrinker.c */
int hf_shrinker_init(void);
void hf_shrinker_exit(void);
void hf_shrinker_add(struct hf_pool *pool);
void hf_shrinker_remove(struct hf_pool *pool);
void hf_might_reclaim(gfp_t gfp);

/* oom.c */
void hf_oom_init(void);
void hf_oom_exit(void);
void hf_count_unpublished(size_t bytes);
void hf_count_freed(size_t bytes);
unsigned long hf_read_freed_pages(void);
unsigned long hf_wait_for_freed_pages(void);

#endif /* _HALFFIT_REGIONS_H */
