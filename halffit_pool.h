/* SPDX-License-Identifier: GPL-2.0-only */
/* A pool from the inside. Drivers include halffit.h instead. */
#ifndef _HALFFIT_POOL_H
#define _HALFFIT_POOL_H

#include <linux/cache.h>
#include <linux/fault-inject.h>
#include <linux/irq_work.h>
#include <linux/llist.h>
#include <linux/mutex.h>
#include <linux/ratelimit.h>

#include "halffit_heap.h"
#include "halffit_lock.h"
#include "halffit_size.h"

#define HF_NAME_MAX	63

/* A part of the region, with its own heap and lock. */
struct hf_arena {
	struct hf_heap heap;
	struct hf_lock lock;
	size_t peak_request;
	u64 failures;
	atomic_t reported;	/* that the heap has stopped */
	/* Constant, and read by other CPUs. */
	void *start ____cacheline_aligned;
	struct hf_band band;	/* all zero if the arena serves any size */
	/* Prefetchers reach past a cache line, into what the next CPU is writing. */
	u8 gap[1024];
};

/*
 * Arenas are in address order. A plain pool has one, and a per-CPU pool one
 * for each CPU. A guaranteed pool has one for each band of sizes, and a last
 * one for any size if the region has room to spare.
 */
struct hf_pool {
	unsigned int flags;
	unsigned int nr_arenas;
	unsigned int nr_bands;
	size_t stride;		/* between per-CPU arenas */
	void *mem;
	size_t size;
	bool vmalloced;
	bool managed;		/* by devm or by the module, not by a caller */
	char name[HF_NAME_MAX + 1];
	struct dentry *dir;

	/* Counted without a lock. The hot path counts in its arena instead. */
	atomic_long_t peak_request;
	atomic64_t failures ____cacheline_aligned;
	atomic64_t bad_frees;
	atomic64_t corruptions;
	struct ratelimit_state ratelimit;

	/* Frees that found their lock held. An NMI only adds to @deferred. */
	struct llist_head deferred;
	struct llist_node *draining;
	raw_spinlock_t drain_lock;	/* an irq_work can run on two CPUs at once */
	struct irq_work drain;
	bool has_deferred;

	struct mutex walk_lock;	/* a heap has one cursor */
#ifdef CONFIG_FAULT_INJECTION
	struct fault_attr fail_alloc;
#endif
	struct hf_arena arenas[];
};

static inline bool hf_debugging(const struct hf_pool *pool)
{
	return pool->flags & HF_POOL_DEBUG;
}

/* halffit_route.c: the calls in full, for every kind of pool and context */
void *hf_route_alloc(struct hf_pool *pool, size_t size, size_t align,
		     unsigned long caller, bool nowait);
void hf_route_free(struct hf_pool *pool, void *ptr, unsigned long caller,
		   bool nowait);
void *hf_route_realloc(struct hf_pool *pool, void *ptr, size_t size,
		       unsigned long caller);
size_t hf_route_usable_size(struct hf_pool *pool, const void *ptr,
			    unsigned long caller);
void hf_route_drain(struct irq_work *work);

/* halffit_inspect.c: all that debugfs knows of a pool */
struct hf_extent {
	unsigned int arena;
	size_t offset;		/* in the pool's capacity */
	size_t bytes;		/* tags included */
	enum hf_state state;
	/* Only for a live block of a debug pool: */
	bool overrun;
	unsigned long caller;
	size_t size;
};

/* Live blocks by call site. Caller 0 stands for the sites that did not fit. */
#define HF_MAX_SITES	256

struct hf_site {
	unsigned long caller;
	size_t blocks;
	size_t bytes;
};

struct hf_sites {
	int err;		/* of the walk */
	unsigned int nr;
	struct hf_site site[HF_MAX_SITES];
};

int hf_pool_walk(struct hf_pool *pool,
		 void (*visit)(const struct hf_extent *extent, void *data),
		 void *data);
struct hf_sites *hf_pool_sites(struct hf_pool *pool);

/* halffit_report.c: never called with a lock held */
void __cold hf_report_refusal(struct hf_pool *pool, const char *call,
			      const void *ptr, enum hf_verdict verdict,
			      unsigned long caller);
void __cold hf_report_stop(struct hf_pool *pool, struct hf_arena *arena,
			   unsigned long caller);
void __cold __printf(2, 3) hf_report_corruption(struct hf_pool *pool,
						const char *fmt, ...);
void __cold hf_report_overrun(struct hf_pool *pool, const struct hf_extent *block,
			      unsigned long caller);
void hf_report_leaks(struct hf_pool *pool, const struct hf_pool_stats *stats);

/* halffit_param.c */
extern const struct kernel_param_ops hf_size_param_ops;

#endif /* _HALFFIT_POOL_H */
