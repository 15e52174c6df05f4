// SPDX-License-Identifier: GPL-2.0-only
/* Creating and destroying pools. */
#define pr_fmt(fmt) "halffit: " fmt

#include <linux/device.h>
#include <linux/mm.h>
#include <linux/random.h>
#include <linux/slab.h>
#include <linux/topology.h>
#include <linux/vmalloc.h>

#include "create.h"
#include "debug.h"
#include "later.h"
#include "plan.h"
#include "region.h"
#include "registry.h"
#include "report.h"
#include "sites.h"

/* Prefetchers reach past a cache line, into what the next CPU is writing. */
#define HF_GAP_WORDS	256

static struct hf_arena *hf_add_arena(struct hf_pool *pool, size_t words, int node)
{
	struct hf_arena *arena;
	size_t size = struct_size(arena, words, words);

	/* kvmalloc() refuses more. */
	arena = size <= INT_MAX ? kvzalloc_node(size, HF_GFP, node) : vzalloc_node(size, node);
	if (!arena) {
		pr_err("%s: cannot allocate %zu bytes of bookkeeping\n", pool->name, size);
		return NULL;
	}
	raw_spin_lock_init(&arena->lock.raw);
	arena->pool = pool;
	arena->node = node;
	arena->index = pool->nr_arenas;
	pool->arenas[pool->nr_arenas++] = arena;
	return arena;
}

/* The most aligned class comes first in the region, so that none leaves a gap. */
static int hf_add_classes(struct hf_pool *pool, const struct hf_plan *plan, int node)
{
	struct hf_arena *arena;
	unsigned int n;
	size_t align;

	for (align = PAGE_SIZE; align >= HF_POOL_ALIGN; align /= 2) {
		for (n = 0; n < plan->nr_classes; n++) {
			const struct hf_class *class = &plan->classes[n];

			if (hf_rack(class, false).align != align)
				continue;
			arena = hf_add_arena(pool, class->count, node);
			if (!arena)
				return -ENOMEM;
			arena->class = (struct hf_class){ class->size, class->count, align };
			pool->by_size[n] = (struct hf_range){ class->size, arena };
		}
	}
	return 0;
}

/* A CPU that is present has its own arena. One that is added later shares. */
static int hf_add_cpus(struct hf_pool *pool, const struct hf_plan *plan)
{
	unsigned int cpu = cpumask_first(cpu_present_mask);

	pool->stride = plan->heap_size;
	pool->by_cpu = pool->arenas + plan->nr_heaps;
	while (pool->nr_arenas < plan->nr_heaps) {
		/* CPUs can have gone since they were counted. */
		bool present = cpu < nr_cpu_ids;
		struct hf_arena *arena = hf_add_arena(pool, HF_GAP_WORDS,
						      present ? cpu_to_node(cpu) : NUMA_NO_NODE);

		if (!arena)
			return -ENOMEM;
		if (present) {
			pool->by_cpu[cpu] = arena;
			cpu = cpumask_next(cpu, cpu_present_mask);
		}
	}
	for_each_possible_cpu(cpu)
		pool->by_cpu[cpu] = pool->by_cpu[cpu] ?: pool->arenas[cpu % pool->nr_arenas];
	return 0;
}

static int hf_add_arenas(struct hf_pool *pool, const struct hf_plan *plan, int node)
{
	if (pool->kind & HF_POOL_PERCPU)
		return hf_add_cpus(pool, plan);
	if (hf_add_classes(pool, plan, node))
		return -ENOMEM;
	if (plan->nr_heaps)
		pool->heap = hf_add_arena(pool, 0, node);
	return plan->nr_heaps && !pool->heap ? -ENOMEM : 0;
}

/* Give each arena its part of the region. */
static void hf_lay_out(struct hf_pool *pool, const struct hf_plan *plan)
{
	void *start = pool->mem + plan->first_rack;
	unsigned int n;

	for (n = 0; n < plan->nr_classes; n++) {
		struct hf_arena *arena = pool->arenas[n];
		struct hf_rack rack = hf_rack(&arena->class, hf_debugging(pool));

		hf_slots_init(&arena->slots, start + rack.first, rack.stride, arena->class.count,
			      arena->words);
		start += rack.bytes;
		pool->by_address[n] = (struct hf_range){ (unsigned long)start - 1, arena };
	}
	/* Without a heap, it is the last class that refuses the addresses beyond. */
	if (!plan->nr_heaps)
		pool->by_address[n - 1].last = ULONG_MAX;
	for (; n && n < HF_MAX_CLASSES; n++) {
		pool->by_size[n] = pool->by_size[n - 1];
		pool->by_address[n] = pool->by_address[n - 1];
	}

	hf_debug_enter(pool);
	for (n = plan->nr_classes; n < pool->nr_arenas; n++, start += plan->heap_size) {
		hf_heap_init(&pool->arenas[n]->heap, start, plan->heap_size, get_random_u64());
		pool->arenas[n]->lists = pool->arenas[n]->heap.map;
	}
	hf_debug_leave(pool);
}

