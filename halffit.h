/* SPDX-License-Identifier: GPL-2.0-only */
/* Memory pools that allocate in bounded time, for any context. */
#ifndef _HALFFIT_H
#define _HALFFIT_H

#include <linux/types.h>

/* What a declaration of a pool uses. halffit_dma_pool.h must not define pr_fmt() for its driver. */
#ifdef __KERNEL__
#include <linux/err.h>
#include <linux/sizes.h>
#ifndef _HALFFIT_DMA_POOL_H
#include <linux/kernel.h>
#endif
#endif

struct device;
struct dma_pool;
struct hf_pool;
struct vm_area_struct;

/* Every block is aligned to at least this. */
#define HF_POOL_ALIGN		16

#define HF_POOL_DEBUG		0x1U
#define HF_POOL_PERCPU		0x2U
#define HF_POOL_GUARANTEED	0x4U
#define HF_POOL_DMA		0x8U
#define HF_POOL_SHRINK		0x10U

/**
 * struct hf_workload - what a driver promises to stay within
 * @live_bytes: the most requested bytes that are live at once
 * @min_size: the smallest request, 1 or more
 * @max_size: the largest request
 */
struct hf_workload {
	size_t live_bytes;
	size_t min_size;
	size_t max_size;
};

/**
 * struct hf_class - slots of one size, in a guaranteed pool
 * @size: the largest request that a slot serves, 1 or more
 * @count: the number of slots that the class starts with, 1 or more
 * @align: the alignment of each slot: 0 for HF_POOL_ALIGN, or a power of two up to PAGE_SIZE
 *
 * A request belongs to the first class that is large enough. The request succeeds
 * while that class has a free slot. A class always has at least @count slots, and
 * growth can add more.
 */
struct hf_class {
	size_t size;
	size_t count;
	size_t align;
};

/**
 * struct hf_pool_params - what to create; leave unused fields zero
 * @name: for the log and debugfs, copied: 1 to 63 printable ASCII characters
 *	without "/", and not "." or ".."
 * @size: the bytes that the pool starts with, from 256 bytes to 16 GiB; on a 32-bit
 *	machine, at most the free vmalloc space. With HF_POOL_GUARANTEED, the bytes
 *	above hf_pool_size_for() are spare room. If such a pool has no @mem, @size may
 *	be 0, and the pool is then sized for its classes plus @spare_bytes.
 * @mem: the caller's own memory, at any alignment, which must stay valid until
 *	hf_pool_destroy() succeeds; or NULL, and halffit allocates the memory
 * @flags: HF_POOL_DEBUG for red zones, poison and call sites; HF_POOL_DMA for a
 *	region of @dev's coherent DMA memory, without @mem; HF_POOL_SHRINK, with
 *	@max_bytes, to release idle regions when their memory is needed; and either
 *	HF_POOL_PERCPU for a heap and a lock for each CPU, or
 *	HF_POOL_GUARANTEED for a pool in which @classes or @workload cannot fail
 * @workload: the load that HF_POOL_GUARANTEED and hf_pool_size_for() must cover
 * @classes: for HF_POOL_GUARANTEED in place of @workload: an array in rising order
 *	of size, which is copied
 * @nr_classes: 1 to 32, with @classes
 * @dev: the device whose NUMA node the pool is on, or NULL;
 *	devm_hf_pool_create() fills it in
 * @max_regions: 2 to 32 for a pool that grows by whole copies of its first region,
 *	whenever a class or a heap has used half of its part of the newest region;
 *	otherwise 0 or 1, as it must be with @mem or @max_bytes
 * @max_bytes: lets each class and heap grow by itself, while all regions together
 *	stay within this limit. It must be at least the pool's initial size, and
 *	cannot be combined with @mem.
 * @reserve_percent: with @max_bytes, each class and heap keeps this share of its initial
 *	size ready, and asks for a region when it no longer has that reserve. A class's
 *	reserve is free slots, and a heap's is one free block. Up to 100; 0 means 50.
 * @spare_bytes: the spare room of a guaranteed pool whose @size is 0. A value from 1
 *	to 255 is rounded up to 256.
 */
struct hf_pool_params {
	const char *name;
	size_t size;
	void *mem;
	unsigned int flags;
	struct hf_workload workload;
	const struct hf_class *classes;
	unsigned int nr_classes;
	struct device *dev;
	unsigned int max_regions;
	size_t max_bytes;
	unsigned int reserve_percent;
	size_t spare_bytes;
};

