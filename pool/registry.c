// SPDX-License-Identifier: GPL-2.0-only
/* All pools: their names, and what they are owed when a module goes. */
#include "internal.h"

static LIST_HEAD(hf_pools);
static DEFINE_MUTEX(hf_pools_lock);
static unsigned int hf_nr_pools;
static void (*hf_show_pool)(struct hf_pool *pool);

/* Pools may ask for the same name: the later ones get "name.1", "name.2" and so on. */
void hf_register(struct hf_pool *pool)
{
	size_t length = strlen(pool->name);
	struct hf_pool *other;
	unsigned long *taken;
	unsigned int n;

	mutex_lock(&hf_pools_lock);
	taken = bitmap_zalloc(++hf_nr_pools, GFP_KERNEL | __GFP_NOFAIL);
	list_for_each_entry(other, &hf_pools, list) {
		const char *suffix = other->name + length;

		if (other->hidden || strncmp(other->name, pool->name, length))
			continue;
		if (!*suffix)
			__set_bit(0, taken);
		else if (*suffix == '.' && !kstrtouint(suffix + 1, 10, &n) && n && n < hf_nr_pools)
			__set_bit(n, taken);
	}
	n = find_first_zero_bit(taken, hf_nr_pools);
	if (n)
		snprintf(pool->name + length, sizeof(pool->name) - length, ".%u", n);
	bitmap_free(taken);
	list_add_tail(&pool->list, &hf_pools);
	mutex_unlock(&hf_pools_lock);
	hf_show_pool(pool);
}

/* From here on, only calls on the pool touch its regions. */
void hf_hide(struct hf_pool *pool)
{
	debugfs_remove(xchg(&pool->dir, NULL));
	mutex_lock(&hf_pools_lock);
	pool->hidden = true;
	mutex_unlock(&hf_pools_lock);
}

void hf_unregister(struct hf_pool *pool)
{
	hf_hide(pool);
	mutex_lock(&hf_pools_lock);
	list_del(&pool->list);
	hf_nr_pools--;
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
		hf_reports_print(pool, true);
		hf_sites_save_names(pool, module, state == MODULE_STATE_LIVE);
	}
	mutex_unlock(&hf_pools_lock);
#endif
	return NOTIFY_DONE;
}

static struct notifier_block hf_module_notifier = { .notifier_call = hf_module_event };

int hf_registry_init(void (*show)(struct hf_pool *pool))
{
	hf_show_pool = show;
	return register_module_notifier(&hf_module_notifier);
}

/* The pools that are left were leaked. Their memory stays, but their work must end. */
void hf_registry_exit(void)
{
	struct hf_pool *pool;

	unregister_module_notifier(&hf_module_notifier);
	list_for_each_entry(pool, &hf_pools, list) {
		hf_hide(pool);
		hf_work_flush(pool);
		hf_work_exit(pool);
		hf_device_put(pool);
	}
}
