// SPDX-License-Identifier: GPL-2.0-only
/*
 * halffit's kinds of pool. Each call, here and in peers.c, goes through a wrapper
 * that ends in a jump. That costs what an empty function does, which timing.c
 * takes off, plus any arguments it has to move.
 */
#include "bench.h"

#define MAX_CLASSES	32

void *bench_create(struct hf_pool_params params)
{
	struct hf_pool *pool;

	params.name = "bench";
	pool = hf_pool_create(&params);
	return IS_ERR(pool) ? NULL : pool;
}

/* @nr classes that reach @largest, with @spare bytes after them. Valid until the next call. */
struct hf_pool_params bench_classes(unsigned int nr, size_t largest, size_t count, size_t align,
				    size_t spare)
{
	static struct hf_class classes[MAX_CLASSES];
	struct hf_pool_params params = {
		.flags = HF_POOL_GUARANTEED, .classes = classes, .nr_classes = nr,
	};
	unsigned int n;

	for (n = 0; n < nr; n++)
		classes[n] = (struct hf_class){ largest / nr * (n + 1), count, align };
	params.size = spare ? hf_pool_size_for(&params) + spare : 0;
	return params;
}

/* The manual's pool for a load that is not known. */
struct hf_pool_params bench_manual_pool(size_t max_bytes)
{
	return (struct hf_pool_params){
		.size = SZ_256K, .max_bytes = max_bytes, .flags = HF_POOL_SHRINK };
}

/* As hfsim prints it: classes, spare room and growth. Valid as long as bench_classes() is. */
struct hf_pool_params bench_hfsim_pool(size_t align, size_t max_bytes)
{
	struct hf_pool_params params = bench_classes(16, 4096, 8, align, 0);

	params.flags |= HF_POOL_SHRINK;
	params.spare_bytes = SZ_64K;
	params.reserve_percent = 20;
	params.max_bytes = max_bytes;
	return params;
}

static void *halffit_create(size_t size)
{
	return bench_create((struct hf_pool_params){ .size = size });
}

static void *percpu_create(size_t size)
{
	return bench_create((struct hf_pool_params){ .size = size, .flags = HF_POOL_PERCPU });
}

static void *guaranteed_create(size_t size)
{
	return bench_create(bench_classes(MAX_CLASSES, 4096, 200, 0, 0));
}

static void *one_class_create(size_t size)
{
	return bench_create(bench_classes(1, FIXED_SIZE, size / FIXED_SIZE, 0, 0));
}

static void *growing_create(size_t size)
{
	struct hf_pool *pool = bench_create((struct hf_pool_params){
		.size = size / 32, .max_regions = 32 });

	while (pool && !hf_pool_grow(pool))
		;
	return pool;
}

static void *debug_create(size_t size)
{
	return bench_create((struct hf_pool_params){ .size = size, .flags = HF_POOL_DEBUG });
}

/* Without an IOMMU, a device gets 4 MiB at most. */
static void *dma_create(size_t size)
{
	return bench_create((struct hf_pool_params){
		.size = min_t(size_t, size, SZ_2M), .flags = HF_POOL_DMA, .dev = bench_device });
}

void halffit_destroy(void *pool)
{
	WARN_ON(hf_pool_destroy(pool));
}

void *halffit_alloc(void *pool, size_t size, size_t align)
{
	return hf_pool_alloc(pool, size);
}

void halffit_free(void *pool, void *ptr, size_t size)
{
	hf_pool_free(pool, ptr);
}

#define HALFFIT(name, create) { name, create, halffit_destroy, halffit_alloc, halffit_free }

const struct allocator bench_halffit = HALFFIT("halffit", halffit_create);
const struct allocator bench_percpu = HALFFIT("percpu", percpu_create);
const struct allocator bench_guaranteed = HALFFIT("guaranteed", guaranteed_create);
const struct allocator bench_one_class = HALFFIT("one-class", one_class_create);
const struct allocator bench_growing = HALFFIT("32-regions", growing_create);
const struct allocator bench_debug = HALFFIT("debug", debug_create);
const struct allocator bench_dma = HALFFIT("halffit-dma",
					   IS_ENABLED(CONFIG_HAS_DMA) ? dma_create : NULL);

