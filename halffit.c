// SPDX-License-Identifier: GPL-2.0-only
/*
 * Memory pools for callers that cannot use kmalloc(), or cannot wait for it.
 *
 * A pool is one region, mapped in full when the pool is created, and cut into
 * arenas. An arena is a Half-Fit heap (halffit_heap.h) under a raw spinlock.
 * Most pools have one; HF_POOL_PERCPU cuts the region by CPU, and
 * HF_POOL_GUARANTEED by size of request. A pool never grows, so no call after
 * creation faults, sleeps or searches.
 *
 * The price is that the memory is reserved whether it is used or not, and that
 * a pool without HF_POOL_GUARANTEED can fail from fragmentation.
 */
#define pr_fmt(fmt) "halffit: " fmt

#include <linux/ctype.h>
#include <linux/device.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/random.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "debugfs/debugfs.h"
#include "halffit_debug.h"

#define HF_DEFAULT_SIZE	SZ_8M

static unsigned long pool_size = HF_DEFAULT_SIZE;
module_param_cb(pool_size, &hf_size_param_ops, &pool_size, 0444);
MODULE_PARM_DESC(pool_size, "Size of the default pool, such as 512K or 4M (default: 8M)");

static bool debug;
module_param(debug, bool, 0444);
MODULE_PARM_DESC(debug, "Give the default pool red zones, poison and call sites (default: off)");

static struct hf_pool *hf_default;

/**
 * hf_pool_default() - the pool that all drivers may share
 *
 * Context: Any. Constant time.
 * Return: The pool that the module parameter pool_size sized.
 */
struct hf_pool *hf_pool_default(void)
{
	return hf_default;
}
EXPORT_SYMBOL_GPL(hf_pool_default);

static bool hf_flags_ok(unsigned int flags)
{
	flags &= ~HF_POOL_DEBUG;
	return !flags || flags == HF_POOL_PERCPU || flags == HF_POOL_GUARANTEED;
}

static bool hf_name_ok(const char *name)
{
	const char *c;

	if (!name || !*name || !strcmp(name, ".") || !strcmp(name, ".."))
		return false;
	for (c = name; *c; c++)
		if (c - name == HF_NAME_MAX || !isascii(*c) || !isprint(*c) || *c == '/')
			return false;
	return true;
}

/**
 * hf_pool_size_for() - a region size at which a workload cannot fail
 * @params: only the flags and the workload are read
 *
 * This covers hf_pool_alloc(), hf_pool_zalloc(), hf_pool_calloc() and frees,
 * in any order and on any CPU. Without HF_POOL_GUARANTEED the size is very
 * large, unless all requests are of one size. docs/sizing.md says how aligned
 * and resized blocks count.
 *
 * Context: Any. Logarithmic in the range of sizes.
 * Return: The size, or 0 if the flags or the workload are invalid or if no
 * region may be that large.
 */
size_t hf_pool_size_for(const struct hf_pool_params *params)
{
	unsigned int nr_bands;
	size_t extra, size;

	if (!params || !hf_flags_ok(params->flags))
		return 0;
	extra = hf_debug_extra(params->flags);
	if (params->flags & HF_POOL_GUARANTEED)
		return hf_size_bands(&params->workload, extra, NULL, &nr_bands);

	/* One CPU may make every request, so each arena must serve them all. */
	size = hf_size_plain(&params->workload, extra);
	if (params->flags & HF_POOL_PERCPU)
		size = size_mul(ALIGN(size, SMP_CACHE_BYTES), nr_cpu_ids);
	return size <= HF_MAX_REGION ? size : 0;
}
EXPORT_SYMBOL_GPL(hf_pool_size_for);

/* How a region is cut into arenas. */
struct hf_layout {
	size_t size;
	size_t rest;	/* the size of each arena that is not a band */
	unsigned int nr_arenas;
	unsigned int nr_bands;
	struct hf_band bands[HF_MAX_BANDS];
};