static void hf_dismantle(struct hf_pool *pool)
{
	hf_region_release(pool);
	while (pool->nr_arenas--)
		kvfree(pool->arenas[pool->nr_arenas]);
	hf_reports_exit(pool);
	mutex_destroy(&pool->walk_lock);
	kvfree(pool);
}

static struct hf_pool *hf_build(const struct hf_pool_params *params, const struct hf_plan *plan)
{
	size_t by_cpu = params->flags & HF_POOL_PERCPU ? nr_cpu_ids : 0;
	int node = params->dev ? dev_to_node(params->dev) : NUMA_NO_NODE;
	struct hf_pool *pool;

	pool = kvzalloc_node(struct_size(pool, arenas, plan->nr_classes + plan->nr_heaps + by_cpu),
			     GFP_KERNEL, node);
	if (!pool)
		return ERR_PTR(-ENOMEM);

	strscpy(pool->name, params->name, sizeof(pool->name));
	pool->kind = params->flags & ~HF_POOL_DMA;
	pool->size = plan->size;
	pool->min_size = params->workload.min_size;
	mutex_init(&pool->walk_lock);
	hf_reports_init(pool);
	hf_later_attach(pool);
	if (hf_add_arenas(pool, plan, node) || hf_region_reserve(pool, params)) {
		hf_dismantle(pool);
		return ERR_PTR(-ENOMEM);
	}

	if (hf_debugging(pool))
		hf_debug_create(pool);
	hf_lay_out(pool, plan);
	hf_register(pool);
	return pool;
}

/**
 * hf_pool_create() - create a pool
 * @params: what to create; not needed after the call
 *
 * A DMA pool holds a reference to its device until it is destroyed.
 *
 * Context: May sleep. Linear in the size, to map or poison the region.
 * Return: The pool; or ERR_PTR() of -EINVAL for bad @params, or of -ENOMEM.
 * The log says why.
 */
struct hf_pool *hf_pool_create(const struct hf_pool_params *params)
{
	struct hf_plan *plan = kzalloc(sizeof(*plan), GFP_KERNEL);
	struct hf_pool *pool;
	int err;

	if (!plan)
		return ERR_PTR(-ENOMEM);
	err = hf_plan(params, plan);
	pool = err ? ERR_PTR(err) : hf_build(params, plan);
	kfree(plan);
	return pool;
}
EXPORT_SYMBOL_GPL(hf_pool_create);

static int hf_destroy(struct hf_pool *pool)
{
	struct hf_pool_stats stats;

	hf_later_flush(pool);
	hf_pool_get_stats(pool, &stats);
	if (stats.live_blocks) {
		pr_err("%s: not destroyed: %llu live blocks in %zu bytes%s\n", pool->name,
		       stats.live_blocks, stats.used,
		       hf_debugging(pool) ? "" : " (a debug pool names their call sites)");
		if (hf_debugging(pool))
			hf_sites_log(pool);
		return -EBUSY;
	}

	hf_unregister(pool);
	/* A last reader in debugfs may have found something to report. */
	hf_later_flush(pool);
	hf_dismantle(pool);
	return 0;
}

/**
 * hf_pool_destroy() - destroy a pool that has no live block
 * @pool: the pool, which nobody else may be using; or NULL or an ERR_PTR()
 *
 * Context: May sleep. Waits for deferred frees, reports, and readers in debugfs.
 * Return: 0; -EBUSY if blocks are live, which are logged, and then the pool
 * goes on working; -EPERM for the default pool and for a devm pool.
 */
int hf_pool_destroy(struct hf_pool *pool)
{
	might_sleep();
	if (IS_ERR_OR_NULL(pool))
		return 0;
	return pool->managed ? -EPERM : hf_destroy(pool);
}
EXPORT_SYMBOL_GPL(hf_pool_destroy);

struct hf_pool *hf_create_managed(const struct hf_pool_params *params)
{
	struct hf_pool *pool = hf_pool_create(params);

	if (!IS_ERR(pool))
		pool->managed = true;
	return pool;
}

void hf_release_managed(void *data)
{
	struct hf_pool *pool = data;

	if (!hf_destroy(pool))
		return;
	/* The pool stays for whoever has its blocks. Its device or a caller's region may not. */
	pool->managed = false;
	if (!pool->own_region || pool->dma_dev)
		hf_hide(pool);
}

/**
 * devm_hf_pool_create() - create a pool that goes when a device is unbound
 * @dev: the device, which is also the pool's unless @params names another
 * @params: as for hf_pool_create()
 *
 * If blocks are live at that time they are logged, and the pool is kept.
 *
 * Context: May sleep. Costs what hf_pool_create() does.
 * Return: As for hf_pool_create().
 */
struct hf_pool *devm_hf_pool_create(struct device *dev, const struct hf_pool_params *params)
{
	struct hf_pool_params own = params ? *params : (struct hf_pool_params){ };
	struct hf_pool *pool;
	int err;

	own.dev = own.dev ?: dev;
	pool = hf_create_managed(&own);
	if (IS_ERR(pool))
		return pool;
	err = devm_add_action_or_reset(dev, hf_release_managed, pool);
	return err ? ERR_PTR(err) : pool;
}
EXPORT_SYMBOL_GPL(devm_hf_pool_create);