static void *alloc_aligned(void *pool, size_t size, size_t align)
{
	return hf_pool_alloc_aligned(pool, size, align);
}

static void *try_alloc(void *pool, size_t size, size_t align)
{
	return hf_pool_try_alloc(pool, size);
}

static void free_deferred(void *pool, void *ptr, size_t size)
{
	hf_pool_free_deferred(pool, ptr);
}

static void *dma_alloc(void *pool, size_t size, size_t align)
{
	return hf_pool_dma_alloc(pool, size, align, &bench_handle);
}

const struct allocator bench_aligned = { "aligned", .alloc = alloc_aligned, .free = halffit_free };
const struct allocator bench_no_wait = { "try", .alloc = try_alloc, .free = free_deferred };
const struct allocator bench_for_device = { "dma", .alloc = dma_alloc, .free = halffit_free };

static void *from_64k_create(size_t size)
{
	return bench_create((struct hf_pool_params){ .size = SZ_64K, .max_bytes = size });
}

static void print_size_and_destroy(void *pool)
{
	struct hf_pool_stats stats;

	hf_pool_get_stats(pool, &stats);
	pr_info("footprint=%zu\n", stats.region_bytes);
	halffit_destroy(pool);
}

static void *alloc_or_grow(void *pool, size_t size, size_t align)
{
	return hf_pool_alloc_or_grow(pool, size, 0, GFP_KERNEL);
}

const struct allocator bench_from_64k = {
	"from-64K", from_64k_create, print_size_and_destroy, alloc_or_grow, halffit_free,
};

static void *manual_heap_create(size_t max_bytes)
{
	return bench_create(bench_manual_pool(max_bytes));
}

static void *manual_class_create(size_t max_bytes)
{
	struct hf_pool_params params = bench_classes(1, MESSAGE_SIZE, 144, 0, 0);

	params.flags |= HF_POOL_SHRINK;
	params.max_bytes = max_bytes;
	return bench_create(params);
}

static void *no_shrink_create(size_t max_bytes)
{
	struct hf_pool_params params = bench_manual_pool(max_bytes);

	params.flags &= ~HF_POOL_SHRINK;
	return bench_create(params);
}

static void *alloc_atomic(void *pool, size_t size, size_t align)
{
	return hf_pool_alloc_or_grow(pool, size, 0, GFP_ATOMIC | __GFP_NOWARN);
}

static void *zalloc(void *pool, size_t size, size_t align)
{
	return hf_pool_zalloc(pool, size);
}

#define HALFFIT_WITH(name, create, alloc) { name, create, halffit_destroy, alloc, halffit_free }

const struct allocator bench_manual_heap = HALFFIT("heap", manual_heap_create);
const struct allocator bench_manual_class = HALFFIT("class", manual_class_create);
const struct allocator bench_atomic_shrink = HALFFIT_WITH("shrink", manual_heap_create,
							  alloc_atomic);
const struct allocator bench_atomic_no_shrink = HALFFIT_WITH("no-shrink", no_shrink_create,
							     alloc_atomic);

const struct allocator bench_zalloc[] = {
	HALFFIT_WITH("zalloc/fixed", halffit_create, zalloc),
	HALFFIT_WITH("zalloc/growing", manual_heap_create, zalloc),
	HALFFIT_WITH("zalloc/classes", guaranteed_create, zalloc),
};

const struct allocator bench_or_grow[] = {
	HALFFIT_WITH("or_grow/fixed", halffit_create, alloc_atomic),
	HALFFIT_WITH("or_grow/growing", manual_heap_create, alloc_atomic),
	HALFFIT_WITH("or_grow/classes", guaranteed_create, alloc_atomic),
};
