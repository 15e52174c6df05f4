/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A pool from the inside, and how a call finds its arena. Drivers include halffit.h instead.
 *
 * A plain pool has one heap, and a per-CPU pool has one for each CPU. A guaranteed pool has its
 * classes, and also a heap if it has spare room. arena.h explains arenas, regions and segments.
 *
 * The locks, outermost first:
 *
 *	pool->mutex		walking the blocks, freeing pinned blocks
 *	pool->log->lock		printing, and the names of call sites
 *	hf_release_lock		releasing regions, of any pool: see growth/release.c
 *	pool->regions.lock	the list of regions and its totals
 *	pool->deferred.lock	taking blocks off the stacks of deferred frees
 *	an arena's lock		the arena and its segments; no call holds two
 *	pool->index.lock	changing the address index
 *
 * The last four are raw spinlocks. Nothing that can enter reclaim runs under pool->mutex.
 */
#ifndef _HALFFIT_POOL_H
#define _HALFFIT_POOL_H

#include <linux/device.h>
#include <linux/fault-inject.h>
#include <linux/llist.h>
#include <linux/module.h>
#include <linux/prefetch.h>
#include <linux/seqlock.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/workqueue.h>

#include "arena.h"

#define HF_NAME_MAX		63
/* The most regions that a pool can have, with max_regions and with max_bytes. */
#define HF_MAX_SHARED_REGIONS	32
#define HF_MAX_REGIONS		65536
/* The length of the sorted arrays that hf_search() takes. */
#define HF_FANOUT		32

static_assert(HF_MAX_CLASSES == HF_FANOUT);

/* In a sorted array, an entry stands for the sizes or addresses up to @last. */
struct hf_entry {
	unsigned long last;
	union {
		struct hf_arena *class;	/* in pool->by_size */
		void __rcu *child;	/* in the index */
	};
};

/* A node of the B-tree that leads from an address to its segment. index.c changes it. */
struct hf_index_node {
	unsigned int nr;		/* the children from here on are NULL */
	unsigned int height;		/* 0: the children are segments; otherwise nodes */
	struct hf_entry entries[HF_FANOUT];
	struct rcu_head rcu;
};

struct hf_index {
	struct hf_index_node __rcu *root;
	struct hf_index_node first;	/* the root, while one node is enough */
	raw_spinlock_t lock;
	seqcount_t shifting;		/* a leaf's entries are being moved */
};

/* The structs from here to struct hf_counters are parts of a pool that no served call reads. */

/* See regions/regions.h. */
struct hf_regions {
	raw_spinlock_t lock;		/* protects changes to the fields from @nr to @visited */
	unsigned int nr;
	struct list_head list;		/* oldest first; also read under RCU */
	size_t bytes;
	size_t leaving;			/* bytes that are off the list, and not freed yet */
	struct hf_region *visited;	/* the holder of pool->mutex is in it, so it stays */
	atomic_t nr_ready;		/* of which calls can use every segment */
	unsigned int max_nr;
	size_t max_bytes;		/* 0 unless the driver set it */
	size_t initial_bytes;		/* that the pool started with */
	size_t shared_bytes;		/* the size of a region that all arenas share */
	size_t refuse_from;		/* for KUnit: the kernel refuses so large a region */
};

/* See kick.c and work.c. */
struct hf_work {
	struct irq_work irq_work;
	atomic_t kicks;			/* runs of the irq_work that have not ended */
	bool ended;			/* the pool is being destroyed, so a kick does nothing */
	unsigned long *noted;		/* a bit for each arena that has a new note */
	int finish_due;			/* there is a line to print, or a free to finish */
	struct work_struct finish;
	struct delayed_work failures;	/* runs once a minute while the pool keeps failing */
	struct delayed_work unpin;
};

/* See deferred.c. */
struct hf_deferred {
	struct hf_segment *newest;	/* the top of the stack of segments with deferred frees */
	raw_spinlock_t lock;		/* protects @link, @waiting and @draining */
	u32 link;			/* to the next block of @draining */
	struct hf_segment *waiting;	/* the segments that were taken off that stack */
	struct hf_segment *draining;
	int link_lost;			/* some deferred blocks are on no stack */
};

/* What is counted without an arena's lock. */
struct hf_counters {
	atomic64_t failures;
	atomic64_t bad_frees;
	atomic64_t corruptions;
	size_t peak_request;		/* of the requests that locked no arena */
	unsigned long peak_wait_us;	/* for a region */
	atomic_t pinned_blocks;		/* freed, but the kernel still holds their pages */
};

/* Where a pool's requests go. */
enum hf_pool_kind {
	HF_KIND_DEBUG,		/* a debug pool, of any of the kinds below */
	HF_KIND_FIXED_HEAP,	/* a plain pool that cannot grow */
	HF_KIND_GROWING_HEAP,	/* a plain pool that can grow */
	HF_KIND_PER_CPU,
	HF_KIND_CLASSES,	/* a guaranteed pool */
};

/* Who destroys a pool. */
enum hf_owner { HF_CALLER, HF_DEVRES, HF_MODULE, HF_DMA_POOL };

