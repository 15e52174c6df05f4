// SPDX-License-Identifier: GPL-2.0-only
/* All pools: their names, and what they are owed when a module goes. */
#include <linux/list.h>
#include <linux/module.h>

#include "debug.h"
#include "later.h"
#include "registry.h"
#include "report.h"
#include "sites.h"

static LIST_HEAD(hf_pools);
static DEFINE_MUTEX(hf_pools_lock);
static const struct hf_observer *hf_observer;

static bool hf_name_taken(const char *name)
{
	struct hf_pool *pool;

	list_for_each_entry(pool, &hf_pools, list)
		if (!pool->hidden && !strcmp(pool->name, name))
			return true;
	return false;
}

/* Pools may ask for the same name: the later ones get "name.1", "name.2" and so on. */
void hf_register(struct hf_pool *pool)
{
	size_t length = strlen(pool->name);
	unsigned int n = 0;

	mutex_lock(&hf_pools_lock);
	while (hf_name_taken(pool->name))
		snprintf(pool->name + length, sizeof(pool->name) - length, ".%u", ++n);
	list_add_tail(&pool->list, &hf_pools);
	mutex_unlock(&hf_pools_lock);
	hf_observer->show(pool);
}

/* From here on, only calls on the pool touch its region. */
void hf_hide(struct hf_pool *pool)
{
	if (!pool->hidden)
		hf_observer->hide(pool);
	mutex_lock(&hf_pools_lock);
	pool->hidden = true;
	mutex_unlock(&hf_pools_lock);
	if (hf_debugging(pool))
		hf_debug_destroy(pool);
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
		if (hf_debugging(pool) && !pool->hidden)
			hf_sites_keep(pool, module, state == MODULE_STATE_LIVE);
		hf_reports_print(pool, true);
	}
	mutex_unlock(&hf_pools_lock);
#endif
	return NOTIFY_DONE;
}

static struct notifier_block hf_module_notifier = { .notifier_call = hf_module_event };

int hf_registry_init(const struct hf_observer *observer)
{
	hf_observer = observer;
	return register_module_notifier(&hf_module_notifier);
}

/* The pools that are left were leaked. Their memory stays, but their work must end. */
void hf_registry_exit(void)
{
	struct hf_pool *pool;

	unregister_module_notifier(&hf_module_notifier);
	list_for_each_entry(pool, &hf_pools, list) {
		if (!pool->hidden)
			hf_hide(pool);
		hf_later_flush(pool);
	}
}
