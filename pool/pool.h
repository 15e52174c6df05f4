/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A pool from the inside. Drivers include halffit.h instead.
 *
 * A pool is one or more arenas. An arena is a class or a heap, with its lock and
 * its regions. A region belongs to one arena, and has any size:
 *
 *			  class 0   class 1   heap		<- arenas
 *			+---------+---------+--------+
 *	chunk 0		| region  | region  | region |
 *			+---------+---------+--------+
 *	chunk 1			  | region  |
 *				  +---------+
 *
 * A chunk is one allocation from the kernel. All arenas share the first, and each that
 * max_regions adds. One that max_bytes adds is a single region. The interface has no
 * word for chunks: where it counts regions, a chunk counts as one.
 *
 * A plain pool has one heap, and a per-CPU pool one for each CPU. A guaranteed pool has
 * its classes, and then a heap if it has spare room. Regions come fully mapped, so no
 * call faults, and they stay until the pool is destroyed.
 *
 * The locks, outermost first. No memory is allocated under the last three.
 *
 *	pinned_lock	taking back blocks that were pinned
 *	walk_lock	the heaps' cursors
 *	log.lock	printing, and the names of call sites
 *	grow_lock	putting a finished chunk to use
 *	deferred.lock	taking blocks off the stacks of deferred frees
 *	an arena's lock	the arena and its regions; no call holds two
 *
 * docs/design.md says what may happen to a block without its arena's lock.
 */
#ifndef _HALFFIT_POOL_H
#define _HALFFIT_POOL_H

#include <linux/device.h>
#include <linux/fault-inject.h>
#include <linux/llist.h>
#include <linux/module.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/workqueue.h>

#include "../heap/heap.h"
#include "../heap/slots.h"
#include "../heap/step.h"
#include "calls/lock.h"
#include "calls/tree.h"
#include "log/report.h"

#define HF_NAME_MAX	63
/* The most chunks that a pool may have, with max_regions and with max_bytes. */
#define HF_MAX_REGIONS	32
#define HF_MAX_CHUNKS	65536
/* After what one CPU writes: prefetchers reach past a cache line, into the next CPU's. */
#define HF_CPU_GAP	1024

struct hf_region {
	/* For a call in a class, this and the slots are one cache line. */
	struct hf_arena *arena;
	union {
		struct {
			struct hf_slots slots;	/* whose words come after the struct */
			struct hf_region *next_with_room;
		};
		struct {
			struct hf_tree *tree;	/* if it may grow */
			struct hf_heap heap;
			unsigned long leaf;	/* its node in the tree */
			unsigned long counted;	/* of heap.used, what its arena knows about */
		};
	};

	dma_addr_t dma_offset;		/* from a pointer to the device's address */
	void *mem;			/* its part of the chunk, as far as the next region's */
	size_t bytes;
	struct hf_chunk *chunk;
	struct hf_region *next;		/* in the pool, from the oldest on */
	struct hf_once stopped;

	void *claiming;			/* the block of a heap that some call is claiming now */
	u32 deferred;			/* a link to the newest deferred free */
	struct hf_region *next_deferred;
};

struct hf_chunk {
	void *mem;
	size_t bytes;
	size_t offset;			/* the bytes of all older chunks */
	dma_addr_t dma;
	struct page **pages;		/* if it was mapped page by page */
	struct hf_mappings *mappings;	/* once user space has had a block of it */
	struct llist_node node;		/* on the pool's chunks, or on those that are not needed */
	unsigned int nr_regions;
	struct hf_region *regions[];	/* in address order */
};

/* The request that holds a heap's lock. Kept in registers, it would cost every call more. */
struct hf_call {
	size_t size;
	unsigned long caller;
	unsigned int how;
};

struct hf_arena {
	/* What a call needs is on one cache line. */
	struct hf_lock lock;
	bool is_class;
	size_t peak_request;
	size_t ask_at;			/* it asks for a region when its gauge is this high */
	union {
		struct {		/* of a class */
			struct hf_region *with_room;	/* its regions that have a free slot */
			const u32 *next_word;	/* a hint: see hf_expect_slot() */
			u64 allocs;
			unsigned long live;
			unsigned long peak;
		};
		struct {		/* of a heap */
			struct hf_call call;	/* in case it fails */
			struct hf_tree *tree;	/* if it may grow, as is the next */
			unsigned long used;	/* in the heap's units */
		};
	};