static int hf_plan_bands(const struct hf_pool_params *params, struct hf_layout *plan)
{
	size_t needed = hf_size_bands(&params->workload, hf_debug_extra(params->flags),
				      plan->bands, &plan->nr_bands);

	if (!needed) {
		pr_err("%s: the workload needs 1 <= min_size <= max_size, min_size <= live_bytes, and a region of %luG at most\n",
		       params->name, HF_MAX_REGION >> 30);
		return -EINVAL;
	}
	if (!plan->size && !params->mem)
		plan->size = needed;
	if (plan->size < needed) {
		pr_err("%s: the workload needs %zu bytes, not %zu\n",
		       params->name, needed, plan->size);
		return -EINVAL;
	}
	plan->rest = plan->size - needed;
	plan->nr_arenas = plan->nr_bands + (plan->rest >= HF_MIN_REGION);
	return 0;
}

static int hf_plan(const struct hf_pool_params *params, struct hf_layout *plan)
{
	size_t least = HF_MIN_REGION;

	if (!params || !hf_name_ok(params->name)) {
		pr_err("a pool's name is 1 to %u printable characters without \"/\", and not \".\" or \"..\"\n",
		       HF_NAME_MAX);
		return -EINVAL;
	}
	if (!hf_flags_ok(params->flags)) {
		pr_err("%s: flags %#x are unknown, or do not go together\n",
		       params->name, params->flags);
		return -EINVAL;
	}

	plan->size = params->size;
	plan->rest = params->size;
	plan->nr_arenas = 1;
	if (params->flags & HF_POOL_GUARANTEED && hf_plan_bands(params, plan))
		return -EINVAL;
	if (params->flags & HF_POOL_PERCPU) {
		plan->nr_arenas = nr_cpu_ids;
		plan->rest = ALIGN_DOWN(plan->size / nr_cpu_ids, SMP_CACHE_BYTES);
		least = ALIGN(least, SMP_CACHE_BYTES) * nr_cpu_ids;
	}

	if (plan->size < least || plan->size > HF_MAX_REGION ||
	    plan->size > ULONG_MAX - (unsigned long)params->mem) {
		pr_err("%s: the region must be from %zu bytes to %luG, not %zu bytes\n",
		       params->name, least, HF_MAX_REGION >> 30, plan->size);
		return -EINVAL;
	}
	return 0;
}

/* Fail at once, instead of driving the machine out of memory first. */
static void *hf_reserve(const char *name, size_t size)
{
	size_t pages = si_mem_available();
	void *mem = NULL;

	if (PFN_UP(size) <= pages)
		mem = vmalloc_huge(size, GFP_KERNEL | __GFP_NORETRY | __GFP_NOWARN);
	if (!mem)
		pr_err("%s: cannot reserve %zu bytes: %zuK of memory are available\n",
		       name, size, pages << (PAGE_SHIFT - 10));
	return mem;
}

static void hf_init_arenas(struct hf_pool *pool, const struct hf_layout *plan)
{
	void *start = pool->mem;
	unsigned int i;

	pool->nr_arenas = plan->nr_arenas;
	pool->nr_bands = plan->nr_bands;
	pool->stride = pool->flags & HF_POOL_PERCPU ? plan->rest : 0;

	hf_debug_enter(pool);
	for (i = 0; i < pool->nr_arenas; i++) {
		struct hf_arena *arena = &pool->arenas[i];
		size_t size = i < plan->nr_bands ? plan->bands[i].region : plan->rest;

		if (i < plan->nr_bands)
			arena->band = plan->bands[i];
		arena->start = start;
		raw_spin_lock_init(&arena->lock.raw);
		hf_heap_init(&arena->heap, start, size, get_random_u32());
		start += size;
	}
	hf_debug_leave(pool);
}

static struct hf_pool *hf_build(const struct hf_pool_params *params,
				const struct hf_layout *plan)
{
	struct hf_pool *pool;

	pool = kvzalloc(struct_size(pool, arenas, plan->nr_arenas), GFP_KERNEL);
	if (!pool)
		return ERR_PTR(-ENOMEM);

	strscpy(pool->name, params->name, sizeof(pool->name));
	pool->flags = params->flags;
	pool->size = plan->size;
	pool->vmalloced = !params->mem;
	pool->mem = params->mem ?: hf_reserve(pool->name, pool->size);
	if (!pool->mem) {
		kvfree(pool);
		return ERR_PTR(-ENOMEM);
	}

	ratelimit_default_init(&pool->ratelimit);
	raw_spin_lock_init(&pool->drain_lock);
	pool->drain = IRQ_WORK_INIT_HARD(hf_route_drain);
	mutex_init(&pool->walk_lock);
	if (hf_debugging(pool))
		hf_debug_create(pool);
	hf_init_arenas(pool, plan);
	hf_debugfs_add(pool);
	return pool;
}