struct hf_pool {
	/* What every call reads comes first, with the index's root in the first cache line. */
	enum hf_pool_kind kind;
	unsigned int nr_classes;
	size_t min_size;		/* the smallest request that a class serves */
	struct hf_heap_arena **by_cpu;	/* of a per-CPU pool */
	struct device *dev;		/* of a DMA pool */
	u64 widest_dma_mask;		/* that @dev had when any region was allocated */
	size_t block_size;		/* of a pool on the dma_pool header */
	struct hf_index index;
	struct hf_entry by_size[HF_FANOUT];	/* the last class fills the rest */

	struct hf_heap_arena *heap;	/* of a plain pool; or the spare room, if there is any */
	unsigned int flags;		/* as the driver gave them */
	unsigned int nr_heaps;
	struct hf_share *shares;	/* every arena, in the order of a shared region */
	struct hf_regions regions;
	struct hf_work work;
	struct hf_deferred deferred;
	struct hf_counters counters;
	struct hf_growth *growth;	/* of a pool that can grow */
	struct hf_binding *binding;	/* of a DMA pool to its device */
	struct llist_head unreachable;	/* slots above the device's mask: see dma/dmapool.c */
	struct hf_log *log;
	struct hf_sites *sites;		/* of a debug pool */
	struct mutex mutex;

	enum hf_owner owner;
	int node;
	bool own_memory;		/* the driver did not bring .mem */
	bool has_spare_bytes;		/* the log's advice depends on this field and the next */
	bool has_workload;
	bool hidden;			/* from debugfs and /proc */
	struct list_head list;		/* of all pools */
	struct dentry *dir;
	struct rcu_head rcu;
	char name[HF_NAME_MAX + sizeof(".4294967295")];
#ifdef CONFIG_FAULT_INJECTION
	struct fault_attr fail_alloc;
#endif
	struct hf_arena classes[];	/* in rising order of size; *@heap follows them */
};

static __always_inline struct hf_entry *hf_search_step(struct hf_entry *entry, unsigned long step,
						       unsigned long key)
{
	/*
	 * Unlike a conditional move, a branch lets a cold call fetch the next entry early.
	 * likely() keeps the addition in line, where it needs no further cache line of code.
	 */
	if (likely(data_race(entry[step - 1].last) < key)) /* see hf_index_guess() */
		entry += step;
	OPTIMIZER_HIDE_VAR(entry);	/* otherwise GCC copies the later steps into each branch */
	return entry;
}

/*
 * Binary search of HF_FANOUT entries, of which @nr are in use. Returns the first entry whose
 * .last is at least @key. If there is none, it returns some other entry.
 */
static __always_inline struct hf_entry *hf_search(struct hf_entry *entry, unsigned int nr,
						  unsigned long key)
{
	if (likely(nr > 4)) {
		entry = hf_search_step(entry, 16, key);
		entry = hf_search_step(entry, 8, key);
		entry = hf_search_step(entry, 4, key);
	}
	entry = hf_search_step(entry, 2, key);
	return hf_search_step(entry, 1, key);
}

/* The class that a request of @size belongs to, or NULL. */
static __always_inline struct hf_arena *hf_class_for(struct hf_pool *pool, size_t size)
{
	struct hf_entry *entry = hf_search(pool->by_size, pool->nr_classes, size);

	return likely(size <= entry->last && size >= pool->min_size) ? entry->class : NULL;
}

/* pool->heap of a plain pool, without the cache miss of reading that pointer. */
static __always_inline struct hf_heap_arena *hf_plain_heap(struct hf_pool *pool)
{
	return to_heap_arena(&pool->classes[0]);
}

/* The three cache lines of Half-Fit's state that most calls read. */
static __always_inline void hf_prefetch_plain_heap(struct hf_pool *pool)
{
	const struct hf_heap *heap = &hf_plain_heap(pool)->first.member.heap;

	prefetch(heap);
	prefetch(&heap->map);
	prefetch(&heap->heads[HF_NR_LISTS / 4]);
}

/* The heap that a request on this CPU tries first, or NULL if the pool has no heap. */
static __always_inline struct hf_heap_arena *hf_local_heap(struct hf_pool *pool)
{
	return pool->by_cpu ? pool->by_cpu[raw_smp_processor_id()] : pool->heap;
}

/* Having interrupts off is an RCU read-side section too. */
#define hf_index_dereference(p)	rcu_dereference_check(p, rcu_read_lock_sched_held())

static __always_inline void *hf_index_step(struct hf_index_node *node, unsigned int nr,
					   const void *addr)
{
	return hf_index_dereference(hf_search(node->entries, nr, (unsigned long)addr)->child);
}

/*
 * The segment that probably holds @addr, or NULL. The caller is in an RCU read-side section.
 *
 * The guess is wrong if no segment holds @addr, and can be wrong while another CPU adds a region.
 * A free needs no better: a wrong segment refuses the pointer, and the call then asks
 * hf_index_find(). That is exact, and it alone needs *@leaf.
 */
static __always_inline struct hf_segment *hf_index_guess(struct hf_index *index, const void *addr,
							 struct hf_index_node **leaf)
{
	struct hf_index_node *node = hf_index_dereference(index->root);

	while (unlikely(node->height)) {
		*leaf = node;
		node = hf_index_step(node, HF_FANOUT, addr);
		if (unlikely(!node))
			return NULL;
	}
	*leaf = node;
	return hf_index_step(node, data_race(node->nr), addr); /* see above */
}

#endif /* _HALFFIT_POOL_H */
