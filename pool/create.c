// SPDX-License-Identifier: GPL-2.0-only
/* Creating a pool. */
#include "debug/debug.h"
#include "dma/dma.h"
#include "growth/growth.h"
#include "log/log.h"
#include "regions/regions.h"

static enum hf_pool_kind hf_kind_of(const struct hf_pool *pool)
{
	if (hf_is_debug(pool))
		return HF_KIND_DEBUG;
	if (pool->nr_classes)
		return HF_KIND_CLASSES;
	if (pool->flags & HF_POOL_PERCPU)
		return HF_KIND_PER_CPU;
	return hf_may_grow(pool) ? HF_KIND_GROWING_HEAP : HF_KIND_FIXED_HEAP;
}

static void hf_init_regions(struct hf_regions *regions, const struct hf_pool_params *params,
			    const struct hf_plan *plan)
{
	raw_spin_lock_init(&regions->lock);
	INIT_LIST_HEAD(&regions->list);
	regions->max_bytes = params->max_bytes;
	regions->max_nr = params->max_bytes ? HF_MAX_REGIONS : max(params->max_regions, 1U);
	regions->shared_bytes = plan->size;
}

/* A pool without arenas, which hf_free_pool() can take from here on. */
static struct hf_pool *hf_alloc_pool(const struct hf_pool_params *params,
				     const struct hf_plan *plan)
{
	int node = params->dev ? dev_to_node(params->dev) : NUMA_NO_NODE;
	struct hf_pool *pool;
	size_t bytes;

	/* The pool, its classes and its heap are one allocation, so a call touches few pages. */
	bytes = struct_size(pool, classes, plan->nr_classes);
	if (plan->nr_heaps && !(params->flags & HF_POOL_PERCPU))
		bytes += sizeof(*pool->heap);
	pool = kvzalloc_node(bytes, GFP_KERNEL, node);
	if (!pool)
		return NULL;
	pool->log = hf_log_create(plan->nr_classes + plan->nr_heaps, node);
	if (!pool->log) {
		kvfree(pool);
		return NULL;
	}

	strscpy(pool->name, params->name, sizeof(pool->name));
	pool->flags = params->flags;
	pool->own_memory = !params->mem;
	pool->has_spare_bytes = params->spare_bytes;
	pool->has_workload = params->workload.min_size;
	pool->min_size = params->workload.min_size ?: 1;
	pool->nr_classes = plan->nr_classes;
	pool->nr_heaps = plan->nr_heaps;
	pool->node = node;
	hf_init_regions(&pool->regions, params, plan);
	pool->kind = hf_kind_of(pool);

	hf_index_init(&pool->index);
	raw_spin_lock_init(&pool->deferred.lock);
	mutex_init(&pool->mutex);
	return pool;
}

static int hf_fill_pool(struct hf_pool *pool, const struct hf_pool_params *params,
			const struct hf_plan *plan, struct device *devres_dev)
{
	int err;

	err = hf_work_init(pool);
	if (err)
		return err;
	if (hf_is_debug(pool)) {
		err = hf_debug_create(pool);
		if (err)
			return err;
	}
	err = hf_arenas_create(pool, plan, params->reserve_percent);
	if (err)
		return err;
	if (hf_is_dma(pool)) {
		err = hf_device_attach(pool, params->dev, params->dev == devres_dev);
		if (err)
			return err;
	}
	err = hf_add_initial_regions(pool, params->mem);
	if (err)
		return err;
	return hf_may_grow(pool) ? hf_growth_start(pool) : 0;
}

/* @devres_dev is the device whose devres is the @owner, or NULL. */
struct hf_pool *hf_create(const struct hf_pool_params *params, enum hf_owner owner,
			  struct device *devres_dev)
{
	struct hf_plan plan = { };
	struct hf_pool *pool;
	int err;

	err = hf_plan(params, &plan);
	if (err)
		return ERR_PTR(err);
	pool = hf_alloc_pool(params, &plan);
	if (!pool)
		return ERR_PTR(-ENOMEM);
	pool->owner = owner;
	if (hf_fill_pool(pool, params, &plan, devres_dev) || hf_register(pool)) {
		hf_free_pool(pool);
		return ERR_PTR(-ENOMEM);
	}
	return pool;
}

/**
 * hf_pool_create() - create a pool
 * @params: what to create; not needed after the call
 *
 * Destroy a DMA pool by the time that its device's driver is unbound, as
 * devm_hf_pool_create() does, or the pool's memory is leaked.
 *
 * Context: May sleep. The time is linear in the pool's size, because the memory is
 * mapped or poisoned. A fatal signal can end the call early.
 * Return: The pool; or ERR_PTR() of -EINVAL for bad @params, of -EOPNOTSUPP for a
 * feature that this build of halffit leaves out, or of -ENOMEM. The log says why.
 */
struct hf_pool *hf_pool_create(const struct hf_pool_params *params)
{
	return hf_create(params, HF_CALLER, NULL);
}
EXPORT_SYMBOL_GPL(hf_pool_create);

/**
 * devm_hf_pool_create() - create a pool that is destroyed when a driver is unbound
 * @dev: the driver's device. It is also the pool's device, unless @params names another.
 * @params: as for hf_pool_create()
 *
 * If blocks are live when the driver is unbound, they are logged and the pool is leaked.
 *
 * Context: May sleep. Costs what hf_pool_create() does.
 * Return: As for hf_pool_create().
 */
struct hf_pool *devm_hf_pool_create(struct device *dev, const struct hf_pool_params *params)
{
	struct hf_pool_params own = { };
	struct hf_pool *pool;
	int err;

	if (params)
		own = *params;
	if (!own.dev)
		own.dev = dev;
	pool = hf_create(&own, HF_DEVRES, dev);
	if (IS_ERR(pool))
		return pool;
	err = devm_add_action_or_reset(dev, hf_release_managed, pool);
	return err ? ERR_PTR(err) : pool;
}
EXPORT_SYMBOL_GPL(devm_hf_pool_create);
