// SPDX-License-Identifier: GPL-2.0-only
/* All pools: who can find them, and what they need when a module or a CPU comes or goes. */
#include <linux/cpuhotplug.h>

#include "debug/debug.h"
#include "dma/dma.h"
#include "growth/growth.h"
#include "log/log.h"

static LIST_HEAD(hf_pools);
/* Protects hf_pools. A change of pool->hidden holds it, and the pool's log->lock too. */
static DEFINE_MUTEX(hf_pools_lock);
static const struct hf_view *hf_view;
static int hf_cpu_dead_state, hf_cpu_online_state;

int hf_register(struct hf_pool *pool)
{
	int err = hf_name_reserve(pool);

	if (err)
		return err;
	mutex_lock(&hf_pools_lock);
	list_add_tail(&pool->list, &hf_pools);
	mutex_unlock(&hf_pools_lock);
	hf_view->add(pool);
	if (pool->flags & HF_POOL_SHRINK)
		hf_shrinker_add(pool);
	return 0;
}

/* From here on, only calls on the pool touch its regions. Another pool may take its name. */
void hf_hide(struct hf_pool *pool)
{
	if (pool->hidden)
		return;
	if (pool->flags & HF_POOL_SHRINK)
		hf_shrinker_remove(pool);
	hf_view->remove(pool);
	mutex_lock(&hf_pools_lock);
	mutex_lock(&pool->log->lock);
	pool->hidden = true;
	mutex_unlock(&pool->log->lock);
	mutex_unlock(&hf_pools_lock);
	hf_name_release(pool);
}

/* Visit each pool that is not hidden, oldest first. No pool is created or destroyed meanwhile. */
void hf_visit_pools(void (*visit)(struct hf_pool *pool, void *data), void *data)
{
	struct hf_pool *pool;

	mutex_lock(&hf_pools_lock);
	list_for_each_entry(pool, &hf_pools, list) {
		if (!pool->hidden)
			visit(pool, data);
		cond_resched();
	}
	mutex_unlock(&hf_pools_lock);
}

void hf_unregister(struct hf_pool *pool)
{
	hf_hide(pool);
	mutex_lock(&hf_pools_lock);
	list_del(&pool->list);
	mutex_unlock(&hf_pools_lock);
}

/* A module's init code goes once it is live, and the rest once it is going. */
static int hf_module_event(struct notifier_block *block, unsigned long state, void *module)
{
#ifdef CONFIG_MODULES
	struct hf_pool *pool;

	if (state != MODULE_STATE_LIVE && state != MODULE_STATE_GOING)
		return NOTIFY_DONE;
	mutex_lock(&hf_pools_lock);
	list_for_each_entry(pool, &hf_pools, list) {
		hf_log_flush(pool);
		hf_sites_forget_code(pool, module, state == MODULE_STATE_LIVE);
	}
	mutex_unlock(&hf_pools_lock);
#endif
	return NOTIFY_DONE;
}

static struct notifier_block hf_module_notifier = { .notifier_call = hf_module_event };

/* A CPU that was going offline, or was not yet online, could not kick. See hf_kick(). */
static int hf_cpu_event(unsigned int cpu)
{
	struct hf_pool *pool;

	mutex_lock(&hf_pools_lock);
	list_for_each_entry(pool, &hf_pools, list)
		hf_kick_to_finish(pool);
	mutex_unlock(&hf_pools_lock);
	return 0;
}

int hf_registry_init(const struct hf_view *view)
{
	int err;

	hf_view = view;
	hf_cpu_dead_state = cpuhp_setup_state_nocalls(CPUHP_BP_PREPARE_DYN, "halffit:dead", NULL,
						      hf_cpu_event);
	if (hf_cpu_dead_state < 0)
		return hf_cpu_dead_state;

	hf_cpu_online_state = cpuhp_setup_state_nocalls(CPUHP_AP_ONLINE_DYN, "halffit:online",
							hf_cpu_event, NULL);
	if (hf_cpu_online_state < 0) {
		err = hf_cpu_online_state;
		goto remove_dead_state;
	}

	err = register_module_notifier(&hf_module_notifier);
	if (err)
		goto remove_online_state;
	return 0;

remove_online_state:
	cpuhp_remove_state_nocalls(hf_cpu_online_state);
remove_dead_state:
	cpuhp_remove_state_nocalls(hf_cpu_dead_state);
	return err;
}

/* The pools that are left were leaked. Their memory stays, but their work must end. */
void hf_registry_exit(void)
{
	struct hf_pool *pool;

	unregister_module_notifier(&hf_module_notifier);
	cpuhp_remove_state_nocalls(hf_cpu_online_state);
	cpuhp_remove_state_nocalls(hf_cpu_dead_state);
	list_for_each_entry(pool, &hf_pools, list) {
		hf_hide(pool);
		hf_work_flush(pool);
		hf_work_exit(pool);
		hf_device_forget(pool);
		hf_index_destroy(&pool->index);
	}
}
