// SPDX-License-Identifier: GPL-2.0-only
/* The thread halffit_grow and the workqueue halffit_reclaim, and where the thread runs. */
#define pr_fmt(fmt) "halffit: " fmt

#include <uapi/linux/sched/types.h>

#include "internal.h"

/* What sched_set_fifo_low() and sched_set_fifo() give. */
#define HF_LOW_PRIORITY		1
#define HF_MIDDLE_PRIORITY	(MAX_RT_PRIO / 2)

/* With a rescuer of its own, so that printing never waits behind reclaim. */
struct workqueue_struct *hf_reclaim_workqueue;
struct kthread_worker hf_grow_worker;
static struct task_struct *hf_grow_thread;

static int hf_set_grow_priority(const char *text, const struct kernel_param *param)
{
	unsigned int priority;

	if (kstrtouint(text, 10, &priority) || !priority || priority >= MAX_RT_PRIO) {
		pr_err("grow_priority must be from 1 to %d\n", MAX_RT_PRIO - 1);
		return -EINVAL;
	}
	*(unsigned int *)param->arg = priority;
	return 0;
}

static unsigned int grow_priority = HF_LOW_PRIORITY;
module_param_call(grow_priority, hf_set_grow_priority, param_get_uint, &grow_priority, 0444);
MODULE_PARM_DESC(grow_priority, "The SCHED_FIFO priority of the thread halffit_grow, 1 to 99 (default: 1)");

static char *grow_cpus = "";
module_param(grow_cpus, charp, 0444);
MODULE_PARM_DESC(grow_cpus, "The CPUs on which that thread may run, such as 0-1,4 (default: any)");

static int hf_apply_priority(void)
{
	struct sched_attr attr = { .sched_policy = SCHED_FIFO, .sched_priority = grow_priority };
	int err;

	sched_set_fifo_low(hf_grow_thread);
	if (grow_priority == HF_LOW_PRIORITY)
		return 0;
	if (grow_priority == HF_MIDDLE_PRIORITY) {
		sched_set_fifo(hf_grow_thread);
		return 0;
	}
	err = hf_sched_setattr(hf_grow_thread, &attr);
	if (err)
		pr_err("grow_priority must be %d or %d, since this kernel lets a module choose no other: use chrt\n",
		       HF_LOW_PRIORITY, HF_MIDDLE_PRIORITY);
	return err ? -EINVAL : 0;
}

static int hf_apply_cpus(void)
{
	cpumask_var_t cpus;
	int err;

	if (!*grow_cpus)
		return 0;
	if (!zalloc_cpumask_var(&cpus, GFP_KERNEL))
		return -ENOMEM;
	/* Newer kernels choose a thread's CPUs themselves when it first runs. */
	kthread_flush_worker(&hf_grow_worker);
	err = cpulist_parse(grow_cpus, cpus) ?: set_cpus_allowed_ptr(hf_grow_thread, cpus);
	free_cpumask_var(cpus);
	if (err)
		pr_err("grow_cpus must be a list of CPUs, such as 0-1,4, with at least one that is online\n");
	return err ? -EINVAL : 0;
}

int hf_workers_create(void)
{
	int err;

	hf_reclaim_workqueue = alloc_workqueue("halffit_reclaim", HF_WORKQUEUE_FLAGS, 0);
	if (!hf_reclaim_workqueue)
		return -ENOMEM;

	/* kthread_create_worker() starts its thread only on some of the supported kernels. */
	kthread_init_worker(&hf_grow_worker);
	hf_grow_thread = kthread_run(kthread_worker_fn, &hf_grow_worker, "halffit_grow");
	if (IS_ERR(hf_grow_thread)) {
		destroy_workqueue(hf_reclaim_workqueue);
		return PTR_ERR(hf_grow_thread);
	}

	err = hf_apply_priority();
	err = hf_apply_cpus() ?: err;
	/* Built in, failing would not stop the drivers that need their pools. */
	if (!err || IS_BUILTIN(CONFIG_HALFFIT))
		return 0;
	hf_workers_destroy();
	return err;
}

void hf_workers_destroy(void)
{
	kthread_stop(hf_grow_thread);
	destroy_workqueue(hf_reclaim_workqueue);
}
