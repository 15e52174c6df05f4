// SPDX-License-Identifier: GPL-2.0-only
/*
 * While this module is loaded, a real-time thread writes to drop_caches every 10 ms, and also
 * at the worst moment: as soon as the tracepoint hf_pool_grow says that a region has arrived.
 * A plain loop hits that moment in only a few of a hundred rounds.
 */
#include <linux/fs.h>
#include <linux/kthread.h>
#include <linux/module.h>
#include <linux/tracepoint.h>

static struct task_struct *thread;
static struct tracepoint *grow_event;
static struct file *drop_caches;

static int reclaim(void *unused)
{
	loff_t position;

	while (!kthread_should_stop()) {
		position = 0;
		WARN_ON_ONCE(kernel_write(drop_caches, "2", 1, &position) != 1);
		schedule_timeout_interruptible(msecs_to_jiffies(10));
	}
	return 0;
}

static void on_growth(void *unused, const char *pool, size_t bytes, size_t region_bytes)
{
	wake_up_process(thread);
}

static int on_module(struct notifier_block *block, unsigned long event, void *data)
{
	struct module *module = ((struct tp_module *)data)->mod;
	struct tracepoint *point;
	unsigned int n;

	for (n = 0; n < module->num_tracepoints; n++) {
		point = tracepoint_ptr_deref(&module->tracepoints_ptrs[n]);
		if (!strcmp(point->name, "hf_pool_grow"))
			grow_event = point;
	}
	return NOTIFY_OK;
}

/* halffit does not export its tracepoints. A new notifier is told of every loaded module. */
static int find_grow_event(void)
{
	struct notifier_block block = { .notifier_call = on_module };
	int err = register_tracepoint_module_notifier(&block);

	if (err)
		return err;
	unregister_tracepoint_module_notifier(&block);
	return grow_event ? 0 : -ENOENT;
}

static int __init eager_init(void)
{
	int err = find_grow_event();

	if (err)
		return err;
	drop_caches = filp_open("/proc/sys/vm/drop_caches", O_WRONLY, 0);
	if (IS_ERR(drop_caches))
		return PTR_ERR(drop_caches);
	thread = kthread_run(reclaim, NULL, KBUILD_MODNAME);
	if (IS_ERR(thread)) {
		err = PTR_ERR(thread);
		goto close_file;
	}
	sched_set_fifo(thread);
	err = tracepoint_probe_register(grow_event, on_growth, NULL);
	if (!err)
		return 0;

	kthread_stop(thread);
close_file:
	filp_close(drop_caches, NULL);
	return err;
}
module_init(eager_init);

static void __exit eager_exit(void)
{
	tracepoint_probe_unregister(grow_event, on_growth, NULL);
	tracepoint_synchronize_unregister();
	kthread_stop(thread);
	filp_close(drop_caches, NULL);
}
module_exit(eager_exit);

MODULE_DESCRIPTION("Runs the shrinkers whenever a pool has grown, for tests of halffit");
MODULE_LICENSE("GPL");
