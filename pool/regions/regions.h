/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * How a pool gets a region's memory, and gives it back. Creation and growth/ both say what they
 * want in a struct hf_region_spec, and then take two steps:
 *
 *	hf_region_create()	plans the allocation (source.c), allocates the memory (memory.c),
 *				and prepares the segments (region.c). It holds no lock.
 *	hf_region_publish()	hands the region to its arenas, if the pool's limits allow that.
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
	struct llist_node leaving;	/* this field and the next are for growth/release.c */
	unsigned long keep_until;	/* in jiffies: it stays until then, unless it gets used */
	enum hf_memory_type type:8;
	bool initial;			/* the pool started with it, so it is never released */
	unsigned int nr_segments;
	struct hf_segment *segments[];
};

/* Who adds a region. Only source.c tells them apart. */
enum hf_grower {
	HF_BY_CREATION,
	HF_BY_CALLER,		/* hf_pool_alloc_or_grow() and hf_pool_grow() */
	HF_BY_THREAD,		/* halffit_grow: it can sleep, but takes only memory that is free */
	HF_BY_WORK,		/* the workqueue halffit_reclaim */
};

/* How a region's memory is allocated. */
struct hf_source {
	enum hf_memory_type type;
	gfp_t gfp;		/* for the page allocator, the slab and the DMA API */
	gfp_t scope;		/* what the kernel's own allocations on our behalf may do */
	int node;		/* of vmalloc'd memory, unless its arena has a node */
	bool may_sleep;
	bool may_vmalloc;	/* the bookkeeping */
	bool needs_margin;	/* see margin.c */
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
 *	-EAGAIN		halffit_grow would have to wait for the memory
 */
struct hf_region_spec {
	enum hf_grower by;
	gfp_t gfp;
	struct hf_arena *arena;		/* that needs the region, if any does */
	size_t bytes;
	bool shared;			/* every arena gets a segment, and not only @arena */
	bool initial;			/* the pool is being created */
	bool for_request;		/* a request has found no room */
	bool may_be_smaller;		/* a smaller region would do, so try less hard */
	void *mem;			/* the driver's .mem */
	struct hf_source source;	/* hf_region_create() fills it in */
};

/* Whether the pool's limits allow a further region of @bytes. Exact under pool->regions.lock. */
static inline bool hf_within_limits(const struct hf_pool *pool, size_t bytes)
{
	const struct hf_regions *regions = &pool->regions;

	return READ_ONCE(regions->nr) < regions->max_nr &&
	       (!regions->max_bytes || bytes <= regions->max_bytes - READ_ONCE(regions->bytes));
}

/* initial.c */
int hf_add_initial_regions(struct hf_pool *pool, void *mem);

/* region.c */
struct hf_region *hf_region_create(struct hf_pool *pool, struct hf_region_spec *spec);
size_t hf_region_destroy(struct hf_pool *pool, struct hf_region *region);
size_t hf_bookkeeping_bytes(const struct hf_pool *pool, const struct hf_region_spec *spec);

/* publish.c */
int hf_region_publish(struct hf_pool *pool, struct hf_region *region,
		      const struct hf_region_spec *spec);
struct hf_region *hf_visit_next_region(struct hf_pool *pool);

/* source.c */
int hf_plan_source(struct hf_pool *pool, struct hf_region_spec *spec, long pages);
size_t hf_largest_step(const struct hf_pool *pool, const struct hf_region_spec *spec);

/* memory.c */
void *hf_bookkeeping_alloc(const struct hf_source *source, size_t size, int node);
int hf_memory_alloc(struct hf_pool *pool, struct hf_region *region,
		    const struct hf_region_spec *spec);
bool hf_memory_free(struct hf_pool *pool, struct hf_region *region);

/* The node of the arena that gets the byte at @offset. Only a per-CPU pool's nodes differ. */
static inline int hf_node_at(struct hf_pool *pool, const struct hf_region_spec *spec, size_t offset)
{
	size_t n;

	if (!spec->shared)
		return spec->arena->node;
	n = pool->by_cpu ? offset / pool->shares[0].bytes : 0;
	return pool->shares[min_t(size_t, n, hf_nr_arenas(pool) - 1)].arena->node;
}

/* Only kvmalloc() maps huge pages. It rounds up to them, and leaves small sizes to kmalloc(). */
static inline bool hf_suits_huge_pages(size_t bytes)
{
	return IS_ENABLED(CONFIG_HAVE_ARCH_HUGE_VMALLOC) && !(bytes % PMD_SIZE) &&
	       bytes > KMALLOC_MAX_SIZE && bytes <= INT_MAX;
}

/* margin.c */
long hf_available_pages(const struct hf_pool *pool);
bool hf_begin_taking(const struct hf_pool *pool, long pages);
void hf_end_taking(long pages, bool taken);
void hf_return_pages(long pages);
bool hf_escape_mempolicy(int *node, size_t bytes);
bool hf_memory_is_plentiful(long pages);
size_t hf_vmalloc_limit(void);
bool hf_fits_vmalloc_limit(size_t bytes);
void hf_count_vmalloc(size_t bytes, int sign);

/* Up to this size, a pool or a caller's step gets its pages as kmalloc() would. */
#define HF_SMALL_BYTES	SZ_1M

/* explain.c */
void hf_explain_failure(struct hf_pool *pool, const struct hf_region_spec *spec, int err);

#endif /* _HALFFIT_REGIONS_H */
