/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A pool from the inside. Drivers include halffit.h instead.
 *
 * A pool is one or more regions of memory that are all alike, and one or more
 * arenas. An arena is a lock over the same part of every region, and its parts
 * are Half-Fit heaps or the slots of one class:
 *
 *			  class 0    class 1     heap		<- arenas
 *			+----------+---------+------------+
 *	region 0	|   part   |  part   |    part    |
 *			+----------+---------+------------+
 *	region 1	|   part   |  part   |    part    |
 *			+----------+---------+------------+
 *
 * A plain pool has one arena, and a per-CPU pool one for each CPU. A guaranteed
 * pool has its classes, and then a heap if it has spare room. A workqueue adds
 * regions, fully mapped, so no call faults or sleeps. None is ever taken away,
 * so no call needs RCU.
 *
 * The locks, outermost first:
 *
 *	region_lock	adding and freeing regions, and the device's state
 *	walk_lock	the heaps' cursors
 *	report_lock	printing, and the names of call sites
 *	drain_lock	taking blocks off the regions' stacks of deferred frees
 *	an arena's lock	its parts; no call holds two
 *
 * docs/design.md says what may happen to a block without its arena's lock.
 */
#ifndef _HALFFIT_POOL_H
#define _HALFFIT_POOL_H

#include <linux/device.h>
#include <linux/fault-inject.h>
#include <linux/io.h>
#include <linux/ratelimit.h>
#include <linux/workqueue.h>

#include "../heap/heap.h"
#include "../heap/size.h"
#include "../heap/slots.h"
#include "lock.h"
#include "table.h"

#define HF_NAME_MAX	63
#define HF_MAX_REGIONS	32
#define HF_MAX_REPORTS	16
#define HF_MAX_SITES	256

/*
 * A call's "mode" is its pool's kind, with the bits that follow HF_GROWS. Where
 * it is a constant, all that does not apply to it compiles to nothing.
 */
#define HF_GROWS	0x10U	/* in a kind: max_regions is above 1 */
#define HF_TRY		0x20U	/* do not wait for a lock */
#define HF_ALIGNED	0x40U	/* the alignment may be above HF_POOL_ALIGN */
#define HF_DMA_ALIGNED	0x80U	/* and it is the device's address that gets it */
#define HF_SLOTS	0x100U	/* the arena is a class */
#define HF_WAS_BUSY	0x200U	/* an arena that might have had room was locked */

enum hf_error {
	HF_NO_ROOM,
	HF_CLASS_FULL,
	HF_BAD_USABLE_SIZE,
	HF_BAD_FREE,	/* from here on they count as bad frees */
	HF_BAD_REALLOC,
	HF_RACING_FREE,
	HF_RED_ZONE,	/* and from here on as corruptions */
	HF_POISON,
	HF_TAIL_TAG,
	HF_HEAD_TAG,
	HF_QUEUE_LINK,
	HF_HEAP_STOPPED,
};

/* A log line, until it can be printed. */
struct hf_report {
	enum hf_error error;
	unsigned int detail;	/* an enum hf_cause, a byte, a call site or an enum hf_advice */
	const void *ptr;
	unsigned long caller;
	size_t size;
};

struct hf_record {
	enum { HF_EMPTY, HF_WRITING, HF_WRITTEN, HF_PRINTED } state;
	struct hf_report report;
};

struct hf_site {
	unsigned long ip;	/* 0 if the entry is free, and ULONG_MAX once the code has gone */
	atomic_long_t blocks;
	char *name;		/* once the code has gone */
};

struct hf_part {
	union {
		struct hf_heap heap;
		struct hf_slots slots;
	};
	struct hf_arena *arena;
	struct hf_region *region;
	void *claiming;		/* the block of a heap that some call is claiming now */
	struct hf_record once;	/* that the heap has stopped, or that the class was full */
};

struct hf_arena {
	struct hf_lock lock;
	size_t peak_request;
	struct hf_part first;	/* here, so that a pool of one region follows no pointer to it */
	struct hf_class class;	/* all zero for a heap */
	struct hf_pool *pool;
	u64 full;		/* requests that found the class without a free slot */
	size_t offset;		/* of its part in each region */
	u16 index, nr_parts;
	int node;
	/*
	 * A tree as in table.h. Leaf 32 + n has hf_part_room() of region n, and each
	 * node above it the larger of its children. Borrowers read only the highest
	 * bit of the root, so a per-CPU pool of one region keeps its heap's map there.
	 */
	u32 room[2 * HF_MAX_REGIONS];
} ____cacheline_aligned;

/* With a gap, so that no two CPUs' parts share a cache line. */
#define HF_PART_BYTES	(sizeof(struct hf_part) + SMP_CACHE_BYTES)

/* After @parts come each part, unless it is inside its arena, and the words of its slots. */
struct hf_region {
	struct hf_table table;	/* of the addresses of this region and all before it */
	void *mem;
	dma_addr_t dma;
	struct page **pages;	/* if it was mapped page by page */
	unsigned int index;
	u32 deferred;		/* the newest deferred free */
	u32 draining;		/* the next, of those taken off @deferred */
	struct hf_part *parts[];
};

struct hf_pool {
	/* What the calls read. */
	struct hf_arena heap;	/* of a plain pool; or the spare room, if any */
	unsigned int kind;	/* the flags that change how calls are served */
	unsigned int nr_arenas;
	void *mem;		/* of the first region */
	size_t min_size;	/* that a class takes */
	size_t size_range;	/* from there to the largest class's */
	size_t last_offset;	/* that belongs to a class */
	size_t heap_size;	/* of each heap, or 0 if there is none */
	struct hf_arena **arenas;	/* in address order */
	struct hf_arena **by_cpu;
	struct hf_table by_size, by_offset;	/* of the classes */
	struct hf_region *newest, *regions[HF_MAX_REGIONS];

