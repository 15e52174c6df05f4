// SPDX-License-Identifier: GPL-2.0-only
/*
 * Calls a second from one CPU and from all, with one lock and with one for each.
 * The control gives each CPU a pool of its own: the most that the machine allows.
 */
#include "bench.h"

#include <linux/cpu.h>
#include <linux/prandom.h>
#include <linux/workqueue.h>

#define SLOTS	64
#define ROUNDS	75

struct worker {
	struct work_struct work;
	struct hf_pool *pool;
	unsigned long start, calls;
};

static DEFINE_PER_CPU(struct worker, workers);

/* For a tenth of a second, from the same moment on every CPU. */
static void hammer(struct work_struct *work)
{
	struct worker *w = container_of(work, struct worker, work);
	void *slots[SLOTS] = { };
	unsigned long calls = 0;
	struct rnd_state rnd;
	u32 dice;

	prandom_seed_state(&rnd, 1995);
	while (time_before(jiffies, w->start))
		cond_resched();
	for (; time_before(jiffies, w->start + HZ / 10); calls += 2) {
		dice = prandom_u32_state(&rnd);
		hf_pool_free(w->pool, slots[dice % SLOTS]);
		slots[dice % SLOTS] = hf_pool_alloc(w->pool, 1 + dice / SLOTS % 1024);
	}
	for (dice = 0; dice < SLOTS; dice++)
		hf_pool_free(w->pool, slots[dice]);
	w->calls = calls;
}

static void measure(const char *name, unsigned int cpus)
{
	unsigned long start = jiffies + HZ / 50, calls = 0;
	unsigned int cpu, n = 0;

	for_each_online_cpu(cpu) {
		struct worker *w = &per_cpu(workers, cpu);

		*w = (struct worker){ .pool = w->pool, .start = start };
		INIT_WORK(&w->work, hammer);
		if (n++ < cpus)
			queue_work_on(cpu, system_long_wq, &w->work);
	}
	for_each_online_cpu(cpu) {
		flush_work(&per_cpu(workers, cpu).work);
		calls += per_cpu(workers, cpu).calls;
	}
	pr_info("scaling=%s cpus=%u calls_per_second=%lu\n", name, cpus, 10 * calls);
}

static int compare(const char *name, const struct allocator *a, bool shared)
{
	struct hf_pool *pool = NULL;
	unsigned int round, cpu;
	int err = 0;

	for_each_online_cpu(cpu) {
		if (!shared || !pool)
			pool = a->create(SZ_2M * (shared ? nr_cpu_ids : 1));
		per_cpu(workers, cpu).pool = pool;
		err = pool ? err : -ENOMEM;
	}
	for (round = 0; round < ROUNDS && !err; round++) {
		measure(name, 1);
		measure(name, num_online_cpus());
	}
	if (shared)
		a->destroy(pool);
	else
		for_each_online_cpu(cpu)
			a->destroy(per_cpu(workers, cpu).pool);
	return err;
}

int bench_scaling(void)
{
	int err;

	cpus_read_lock();
	err = compare("one-lock", &bench_halffit, true) ?:
	      compare("control", &bench_halffit, false) ?:
	      compare("percpu", &bench_percpu, true);
	cpus_read_unlock();
	return err;
}
