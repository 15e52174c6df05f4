/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A pool from the inside. Drivers include halffit.h instead.
 *
 * A pool is one region, mapped in full when the pool is created, and cut into
 * arenas. An arena is a Half-Fit heap or the slots of one class, under a raw
 * spinlock. A plain pool has one heap and a per-CPU pool one for each CPU. A
 * guaranteed pool has its classes, and then a heap if there is room to spare.
 *
 * A pool never grows, so no call after creation faults, sleeps or searches.
 * The price is that the memory is reserved whether it is used or not, and that
 * a heap can fail from fragmentation.
 */
#ifndef _HALFFIT_POOL_H
#define _HALFFIT_POOL_H

#include <linux/cache.h>
#include <linux/fault-inject.h>
#include <linux/irq_work.h>
#include <linux/llist.h>
#include <linux/mutex.h>
#include <linux/ratelimit.h>
#include <linux/workqueue.h>

#include "../heap/heap.h"
#include "../heap/size.h"
#include "../heap/slots.h"
#include "lock.h"

#define HF_NAME_MAX	63
#define HF_MAX_REPORTS	16

struct hf_arena {
	struct hf_lock lock;
	union {
		struct hf_heap heap;
		struct hf_slots slots;
	};
	size_t peak_request;
	unsigned long lists;	/* per-CPU: the heap's map between calls, for borrowers */
	void *claiming;		/* the block that some call is claiming now */
	struct hf_pool *pool;
	struct hf_class class;	/* all zero for a heap */
	unsigned int index;
	int node;
	unsigned long finder;	/* the call that found the heap damaged */
	bool logged;		/* and that was printed */
	u32 words[];		/* of the slots */
};

/* In a table sorted by @last, whose last class is repeated to fill it. */
struct hf_range {
	unsigned long last;
	struct hf_arena *arena;
};

enum hf_finding {
	HF_BAD_FREE = 1,
	HF_BAD_REALLOC,
	HF_BAD_USABLE_SIZE,
	HF_RACING_FREE,
	HF_RED_ZONE,
	HF_POISON,
	HF_TAIL_TAG,
	HF_HEAD_TAG,
	HF_QUEUE_LINK,
};

/* A log line, until it can be printed. */
struct hf_report {
	enum hf_finding finding;
	unsigned int detail;	/* an enum hf_cause, or a byte */
	const void *ptr;
	unsigned long caller;
	unsigned long site;	/* that allocated the block */
	size_t size;
};

struct hf_pool {
	/* Constant once the pool is created. */
	unsigned int kind;	/* the flags that change how calls are served */
	unsigned int nr_arenas;
	struct hf_arena *heap;	/* of a plain pool; or the spare room, if any */
	struct hf_arena **by_cpu;
	size_t stride;		/* between per-CPU arenas */
	size_t min_size;	/* that a class takes */
	void *mem;
	size_t size;
	struct device *dma_dev;
	dma_addr_t dma;
	struct hf_range by_size[HF_MAX_CLASSES];
	struct hf_range by_address[HF_MAX_CLASSES];

	/* Counted without a lock. */
	atomic64_t failures ____cacheline_aligned;
	atomic64_t bad_frees;
	atomic64_t corruptions;
	atomic64_t dropped;	/* reports */
	size_t peak_request;	/* of those that reached no arena */

	/* later.c */
	u32 queue;		/* the newest deferred free */
	u32 draining;		/* the next, of those taken off @queue */
	bool broken;		/* a link was lost, and blocks with it */
	bool kicked;		/* an irq_work has run */
	raw_spinlock_t drain_lock;
	struct irq_work drain, tell;
	struct work_struct work;

	/* report.c */
	atomic_t next_report;
	unsigned int first_report;
	struct {
		int state;
		struct hf_report report;
	} reports[HF_MAX_REPORTS];
	u64 dropped_logged;
	struct ratelimit_state report_limit, dropped_limit;
	struct mutex report_lock;	/* for printing */
	struct llist_head names;

	struct mutex walk_lock;	/* a heap has one cursor */
	struct list_head list;
	struct dentry *dir;
	bool own_region;
	bool managed;		/* by devm or by the module, not by a caller */
	bool hidden;		/* only calls on the pool may touch its region */
	char name[HF_NAME_MAX + sizeof(".4294967295")];
#ifdef CONFIG_FAULT_INJECTION
	struct fault_attr fail_alloc;
#endif
	struct hf_arena *arenas[];	/* in address order, and then @by_cpu */
};

static inline bool hf_debugging(const struct hf_pool *pool)
{
	return pool->kind & HF_POOL_DEBUG;
}

static inline bool hf_slotted(const struct hf_arena *arena)
{
	return arena->class.count;
}

static inline size_t hf_capacity(const struct hf_arena *arena)
{
	return hf_slotted(arena) ? arena->slots.count * arena->slots.stride :
				   hf_heap_capacity(&arena->heap);
}

#endif /* _HALFFIT_POOL_H */
