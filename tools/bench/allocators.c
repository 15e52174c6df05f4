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
const struct allocator bench_growing = HALFFIT("32-regions", growing_create);
const struct allocator bench_debug = HALFFIT("debug", debug_create);
const struct allocator bench_dma = HALFFIT("halffit-dma",
					   IS_ENABLED(CONFIG_HAS_DMA) ? dma_create : NULL);
