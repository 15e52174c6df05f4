/* SPDX-License-Identifier: GPL-2.0-only */
/* Allocators behind one interface, and replaying a trace on them. */
#ifndef _HFSIM_POLICY_H
#define _HFSIM_POLICY_H

#include "trace.h"

#define MAX_REGIONS	32

/* A block, tags included. */
struct span {
	u64 addr, size;
	u32 cookie;	/* the policy's own */
};

/* A policy's pool starts with this. */
struct pool {
	const struct policy *policy;
	unsigned int cpu;	/* that makes this request */
	u64 search;	/* free blocks or lists that this request has examined */
	u64 borrowed;	/* requests that another CPU's arena has served */
	unsigned int regions;
	u64 region_bytes;	/* of a pool with max_bytes */
};

struct policy {
	const char *name;
	struct pool *(*create)(u64 size, const struct trace *trace);
	void (*destroy)(struct pool *pool);
	bool (*alloc)(struct pool *pool, u64 size, struct span *span);
	void (*free)(struct pool *pool, struct span span);
	/* Without these, a request is padded, and a resized block always moves. */
	bool (*alloc_aligned)(struct pool *pool, u64 size, u64 align, struct span *span);
	bool (*resize)(struct pool *pool, u64 size, struct span *span);
};

/*
 * The module's own code. The first is a Half-Fit pool of the trace's kind. The
 * second is a guaranteed pool, and its size is that of the spare room. The third
 * is any pool with max_bytes, as the trace's kind declares it.
 */
extern const struct policy halffit, halffit_guaranteed, halffit_growing;
u64 guaranteed_size(const struct hf_workload *load, bool debug);

/* References. */
extern const struct policy paper_half_fit, tlsf, buddy, segregated;
extern const struct policy first_fit, next_fit, best_fit, worst_fit, quick_fit;
/* halffit and the references, ending in NULL. */
extern const struct policy *const policies[];

/* @trace may be NULL, for a plain pool. */
struct pool *pool_create(const struct policy *policy, u64 size, const struct trace *trace);

struct outcome {
	u64 size;	/* of the pool; 0 if a search found none */
	bool served;
	u64 reach;	/* the highest address used */
	u64 longest_search;
	u64 work, requests, borrowed;
	unsigned int regions;
	u64 region_bytes;
	bool exact;	/* a search tried every step */
};

struct outcome replay(const struct policy *policy, const struct trace *trace, u64 size);
struct outcome smallest_pool(const struct policy *policy, const struct trace *trace);
/* These are for halffit alone. The first gives a region's size, for a plain pool that grows. */
struct outcome smallest_growing_pool(const struct trace *trace);
struct outcome smallest_spare_room(const struct trace *trace);
struct outcome largest_failure(const struct policy *policy, const struct trace *trace);

#endif /* _HFSIM_POLICY_H */
