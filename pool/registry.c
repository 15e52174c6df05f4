// SPDX-License-Identifier: GPL-2.0-only
/* All pools: their names, and what they are owed when a module or a CPU comes or goes. */
#include <linux/cpuhotplug.h>
#include <linux/debugfs.h>

#include "debug/debug.h"
#include "dma/dma.h"
#include "life.h"
#include "log/log.h"

static LIST_HEAD(hf_pools);
static DEFINE_MUTEX(hf_pools_lock);
static unsigned int hf_nr_pools;
static int hf_cpu_dead_state, hf_cpu_online_state;
static void (*hf_show_pool)(struct hf_pool *pool);

/* The number in a name that is @stem, or @stem with ".1", ".2" and so on; or else UINT_MAX. */
static unsigned int hf_number_in(const char *name, const char *stem)
{
	const char *suffix = name + strlen(stem);
	unsigned int number;

	if (!str_has_prefix(name, stem))
		return UINT_MAX;
	if (!*suffix)
		return 0;
	if (*suffix != '.' || kstrtouint(suffix + 1, 10, &number) || !number)
		return UINT_MAX;
	return number;
}

/* Pools may ask for the same name: the later ones get the lowest number that is free. */
static void hf_make_name_unique(struct hf_pool *pool)
{
	unsigned long *taken = bitmap_zalloc(hf_nr_pools + 1, GFP_NOIO | __GFP_NOFAIL);
	size_t length = strlen(pool->name);
	struct hf_pool *other;
	unsigned int number;

	list_for_each_entry(other, &hf_pools, list) {
		number = hf_number_in(other->name, pool->name);
		if (!other->hidden && number <= hf_nr_pools)
			__set_bit(number, taken);
	}
	number = find_first_zero_bit(taken, hf_nr_pools + 1);
	if (number)
		snprintf(pool->name + length, sizeof(pool->name) - length, ".%u", number);
	bitmap_free(taken);
}

void hf_register(struct hf_pool *pool)
{
	mutex_lock(&hf_pools_lock);
	hf_make_name_unique(pool);
	list_add_tail(&pool->list, &hf_pools);
	hf_nr_pools++;
	mutex_unlock(&hf_pools_lock);
	hf_show_pool(pool);
}

/* From here on, only calls on the pool touch its regions. */
void hf_hide(struct hf_pool *pool)
{
	debugfs_remove(pool->dir);
	pool->dir = NULL;
	mutex_lock(&hf_pools_lock);
	mutex_lock(&pool->log.lock);
	pool->hidden = true;
	mutex_unlock(&pool->log.lock);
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
		hf_kick(pool);
	mutex_unlock(&hf_pools_lock);
	return 0;
}

int hf_registry_init(void (*show)(struct hf_pool *pool))
{
	int err;

	hf_show_pool = show;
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
		if (hf_is_dma(pool))
			hf_device_forget(pool);
	}
}