	/* Counted without a lock. */
	atomic64_t failures ____cacheline_aligned;
	atomic64_t bad_frees, corruptions, dropped_reports;
	size_t peak_request;	/* of those that reached no arena */

	/* region.c */
	unsigned long wanted;	/* bit n: region n has asked for one more, or may not */
	size_t size;		/* of each region */
	size_t nr_slots;	/* in each region, with each class's rounded up to an even number */
	unsigned int nr_classes, max_regions;
	struct mutex region_lock;	/* see the top of this file */
	bool growth_failed;	/* and that was logged */

	/* device.c */
	typeof_member(struct device, bus) bus;
	struct device *dma_dev, *held_dev;	/* the second if the pool has a reference to it */
	struct notifier_block dma_notifier;
	struct task_struct *unbinder;	/* that is taking the device from its driver */
	bool dma_gone;

	/* work.c, defer.c */
	int link_lost;		/* some deferred blocks are on no stack */
	bool irq_work_ran;
	raw_spinlock_t drain_lock;
	struct irq_work irq_work;
	struct work_struct work, grow_work;

	/* report.c, sites.c */
	atomic_t next_report;
	unsigned int first_report;
	struct hf_record reports[HF_MAX_REPORTS], no_room;
	u64 dropped_logged;
	struct ratelimit_state report_limit, dropped_limit;
	struct mutex report_lock;	/* see the top of this file */
	struct hf_site *sites;	/* of a debug pool */

	struct mutex walk_lock;		/* see the top of this file */
	struct list_head list;
	struct dentry *dir;
	bool own_memory;
	bool managed;		/* by devm or by the module, not by a caller */
	bool hidden;		/* from debugfs */
	char name[HF_NAME_MAX + sizeof(".4294967295")];
#ifdef CONFIG_FAULT_INJECTION
	struct fault_attr fail_alloc;
#endif
	struct hf_arena classes[];	/* in address order */
};

static inline bool hf_is_debug(const struct hf_pool *pool)
{
	return pool->kind & HF_POOL_DEBUG;
}

/* The mode for an arena that is only known at run time. */
static inline unsigned int hf_mode(const struct hf_arena *arena)
{
	return arena->pool->kind | (arena->class.count ? HF_SLOTS : 0);
}

/* Call hf_slots_@op() or hf_heap_@op(), for what needs no lock. */
#define hf_part_call(part, op, ...) ({							\
	struct hf_part *__part = (part);						\
											\
	__part->arena->class.count ? hf_slots_##op(&__part->slots, __VA_ARGS__) :	\
				     hf_heap_##op(&__part->heap, __VA_ARGS__);		\
})

static inline size_t hf_capacity(const struct hf_arena *arena)
{
	return arena->class.count ? arena->class.count * arena->first.slots.stride :
				    hf_heap_capacity(&arena->first.heap);
}

static __always_inline struct hf_region *hf_newest(struct hf_pool *pool)
{
	return smp_load_acquire(&pool->newest); /* pairs with hf_publish() */
}

/* The only region that could hold @addr. */
static __always_inline struct hf_region *hf_region_of(struct hf_pool *pool, const void *addr)
{
	return pool->regions[hf_table_search(&hf_newest(pool)->table, (unsigned long)addr, false)];
}

static __always_inline struct hf_arena *hf_class_in(struct hf_pool *pool, struct hf_table *table,
						    unsigned long key)
{
	struct hf_arena *class = &pool->classes[hf_table_search(table, key, true)];

	/* Or the compiler works the address out again for each field. */
	OPTIMIZER_HIDE_VAR(class);
	return class;
}

/* Find the class that a request belongs to, in a guaranteed pool. */
static __always_inline bool hf_class_for(struct hf_pool *pool, size_t size, struct hf_arena **class)
{
	*class = hf_class_in(pool, &pool->by_size, size);
	return likely(size - pool->min_size <= pool->size_range);
}

/* The only arena that could hold the byte at @offset in a region. */
static __always_inline struct hf_arena *hf_arena_at(struct hf_pool *pool, size_t offset,
						    unsigned int mode)
{
	if (mode & HF_POOL_GUARANTEED && likely(offset <= pool->last_offset))
		return hf_class_in(pool, &pool->by_offset, offset);
	if (mode & HF_POOL_PERCPU)
		return pool->arenas[min_t(size_t, offset / pool->heap_size, pool->nr_arenas - 1)];
	return &pool->heap;
}

static inline struct hf_part *hf_part_of(struct hf_pool *pool, const void *addr)
{
	struct hf_region *region = hf_region_of(pool, addr);

	return region->parts[hf_arena_at(pool, addr - region->mem, pool->kind)->index];
}

/*
 * Where devices may not snoop the caches, coherent memory is uncached. memset() and
 * memcpy() are not safe there: they make unaligned accesses, and clear by cache line.
 */
#define HF_UNCACHED_DMA	IS_ENABLED(CONFIG_ARCH_HAS_SYNC_DMA_FOR_DEVICE)

static inline void hf_memset(const struct hf_pool *pool, void *to, u8 byte, size_t bytes)
{
	if (HF_UNCACHED_DMA && pool->dma_dev)
		memset_io((void __iomem __force *)to, byte, bytes);
	else
		memset(to, byte, bytes);
}

/* From one block to another, so both are aligned. */
static inline void hf_memcpy(const struct hf_pool *pool, void *to, const void *from, size_t n)
{
	if (HF_UNCACHED_DMA && pool->dma_dev)
		memcpy_toio((void __iomem __force *)to, from, n);
	else
		memcpy(to, from, n);
}

#endif /* _HALFFIT_POOL_H */
