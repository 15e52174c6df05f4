// SPDX-License-Identifier: GPL-2.0-only
/* Destroying a pool, or keeping one whose blocks somebody may still use. */
#define pr_fmt(fmt) "halffit: " fmt

#include "debug/debug.h"
#include "dma/dma.h"
#include "growth/growth.h"
#include "log/log.h"
#include "regions/regions.h"

static void hf_free_struct(struct rcu_head *rcu)
{
	struct hf_pool *pool = container_of(rcu, struct hf_pool, rcu);

	hf_binding_put(pool->binding);
	kvfree(pool);
}

/* Nobody can find the pool any more, or could not yet. */
void hf_free_pool(struct hf_pool *pool)
{
	struct hf_region *region, *next;
	size_t lost = 0;

	hf_work_exit(pool);
	list_for_each_entry_safe(region, next, &pool->regions.list, list) {
		lost += hf_region_destroy(pool, region);
		cond_resched();
	}
	if (lost)
		pr_err("%s: %zu bytes of DMA memory cannot be given back: destroy the pool before its device is unbound\n",
		       pool->name, lost);
	hf_device_detach(pool);
	hf_index_destroy(&pool->index);
	hf_arenas_destroy(pool);
	hf_growth_destroy(pool);
	hf_debug_destroy(pool);
	hf_log_destroy(pool->log);
	bitmap_free(pool->work.noted);
	/* The kernel touches an irq_work after its function has returned, with interrupts off. */
	call_rcu(&pool->rcu, hf_free_struct);
}

static void hf_log_live_blocks(struct hf_pool *pool, const struct hf_pool_stats *stats,
			       unsigned int pinned)
{
	bool leaked = stats->live_blocks > pinned;

	pr_err("%s: not destroyed: %llu live blocks in %zu bytes%s\n", pool->name,
	       stats->live_blocks, stats->used,
	       leaked && !hf_is_debug(pool) ? " (a debug pool names their call sites)" : "");
	if (pinned)
		pr_err("%s: %u of them are freed, but user space has them mapped or pinned: try again once it has let go\n",
		       pool->name, pinned);
	if (leaked && hf_is_debug(pool))
		hf_log_call_sites(pool);
}

static int hf_destroy(struct hf_pool *pool)
{
	struct hf_pool_stats stats;
	unsigned int pinned;

	hf_work_flush(pool);
	mutex_lock(&pool->mutex);
	pinned = atomic_read(&pool->counters.pinned_blocks);
	hf_pool_get_stats(pool, &stats);
	mutex_unlock(&pool->mutex);
	/*
	 * Nobody would try again for a managed pool, so it goes despite pinned blocks.
	 * Their pages have references of their own, and are freed with the last of those.
	 */
	if (stats.live_blocks > (pool->owner == HF_CALLER ? 0 : pinned)) {
		hf_log_live_blocks(pool, &stats, pinned);
		return -EBUSY;
	}
	hf_unregister(pool);
	hf_log_flush(pool);
	hf_free_pool(pool);
	return 0;
}

/**
 * hf_pool_destroy() - destroy a pool that has no live block
 * @pool: the pool, which nobody else may be using; or NULL or an ERR_PTR()
 *
 * Context: May sleep, and is legal wherever dma_pool_destroy() is. Waits for deferred
 * frees, reports, growth, and readers in debugfs.
 * Return: 0 on success. -EBUSY if blocks are live; those are logged, and the pool goes
 * on working. -EPERM for the default pool and for a devm pool.
 */
int hf_pool_destroy(struct hf_pool *pool)
{
	might_sleep();
	if (IS_ERR_OR_NULL(pool))
		return 0;
	if (pool->owner != HF_CALLER)
		return -EPERM;
	return hf_destroy(pool);
}
EXPORT_SYMBOL_GPL(hf_pool_destroy);

void hf_release_managed(void *data)
{
	struct hf_pool *pool = data;

	if (!hf_destroy(pool))
		return;
	/* The pool stays for whoever has its blocks. Its device or a caller's region may not. */
	pool->owner = HF_CALLER;
	if (hf_is_dma(pool) || !pool->own_memory)
		hf_hide(pool);
	hf_device_detach(pool);
	if (!pool->own_memory)
		hf_kasan_unpoison(pool, list_first_entry(&pool->regions.list, struct hf_region,
							 list));
}
