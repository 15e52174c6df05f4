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
	typeof(hf_pool_create) *create;
	typeof(hf_pool_destroy) *destroy;
	typeof(hf_pool_grow) *grow;
	typeof(hf_pool_get_stats) *get_stats;
	void *(*alloc)(struct hf_pool *pool, size_t size);
	typeof(hf_pool_free) *free;
	typeof(__hf_pool_dmapool_create) *dmapool_create;
	typeof(__hf_pool_dmapool_destroy) *dmapool_destroy;
	typeof(__hf_pool_dmapool_alloc) *dmapool_alloc;
};

/* The halffit that this module is linked against. */
extern const struct build linked_build;

bool build_get(unsigned int copy, struct build *build);
void build_put(unsigned int copy);

#endif /* _HF_BENCH_BUILDS_H */