	struct hf_region *first;
	const unsigned long *gauge;	/* a count of what is in use: see hf_attach() */
	struct hf_pool *pool;
	size_t slot_size;		/* the largest request of a class */
	size_t align;			/* of its slots */
	int node;
	bool shortage_is_known;		/* a full class has asked or logged, as far as it could */
	u64 full;			/* requests that found the class without a free slot */

	struct hf_supply supply;
	size_t capacity;		/* bytes that blocks can take up */
	size_t wanted;			/* it has asked for a region of at least this size */
	size_t share_offset;		/* where its region is, in a chunk that all arenas share */
	size_t share_bytes;
	unsigned int nr_regions;
	unsigned int index;
	struct hf_once was_full;
} ____cacheline_aligned;

/* All regions by address. A new chunk brings a new table, and RCU frees the old one. */
struct hf_table {
	struct rcu_head rcu;
	unsigned int nr_regions;
} ____cacheline_aligned;

static __always_inline union hf_node *hf_nodes(const struct hf_table *table)
{
	return (union hf_node *)(table + 1);
}

/* How a call finds its arena. */
enum hf_route {
	HF_ONE_REGION,	/* a plain pool that cannot grow */
	HF_BY_SIZE,	/* a guaranteed pool */
	HF_HEAPS,	/* a plain pool that may grow, or a per-CPU pool */
	HF_SLOW,	/* a debug pool of any kind */
};

/* Who destroys a pool. */
enum hf_owner { HF_CALLER, HF_DEVRES, HF_MODULE, HF_DMA_POOL };

/* See dma/device.c. */
struct hf_device {
	struct device *dev;
	const struct device_driver *driver;	/* that it had when the pool was created */
	struct hf_watch *watch;
	atomic_t users;		/* calls of the DMA API that are under way */
	bool was_registered;	/* on a bus */
	bool referenced;
	bool unbound;
	bool lost;		/* it may be gone, so the pool does not look at it */

	/* See dma/dmapool.c. */
	size_t block_size;
	struct llist_head unreachable;	/* slots above the device's mask, which stay unused */
};

/* See calls/defer.c. */
struct hf_deferred {
	struct hf_region *newest;	/* the top of the stack of regions with deferred frees */
	raw_spinlock_t lock;		/* for the next three */
	struct hf_region *waiting;	/* the regions that were taken off that stack */
	struct hf_region *draining;
	u32 link;			/* to the next block of that one */
	int link_lost;			/* some deferred blocks are on no stack */
};

struct hf_pool {
	/* What the calls read. It is in one page, since a cold call waits longest for the TLB. */
	enum hf_route route;
	unsigned int flags;		/* as the driver gave them */
	struct hf_table __rcu *table;
	struct hf_arena **by_cpu;
	size_t min_size;		/* that a class takes */
	size_t size_range;		/* from there to the largest class's */
	size_t half_of_classes;		/* in bytes: see hf_prefetch_classes() */
	unsigned int nr_classes;
	unsigned int nr_heaps;
	struct hf_arena **arenas;	/* the classes and then the heaps, in address order */
	struct hf_arena heap;		/* of a plain pool; or the spare room, if any */
	struct hf_region first_region;	/* of that heap */
	union hf_node by_size[2 * HF_MAX_CLASSES] ____cacheline_aligned;
	struct hf_table first_table;	/* if its nodes fit into the next */
	union hf_node first_nodes[2 * HF_MAX_CLASSES];

	/* Counted without a lock. */
	atomic64_t failures ____cacheline_aligned;
	atomic64_t bad_frees;
	atomic64_t corruptions;
	size_t peak_request;		/* of those that reached no arena */
	bool heap_stopped;		/* any of them, after damage */
	atomic_t pinned_blocks;		/* freed, but the kernel still holds their pages */

