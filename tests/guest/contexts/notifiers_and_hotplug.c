// SPDX-License-Identifier: GPL-2.0-only
/*
 * Pools come, grow and go in awkward places. Loading the module runs the test, and
 * the script looks in the log for memory that was not given back.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/cpu.h>
#include <linux/module.h>
#include <linux/sizes.h>

#include "../common/bus.h"
#include "../common/contest.h"
#include "../common/expect.h"

static bool leak;
module_param(leak, bool, 0);

static struct hf_pool *pool;
static void (*in_probe)(struct device *dev), (*in_remove)(void);

static struct hf_pool_params dma_params(struct device *dev)
{
	return (struct hf_pool_params){
		"places", SZ_4K, .flags = HF_POOL_DMA, .dev = dev, .max_bytes = SZ_16M,
	};
}

/* The pool is left with work under way. */
static void create(struct device *dev)
{
	struct hf_pool_params params = dma_params(dev);

	pool = hf_pool_create(&params);
	expect(!IS_ERR(pool));
	if (!IS_ERR(pool))
		hf_pool_free(pool, hf_pool_alloc(pool, SZ_1M));
}

static void destroy(void)
{
	expect(!hf_pool_destroy(pool));
	pool = NULL;
}

static int probe(struct device *dev)
{
	if (in_probe)
		in_probe(dev);
	return 0;
}

static int remove(struct device *dev)
{
	if (in_remove)
		in_remove();
	return 0;
}

static void plug_and_unplug(void (*on_probe)(struct device *dev), void (*on_remove)(void))
{
	struct device *dev;

	in_probe = on_probe;
	in_remove = on_remove;
	dev = test_device_add();
	expect(dev && dev->driver);
	if (dev)
		device_unregister(dev);
	expect(!pool);
}

static unsigned long create_at, destroy_at;

static int on_bus_event(struct notifier_block *block, unsigned long event, void *dev)
{
	if (event == create_at)
		create(dev);
	if (event == destroy_at)
		destroy();
	return NOTIFY_OK;
}

static void in_notifiers(unsigned long create_event, unsigned long destroy_event)
{
	struct notifier_block block = { .notifier_call = on_bus_event };

	create_at = create_event;
	destroy_at = destroy_event;
	expect(!bus_register_notifier(&test_bus, &block));
	plug_and_unplug(NULL, NULL);
	bus_unregister_notifier(&test_bus, &block);
}

static void destroy_in_work(struct work_struct *work)
{
	destroy();
}

static void wait_for_reclaim_worker(void)
{
	struct workqueue_struct *queue = alloc_workqueue("places", WQ_MEM_RECLAIM | WQ_UNBOUND, 0);
	static DECLARE_WORK(work, destroy_in_work);

	expect(queue);
	if (!queue)
		return;
	queue_work(queue, &work);
	destroy_workqueue(queue);
}

static void destroy_in_action(void *unused)
{
	wait_for_reclaim_worker();
}

static void create_after_its_action(struct device *dev)
{
	expect(!devm_add_action(dev, destroy_in_action, NULL));
	create(dev);
}

static void leak_a_block(struct device *dev)
{
	struct hf_pool_params params = dma_params(dev);
	struct hf_pool *leaky = devm_hf_pool_create(dev, &params);

	expect(!IS_ERR(leaky) && hf_pool_alloc(leaky, 100));
	leaky = hf_pool_create(&params);
	expect(!IS_ERR(leaky) && hf_pool_alloc(leaky, 100));
}

static int ask_for_a_region(unsigned int cpu)
{
	expect(!hf_pool_alloc(pool, SZ_64K));
	return 0;
}

/* No guest has the timer that this state is for. It comes after the CPU's last irq_work. */
static void on_a_dying_cpu(void)
{
	enum cpuhp_state state = CPUHP_AP_ARMADA_TIMER_STARTING;
	unsigned long end = jiffies + 20 * HZ;

	pool = hf_pool_create(&(struct hf_pool_params){ "dying", SZ_4K, .max_bytes = SZ_1M });
	expect(!IS_ERR(pool));
	if (IS_ERR(pool))
		return;
	expect(!cpuhp_setup_state_nocalls(state, KBUILD_MODNAME, NULL, ask_for_a_region));
	expect(!remove_cpu(1));
	cpuhp_remove_state_nocalls(state);

	while (stats_of(pool).regions < 2 && time_before(jiffies, end))
		msleep(20);
	expect(stats_of(pool).failures == 1 && stats_of(pool).regions == 2);
	if (!errors)
		destroy();
	expect(!add_cpu(1));
}

static int __init places_init(void)
{
	int err = test_bus_register(probe, remove);

	if (err)
		return err;
	if (leak) {
		plug_and_unplug(leak_a_block, NULL);
	} else {
		in_notifiers(BUS_NOTIFY_ADD_DEVICE, BUS_NOTIFY_DEL_DEVICE);
		in_notifiers(BUS_NOTIFY_BIND_DRIVER, BUS_NOTIFY_UNBIND_DRIVER);
		in_notifiers(BUS_NOTIFY_BOUND_DRIVER, BUS_NOTIFY_BOUND_DRIVER);
		plug_and_unplug(create, wait_for_reclaim_worker);
		plug_and_unplug(create_after_its_action, NULL);
		on_a_dying_cpu();
	}
	test_bus_unregister();
	return errors ? -EIO : 0;
}
module_init(places_init);

static void __exit places_exit(void)
{
}
module_exit(places_exit);

MODULE_DESCRIPTION("A test of where halffit's pools may come and go");
MODULE_LICENSE("GPL");
