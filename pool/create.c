// SPDX-License-Identifier: GPL-2.0-only
/* Creating and destroying pools. */
#include "internal.h"

/* Prefetchers reach past a cache line, into what the next CPU is writing. */
#define HF_CPU_GAP	1024
#define HF_LOGGED_SITES	16

static void hf_add_arena(struct hf_pool *pool, struct hf_arena *arena, size_t offset, int node)
{
	raw_spin_lock_init(&arena->lock.raw);
	arena->pool = pool;
	arena->offset = offset;
	arena->node = node;
	arena->index = pool->nr_arenas;
	pool->arenas[pool->nr_arenas++] = arena;
}

/* The most aligned class comes first in the region, so that none leaves a gap. */
static void hf_add_classes(struct hf_pool *pool, const struct hf_plan *plan, int node)
{
	unsigned long sizes[HF_MAX_CLASSES], last[HF_MAX_CLASSES];
	size_t align, offset = plan->first_class;
	const struct hf_class *class;
	unsigned int n = 0;

	for (align = PAGE_SIZE; align >= HF_POOL_ALIGN; align /= 2) {
		for (class = plan->classes; class < plan->classes + plan->nr_classes; class++) {
			struct hf_layout layout = hf_class_layout(class, hf_is_debug(pool));

			if (layout.align != align)
				continue;
			pool->classes[n].class = *class;
			pool->classes[n].class.align = align;
			hf_add_arena(pool, &pool->classes[n], offset, node);
			offset += layout.bytes;
			pool->nr_slots += ALIGN(class->count, 2);
			sizes[n] = class->size;
			last[n++] = offset - 1;
		}
	}
	pool->size_range = n ? plan->classes[n - 1].size - pool->min_size : 0;
	hf_table_init(&pool->by_size, sizes, n);
	hf_table_init(&pool->by_offset, last, n);
	/* Without a heap, it is the last class that refuses the addresses beyond. */
	pool->last_offset = plan->nr_heaps ? offset - 1 : SIZE_MAX;
}

/* A CPU that is present has its own arena. One that is added later shares. */
static int hf_add_cpus(struct hf_pool *pool, const struct hf_plan *plan)
{
	unsigned int cpu = cpumask_first(cpu_present_mask);

	pool->by_cpu = pool->arenas + plan->nr_heaps;
	while (pool->nr_arenas < plan->nr_heaps) {
		/* CPUs can have gone since they were counted. */
		int node = cpu < nr_cpu_ids ? cpu_to_node(cpu) : NUMA_NO_NODE;
		struct hf_arena *arena = hf_bookkeeping_alloc(sizeof(*arena) + HF_CPU_GAP, node);

		if (!arena)
			return -ENOMEM;
		hf_add_arena(pool, arena, pool->nr_arenas * plan->heap_size, node);
		if (cpu < nr_cpu_ids) {
			pool->by_cpu[cpu] = arena;
			cpu = cpumask_next(cpu, cpu_present_mask);
		}
	}
	for_each_possible_cpu(cpu)
		pool->by_cpu[cpu] = pool->by_cpu[cpu] ?: pool->arenas[cpu % pool->nr_arenas];
	return 0;
}

static noinline int hf_add_arenas(struct hf_pool *pool, const struct hf_plan *plan, int node)
{
	size_t nr = plan->nr_heaps + (pool->kind & HF_POOL_PERCPU ? nr_cpu_ids : plan->nr_classes);

	pool->arenas = hf_bookkeeping_alloc(nr * sizeof(*pool->arenas), node);
	if (!pool->arenas)
		return -ENOMEM;
	if (pool->kind & HF_POOL_PERCPU)
		return hf_add_cpus(pool, plan);
	hf_add_classes(pool, plan, node);
	if (plan->nr_heaps)
		hf_add_arena(pool, &pool->heap, plan->first_heap, node);
	return 0;
}

static void hf_free_pool(struct hf_pool *pool)
{
	unsigned int n;

	hf_remove_regions(pool);
	hf_device_put(pool);
	for (n = 0; pool->sites && n < HF_MAX_SITES; n++)
		kfree(pool->sites[n].name);
	kfree(pool->sites);
	for (n = 0; pool->by_cpu && n < pool->nr_arenas; n++)
		kvfree(pool->arenas[n]);
	kvfree(pool->arenas);
	kvfree(pool);
}

static noinline void hf_init_pool(struct hf_pool *pool, const struct hf_pool_params *params,
				  const struct hf_plan *plan)
{
	strscpy(pool->name, params->name, sizeof(pool->name));
	pool->max_regions = params->max_regions ?: 1;
	pool->wanted = BIT(pool->max_regions - 1);
	pool->kind = (params->flags & ~HF_POOL_DMA) | (pool->max_regions > 1 ? HF_GROWS : 0);
	pool->own_memory = !params->mem;
	pool->min_size = params->workload.min_size;
	pool->size = plan->size;
	pool->heap_size = plan->heap_size;
	pool->nr_classes = plan->nr_classes;
	mutex_init(&pool->region_lock);
	mutex_init(&pool->walk_lock);
	mutex_init(&pool->report_lock);
	hf_work_init(pool);
	ratelimit_default_init(&pool->report_limit);
	ratelimit_state_init(&pool->dropped_limit, DEFAULT_RATELIMIT_INTERVAL, 1);
	/* We count what they suppress ourselves. */
	ratelimit_set_flags(&pool->report_limit, RATELIMIT_MSG_ON_RELEASE);
	ratelimit_set_flags(&pool->dropped_limit, RATELIMIT_MSG_ON_RELEASE);
#ifdef CONFIG_FAULT_INJECTION
	pool->fail_alloc = (struct fault_attr)FAULT_ATTR_INITIALIZER;
	pool->fail_alloc.verbose = 0;	/* it would print under the caller's locks */
	/* lockdep takes a lock that was initialised so only in static memory. */
	ratelimit_state_init(&pool->fail_alloc.ratelimit_state, 0, DEFAULT_RATELIMIT_BURST);
#endif
}