/**
 * struct hf_pool_stats - a pool's statistics
 * @capacity: bytes that blocks can take up, tags included
 * @used: bytes in live blocks, tags included
 * @free: @capacity - @used
 * @peak_used: the highest @used since creation or hf_pool_reset_peaks(); in a pool with
 *	several classes or heaps, the sum of their peaks
 * @max_alloc: the largest request that succeeds now
 * @peak_request: the largest size that was requested in the same period
 * @live_blocks: @allocs - @frees
 * @allocs: blocks handed out
 * @frees: blocks taken back
 * @failures: requests that got NULL, other than for size 0
 * @bad_frees: frees and reallocs that were refused
 * @corruptions: times that the pool found its memory overwritten
 * @regions: the number of regions that the pool has now; the other fields cover them all
 * @region_bytes: the total size of those regions
 * @max_bytes: the limit on @region_bytes that the pool was created with, or 0 without one
 * @peak_wait_us: the longest that a class or heap has waited for a region, in the same
 *	period as @peak_used. A wait starts with the interrupt that follows the call which
 *	asked for the region.
 */
struct hf_pool_stats {
	size_t capacity;
	size_t used;
	size_t free;
	size_t peak_used;
	size_t max_alloc;
	size_t peak_request;
	u64 live_blocks;
	u64 allocs;
	u64 frees;
	u64 failures;
	u64 bad_frees;
	u64 corruptions;
	unsigned int regions;
	size_t region_bytes;
	size_t max_bytes;
	u64 peak_wait_us;
};

/**
 * struct hf_class_stats - the statistics of one class
 * @size: as it was declared
 * @count: the slots that the class has now
 * @live: the slots that are in use
 * @peak: the highest @live since creation or hf_pool_reset_peaks()
 * @full: requests that found no free slot, even if the spare room then served them
 */
struct hf_class_stats {
	size_t size;
	size_t count;
	size_t live;
	size_t peak;
	u64 full;
};

/*
 * There is no __alloc_size() here because it would not be true: a caller may
 * use all of hf_pool_usable_size(), and FORTIFY_SOURCE would panic on that.
 */
#define __hf_aligned	__assume_aligned(HF_POOL_ALIGN)

/* These may sleep. */
struct hf_pool *__must_check hf_pool_create(const struct hf_pool_params *params);
struct hf_pool *__must_check
devm_hf_pool_create(struct device *dev, const struct hf_pool_params *params);
int hf_pool_destroy(struct hf_pool *pool);
int hf_pool_check(struct hf_pool *pool);
int hf_pool_grow(struct hf_pool *pool);
size_t hf_pool_shrink(struct hf_pool *pool);
int hf_pool_mmap(struct hf_pool *pool, struct vm_area_struct *vma, void *ptr);

/* This is legal where kmalloc() with that gfp is. */
void *hf_pool_alloc_or_grow(struct hf_pool *pool, size_t size, size_t align,
			    gfp_t gfp) __hf_aligned __malloc;

/* This is for any context but an NMI. */
void hf_pool_reset_peaks(struct hf_pool *pool);

/* These are for any context. In an NMI they do not wait for a lock, and may do less. */
struct hf_pool *hf_pool_default(void);
void *hf_pool_alloc(struct hf_pool *pool, size_t size) __hf_aligned __malloc;
void *hf_pool_zalloc(struct hf_pool *pool, size_t size) __hf_aligned __malloc;
void *hf_pool_calloc(struct hf_pool *pool, size_t n, size_t size) __hf_aligned __malloc;
void *hf_pool_alloc_aligned(struct hf_pool *pool, size_t size,
			    size_t align) __hf_aligned __malloc;
void *hf_pool_dma_alloc(struct hf_pool *pool, size_t size, size_t align, dma_addr_t *dma);
void *hf_pool_realloc(struct hf_pool *pool, void *ptr, size_t size) __hf_aligned __must_check;
void hf_pool_free(struct hf_pool *pool, void *ptr);
size_t hf_pool_usable_size(struct hf_pool *pool, const void *ptr);
void hf_pool_get_stats(struct hf_pool *pool, struct hf_pool_stats *stats);
int hf_pool_get_class_stats(struct hf_pool *pool, unsigned int n, struct hf_class_stats *stats);
size_t hf_pool_size_for(const struct hf_pool_params *params);

/* These never wait for a lock, in any context. */
void *hf_pool_try_alloc(struct hf_pool *pool, size_t size) __hf_aligned __malloc;
void hf_pool_free_deferred(struct hf_pool *pool, void *ptr);
bool hf_pool_contains(struct hf_pool *pool, const void *ptr);
dma_addr_t hf_pool_dma_addr(struct hf_pool *pool, const void *ptr);

/* Only for halffit_dma_pool.h, which gives them the names of the kernel's dma_pool calls. */
struct dma_pool *__hf_pool_dmapool_create(const char *name, struct device *dev, size_t size,
					  size_t align, size_t boundary, size_t first_bytes);
struct dma_pool *__hf_pool_dmapool_manage(struct dma_pool *pool);
void __hf_pool_dmapool_release(struct dma_pool *pool);
void __hf_pool_dmapool_destroy(struct dma_pool *pool);
void *__hf_pool_dmapool_alloc(struct dma_pool *pool, gfp_t gfp, dma_addr_t *handle);

#endif /* _HALFFIT_H */
