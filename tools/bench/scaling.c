// SPDX-License-Identifier: GPL-2.0-only
/* Calls a second from one CPU and from all, with one lock and with one for each. */
#include "bench.h"

#include <linux/cpu.h>
#include <linux/prandom.h>
#include <linux/workqueue.h>

#define SLOTS	64
#define ROUNDS	7

struct worker {
	struct work_struct work;
	struct hf_pool *pool;
	unsigned long start, calls;
};

static DEFINE_PER_CPU(struct worker, workers);

/* For half a second, from the same moment on every CPU. */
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
	for (; time_before(jiffies, w->start + HZ / 2); calls += 2) {
		dice = prandom_u32_state(&rnd);
		hf_pool_free(w->pool, slots[dice % SLOTS]);
		slots[dice % SLOTS] = hf_pool_alloc(w->pool, 1 + dice / SLOTS % 1024);
	}
	for (dice = 0; dice < SLOTS; dice++)
		hf_pool_free(w->pool, slots[dice]);
	w->calls = calls;
}

static void measure(const char *name, struct hf_pool *pool, unsigned int cpus)
{
	unsigned long start = jiffies + HZ / 20, calls = 0;
	unsigned int cpu, n = 0;

	for_each_online_cpu(cpu) {
		struct worker *w = &per_cpu(workers, cpu);

		*w = (struct worker){ .pool = pool, .start = start };
		INIT_WORK(&w->work, hammer);
		if (n++ < cpus)
			queue_work_on(cpu, system_long_wq, &w->work);
	}
	for_each_online_cpu(cpu) {
		flush_work(&per_cpu(workers, cpu).work);
		calls += per_cpu(workers, cpu).calls;
	}
	pr_info("scaling=%s cpus=%u calls_per_second=%lu\n", name, cpus, 2 * calls);
}

static int compare(const struct allocator *a)
{
	struct hf_pool *pool = a->create(SZ_2M * nr_cpu_ids);
	unsigned int round;

	if (!pool)
		return -ENOMEM;
	cpus_read_lock();
	for (round = 0; round < ROUNDS; round++) {
		measure(a->name, pool, 1);
		measure(a->name, pool, num_online_cpus());
	}
	cpus_read_unlock();
	a->destroy(pool);
	return 0;
}

int bench_scaling(void)
{
	return compare(&bench_halffit) ?: compare(&bench_percpu);
}