/**
 * hf_pool_create() - create a pool
 * @params: what to create; not needed after the call
 *
 * Context: May sleep. Linear in the size, to map or poison the region.
 * Return: The pool; or ERR_PTR() of -EINVAL for bad @params, or of -ENOMEM.
 * The log says why.
 */
struct hf_pool *hf_pool_create(const struct hf_pool_params *params)
{
	struct hf_layout *plan = kzalloc(sizeof(*plan), GFP_KERNEL);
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

/* From here on, only calls on the pool touch its region. */
static void hf_let_go(struct hf_pool *pool)
{
	hf_debugfs_remove(pool);
	if (hf_debugging(pool))
		hf_debug_destroy(pool);
}

static int hf_destroy(struct hf_pool *pool)
{
	struct hf_pool_stats stats;

	/* The work may still run on a second CPU once it has ended on one. */
	if (pool->has_deferred) {
		do {
			irq_work_sync(&pool->drain);
			synchronize_rcu();
		} while (irq_work_is_busy(&pool->drain));
	}

	hf_pool_get_stats(pool, &stats);
	if (stats.live_blocks) {
		hf_report_leaks(pool, &stats);
		return -EBUSY;
	}

	hf_let_go(pool);
	if (pool->vmalloced)
		vfree(pool->mem);
	mutex_destroy(&pool->walk_lock);
	kvfree(pool);
	return 0;
}

/**
 * hf_pool_destroy() - destroy a pool that has no live block
 * @pool: the pool, which nobody else may be using; or NULL or an ERR_PTR()
 *
 * Context: May sleep. Waits for deferred frees, and for readers in debugfs.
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

static void hf_devm_release(void *data)
{
	struct hf_pool *pool = data;

	if (!hf_destroy(pool))
		return;
	/* The pool stays for whoever has its blocks, but the caller's region may not. */
	pool->managed = false;
	if (!pool->vmalloced)
		hf_let_go(pool);
}

/**
 * devm_hf_pool_create() - create a pool that goes when a device is unbound
 * @dev: the device
 * @params: as for hf_pool_create()
 *
 * If blocks are live at that time they are logged, and the pool is kept.
 *
 * Context: May sleep. Costs what hf_pool_create() does.
 * Return: As for hf_pool_create().
 */
struct hf_pool *devm_hf_pool_create(struct device *dev,
				    const struct hf_pool_params *params)
{
	struct hf_pool *pool = hf_pool_create(params);
	int err;

	if (IS_ERR(pool))
		return pool;
	pool->managed = true;
	err = devm_add_action_or_reset(dev, hf_devm_release, pool);
	return err ? ERR_PTR(err) : pool;
}
EXPORT_SYMBOL_GPL(devm_hf_pool_create);

static int __init hf_init(void)
{
	struct hf_pool_params params = {
		.name = "default",
		.size = pool_size,
		.flags = debug ? HF_POOL_DEBUG : 0,
	};
	struct hf_pool *pool;

	hf_debugfs_init();
	pool = hf_pool_create(&params);
	/* Built in, failing would not stop the drivers that need the pool. */
	if (IS_BUILTIN(CONFIG_HALFFIT) && IS_ERR(pool) && pool_size > HF_DEFAULT_SIZE) {
		pr_err("using the default pool_size instead\n");
		pool_size = HF_DEFAULT_SIZE;
		params.size = pool_size;
		pool = hf_pool_create(&params);
	}
	if (IS_ERR(pool)) {
		hf_debugfs_exit();
		return PTR_ERR(pool);
	}
	pool->managed = true;
	hf_default = pool;
	return 0;
}

/* After debugfs, which is a core_initcall(), and before any bus or driver. */
core_initcall_sync(hf_init);

static void __exit hf_exit(void)
{
	/* With live blocks the region stays: something may still point into it. */
	hf_destroy(hf_default);
	hf_debugfs_exit();
}
module_exit(hf_exit);

MODULE_DESCRIPTION("Half-Fit memory pools with constant-time allocation");
MODULE_VERSION("1.0.0");
MODULE_LICENSE("GPL");
