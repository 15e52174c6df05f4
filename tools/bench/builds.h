/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Several builds of halffit can be compared in one boot. The copies are modules whose exported
 * names start with "copy0_", "copy1_" and so on: copies.py makes them.
 */
#ifndef _HF_BENCH_BUILDS_H
#define _HF_BENCH_BUILDS_H

#include "bench.h"

#define MAX_COPIES	4

struct build {
	struct hf_pool *(*create)(const struct hf_pool_params *params);
	int (*destroy)(struct hf_pool *pool);
	int (*grow)(struct hf_pool *pool);
	void (*get_stats)(struct hf_pool *pool, struct hf_pool_stats *stats);
	void *(*alloc)(struct hf_pool *pool, size_t size);
	void (*free)(struct hf_pool *pool, void *ptr);
	struct dma_pool *(*dmapool_create)(const char *name, struct device *dev, size_t size,
					   size_t align, size_t boundary, size_t first_bytes);
	void (*dmapool_destroy)(struct dma_pool *pool);
	void *(*dmapool_alloc)(struct dma_pool *pool, gfp_t gfp, dma_addr_t *handle);
};

/* The halffit that this module is linked against. */
extern const struct build linked_build;

bool build_get(unsigned int copy, struct build *build);
void build_put(unsigned int copy);

#endif /* _HF_BENCH_BUILDS_H */