	/* grow/ */
	raw_spinlock_t grow_lock;	/* for changing the next six */
	struct llist_head chunks;
	struct hf_region *oldest;
	struct hf_region *newest;
	unsigned int nr_chunks;
	unsigned int nr_regions;
	size_t region_bytes;
	unsigned int max_chunks;
	size_t max_bytes;
	size_t shared_bytes;		/* of a chunk that all arenas share */
	struct llist_head not_needed;	/* chunks that lost a race, for the workqueue to free */
	int growth_failed;		/* and that was logged */

	/* work.c */
	struct irq_work irq_work;
	atomic_t kicks;			/* runs of the irq_work that have not ended */
	bool work_ended;		/* so a kick does nothing */
	struct work_struct work;
	struct work_struct grow_work;
	struct delayed_work pinned_work;

	struct hf_device dma;
	struct hf_deferred deferred;
	struct hf_log log;
	struct hf_sites *sites;		/* of a debug pool */
	struct mutex pinned_lock;	/* see the top of this file */
	struct mutex walk_lock;		/* see the top of this file */

	int node;
	enum hf_owner owner;
	bool own_memory;
	bool has_spare_bytes;		/* so the log names that, and not the size */
	bool hidden;			/* from debugfs */
	struct list_head list;
	struct dentry *dir;
	struct rcu_head rcu;
	char name[HF_NAME_MAX + sizeof(".4294967295")];
#ifdef CONFIG_FAULT_INJECTION
	struct fault_attr fail_alloc;
#endif
	struct hf_arena classes[];	/* in address order */
};

static inline bool hf_is_debug(const struct hf_pool *pool)
{
	return pool->flags & HF_POOL_DEBUG;
}

static inline bool hf_is_dma(const struct hf_pool *pool)
{
	return IS_ENABLED(CONFIG_HAS_DMA) && pool->flags & HF_POOL_DMA;
}

static inline bool hf_may_grow(const struct hf_pool *pool)
{
	return pool->max_chunks > 1;
}

static inline bool hf_has_spare_room(const struct hf_pool *pool)
{
	return pool->nr_classes && pool->nr_heaps;
}

static inline unsigned int hf_nr_arenas(const struct hf_pool *pool)
{
	return pool->nr_classes + pool->nr_heaps;
}

static inline bool hf_is_class(const struct hf_arena *arena)
{
	return arena->is_class;
}

static inline bool hf_has_slots(const struct hf_region *region)
{
	return hf_is_class(region->arena);
}

/* A debug block has a header, so the caller's pointer is not the block's payload. */
static inline void *hf_payload_of(const struct hf_pool *pool, const void *ptr)
{
	return (void *)ptr - hf_data_offset(hf_is_debug(pool));
}

static inline void *hf_pointer_to(const struct hf_pool *pool, const void *payload)
{
	return (void *)payload + hf_data_offset(hf_is_debug(pool));
}

/* The regions, from pool->oldest on, while more may be added. */
static inline struct hf_region *hf_next_region(const struct hf_region *region)
{
	return smp_load_acquire(&region->next); /* pairs with hf_list_regions() */
}

/* Find the class that a request belongs to, in a guaranteed pool. */
static __always_inline bool hf_class_for(struct hf_pool *pool, size_t size, struct hf_arena **class)
{
	*class = hf_table_search(pool->by_size, size);
	return likely(size - pool->min_size <= pool->size_range);
}

/* The only region that could hold @addr. Of RCU's read locks, this is the one that is inlined. */
static __always_inline struct hf_region *hf_region_of(struct hf_pool *pool, const void *addr)
{
	struct hf_region *region;

	rcu_read_lock_sched_notrace();
	region = hf_table_search(hf_nodes(rcu_dereference_sched(pool->table)), (unsigned long)addr);
	rcu_read_unlock_sched_notrace();
	return region;
}

static __always_inline bool hf_region_contains(const struct hf_region *region, const void *addr)
{
	return (unsigned long)addr - (unsigned long)region->mem < region->bytes;
}

/* The bytes that its blocks can take up. */
static inline size_t hf_region_capacity(const struct hf_region *region)
{
	if (hf_has_slots(region))
		return region->slots.count * region->slots.stride;
	return hf_heap_capacity(&region->heap);
}

/* kick.c: have the pool's work run soon. For any context, under any lock. */
void hf_kick(struct hf_pool *pool);

#endif /* _HALFFIT_POOL_H */
