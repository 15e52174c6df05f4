// SPDX-License-Identifier: GPL-2.0-only
/*
 * Two CPUs free one block at the same instant, with every pair of calls and in
 * each kind of pool. Loading the module runs the test.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/module.h>
#include <linux/prandom.h>
#include <linux/sizes.h>

#include "../common/contest.h"

#define ROUNDS	1500

static struct hf_pool *pool;
static void *victim, *results[2];
static enum call calls[2];
static atomic_t arrivals;
static struct rnd_state rnd[2];
static unsigned int races, stops;

static void meet(unsigned int *meetings)
{
	*meetings += 2;
	atomic_inc(&arrivals);
	while (atomic_read_acquire(&arrivals) < *meetings && !kthread_should_stop())
		cond_resched();
}

static void race(int side, unsigned int *meetings)
{
	unsigned int delay = prandom_u32_state(&rnd[side]) % 300;

	meet(meetings);
	while (delay--)
		barrier();
	if (!kthread_should_stop())
		results[side] = make_call(calls[side], pool, victim);
	meet(meetings);
}

static int rival(void *unused)
{
	unsigned int meetings = 0;

	while (!kthread_should_stop())
		race(1, &meetings);
	return 0;
}

/* Whatever is still live is freed once. Then only @pin may be. */
static bool counts_are_true(void *pin)
{
	void *left[] = { results[0], results[1] };
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(left); i++)
		if (hf_pool_usable_size(pool, left[i]))
			hf_pool_free(pool, left[i]);
	return settles_at(pool, 1) && hf_pool_usable_size(pool, pin);
}

/* A plain heap may take two frees for damage and stop, which ends its turn. */
static bool contest(const struct hf_pool_params *params, unsigned int *meetings)
{
	bool frees = calls[0] <= DEFER && calls[1] <= DEFER, ok = true;
	unsigned long end = jiffies + HZ / 2;	/* for a busy host */
	unsigned int round;
	bool stopped = false;
	void *pin;

	pool = hf_pool_create(params);
	if (IS_ERR(pool))
		return false;
	pin = hf_pool_alloc(pool, 24);
	for (round = 0; round < ROUNDS && ok && time_before(jiffies, end); round++, races++) {
		victim = hf_pool_alloc(pool, 24);
		stopped = !victim;
		if (stopped)
			break;
		race(0, meetings);
		ok = counts_are_true(pin);
	}
	stops += stopped;
	ok &= hf_pool_destroy(pool) == -EBUSY;
	ok &= !frees || stats_of(pool).bad_frees + stats_of(pool).corruptions >= round;
	ok &= !stats_of(pool).corruptions || (!params->flags && frees);
	hf_pool_free(pool, pin);
	ok &= !hf_pool_destroy(pool);
	if (!ok)
		pr_err("flags %u, calls %u and %u: round %u failed\n", params->flags, calls[0],
		       calls[1], round);
	return ok;
}

static int referee(void *done)
{
	static const struct hf_class classes[] = { { 24, 2 }, { 200, 2 } };
	static const struct hf_pool_params kinds[] = {
		{ "race", SZ_4K },
		{ "race", SZ_4K, .flags = HF_POOL_DEBUG },
		{ "race", .flags = HF_POOL_GUARANTEED, .classes = classes, .nr_classes = 2 },
	};
	unsigned int meetings = 0, kind;
	enum call first, second;
	bool ok = true;

	for (kind = 0; kind < ARRAY_SIZE(kinds); kind++) {
		for (first = FREE; first < NR_CALLS; first++) {
			for (second = first; second < NR_CALLS; second++) {
				calls[0] = first;
				calls[1] = second;
				ok = ok && contest(&kinds[kind], &meetings);
			}
		}
	}
	complete(done);
	while (!kthread_should_stop())
		msleep(20);
	return ok ? 0 : -EIO;
}

static int __init race_init(void)
{
	DECLARE_COMPLETION_ONSTACK(done);
	struct task_struct *threads[2];
	int cpu;

	for (cpu = 0; cpu < 2; cpu++) {
		prandom_seed_state(&rnd[cpu], cpu);
		threads[cpu] = start_on_cpu(cpu ? rival : referee, &done, cpu);
		if (IS_ERR(threads[cpu]))
			return PTR_ERR(threads[cpu]);
	}
	while (!wait_for_completion_timeout(&done, HZ))
		;
	kthread_stop(threads[1]);
	pr_info("%u races, of which %u stopped a heap\n", races, stops);
	return kthread_stop(threads[0]);
}
module_init(race_init);

MODULE_DESCRIPTION("A test of racing double frees in halffit");
MODULE_LICENSE("GPL");