/**
 * hf_pool_create() - create a pool
 * @params: what to create; not needed after the call
 *
 * The pool starts with one region. Destroy a DMA pool by the time that its device's
 * driver is unbound, as devm_hf_pool_create() does, or its memory is lost.
 *
 * Context: May sleep. Linear in the size, to map or poison the region. A fatal
 * signal ends it early.
 * Return: The pool; or ERR_PTR() of -EINVAL for bad @params, or of -ENOMEM.
 * The log says why.
 */
struct hf_pool *hf_pool_create(const struct hf_pool_params *params)
{
	int node = params && params->dev ? dev_to_node(params->dev) : NUMA_NO_NODE;
	struct hf_plan plan = { };
	struct hf_pool *pool;

	if (hf_plan(params, &plan))
		return ERR_PTR(-EINVAL);
	/* The pool and its classes are one allocation, so that a call touches few pages. */
	pool = kvzalloc_node(struct_size(pool, classes, plan.nr_classes), GFP_KERNEL, node);
	if (!pool)
		return ERR_PTR(-ENOMEM);
	hf_init_pool(pool, params, &plan);
	if (hf_is_debug(pool))
		pool->sites = kcalloc(HF_MAX_SITES, sizeof(*pool->sites), GFP_KERNEL);
	if ((hf_is_debug(pool) && !pool->sites) || hf_add_arenas(pool, &plan, node) ||
	    (params->flags & HF_POOL_DMA && hf_device_get(pool, params->dev)) ||
	    hf_add_region(pool, params->mem, false)) {
		hf_free_pool(pool);
		return ERR_PTR(-ENOMEM);
	}
	pool->mem = pool->newest->mem;
	hf_register(pool);
	return pool;
}
EXPORT_SYMBOL_GPL(hf_pool_create);

static void hf_log_leaks(struct hf_pool *pool)
{
	struct hf_leak *leaks;
	unsigned int n;

	hf_leaks(pool, &leaks);
	for (n = 0; leaks && leaks[n].blocks; n++)
		if (n < HF_LOGGED_SITES)
			pr_err("%s: %zu blocks, %zu bytes from %s\n", pool->name, leaks[n].blocks,
			       leaks[n].bytes, leaks[n].name);
	if (n > HF_LOGGED_SITES)
		pr_err("%s: and %u more call sites\n", pool->name, n - HF_LOGGED_SITES);
	kvfree(leaks);
}

static int hf_destroy(struct hf_pool *pool)
{
	struct hf_pool_stats stats;

	hf_work_flush(pool);
	hf_pool_get_stats(pool, &stats);
	if (stats.live_blocks) {
		pr_err("%s: not destroyed: %llu live blocks in %zu bytes%s\n", pool->name,
		       stats.live_blocks, stats.used,
		       hf_is_debug(pool) ? "" : " (a debug pool names their call sites)");
		if (hf_is_debug(pool))
			hf_log_leaks(pool);
		return -EBUSY;
	}

	hf_unregister(pool);
	hf_work_exit(pool);
	hf_free_pool(pool);
	return 0;
}

/**
 * hf_pool_destroy() - destroy a pool that has no live block
 * @pool: the pool, which nobody else may be using; or NULL or an ERR_PTR()
 *
 * Context: May sleep. Waits for deferred frees, reports, growth, and readers in
 * debugfs.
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

void hf_release_managed(void *data)
{
	struct hf_pool *pool = data;

	if (!hf_destroy(pool))
		return;
	/* The pool stays for whoever has its blocks. Its device or a caller's region may not. */
	pool->managed = false;
	mutex_lock(&pool->region_lock);
	pool->dma_gone |= pool->dma_dev && !pool->held_dev;
	mutex_unlock(&pool->region_lock);
	if (!pool->own_memory || pool->dma_dev)
		hf_hide(pool);
	if (!pool->own_memory)
		hf_kasan_unpoison(pool, pool->mem);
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
	pool = hf_pool_create(&own);
	if (IS_ERR(pool))
		return pool;
	pool->managed = true;
	/* Or the pool and the device would keep each other for ever. */
	if (!HF_HAVE_DEVRES_ON_DEL && pool->dma_dev == dev)
		put_device(xchg(&pool->held_dev, NULL));
	err = devm_add_action_or_reset(dev, hf_release_managed, pool);
	return err ? ERR_PTR(err) : pool;
}
EXPORT_SYMBOL_GPL(devm_hf_pool_create);
