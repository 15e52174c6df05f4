// SPDX-License-Identifier: GPL-2.0-only
/*
 * Two CPUs allocate and free at the limit of a class, while its pool grows. A
 * request is made only with one of "count times regions" permits, so none may
 * fail. Loading the module runs the test.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/module.h>
#include <linux/prandom.h>

#include "contest.h"

#define COUNT	3
#define REGIONS	32

static struct hf_pool *pool;
static void *shared[COUNT * REGIONS];
static atomic_t live, failed, at_limit;

static void give_back(void *ptr)
{
	hf_pool_free(pool, ptr);
	if (ptr)
		atomic_dec_return(&live);
}

static int contend(void *seed)
{
	struct rnd_state rnd;

	prandom_seed_state(&rnd, (unsigned long)seed);
	while (!kthread_should_stop()) {
		unsigned int n = prandom_u32_state(&rnd) % ARRAY_SIZE(shared), turn;
		int permits = COUNT * stats_of(pool).regions, mine = atomic_inc_return(&live);
		void *ptr = mine <= permits ? hf_pool_alloc(pool, 64) : NULL;

		atomic_add(mine == permits, &at_limit);
		atomic_add(mine <= permits && !ptr, &failed);
		if (!ptr)
			atomic_dec(&live);
		/* Put it in an empty place; or without one, free somebody's. */
		for (turn = 0; turn < ARRAY_SIZE(shared); turn++) {
			n = (n + 1) % ARRAY_SIZE(shared);
			if (ptr ? !cmpxchg(&shared[n], NULL, ptr) : !!READ_ONCE(shared[n]))
				break;
		}
		if (!ptr || turn == ARRAY_SIZE(shared))
			give_back(ptr ?: xchg(&shared[n], NULL));
		cond_resched();
	}
	return 0;
}

static int __init promise_init(void)
{
	static const struct hf_class class = { 64, COUNT };
	unsigned long end = jiffies + 60 * HZ;
	struct task_struct *threads[2];
	struct hf_pool_stats stats;
	unsigned long n;

	pool = hf_pool_create(&(struct hf_pool_params){
		"promise", .flags = HF_POOL_GUARANTEED, .classes = &class, .nr_classes = 1,
		.max_regions = REGIONS });
	if (IS_ERR(pool))
		return PTR_ERR(pool);
	for (n = 0; n < 2; n++)
		threads[n] = start_on_cpu(contend, (void *)n, n);
	do
		msleep(1000);
	while ((stats_of(pool).regions < REGIONS || atomic_read(&at_limit) < 50000) &&
	       time_before(jiffies, end));
	for (n = 0; n < 2; n++)
		if (!IS_ERR(threads[n]))
			kthread_stop(threads[n]);

	for (n = 0; n < ARRAY_SIZE(shared); n++)
		give_back(shared[n]);
	stats = stats_of(pool);
	pr_info("%llu requests in %u regions, %d for the last slot, %d refused\n", stats.allocs,
		stats.regions, atomic_read(&at_limit), atomic_read(&failed));
	if (!hf_pool_destroy(pool) && !stats.failures && stats.regions == REGIONS &&
	    atomic_read(&at_limit) >= 50000)
		return 0;
	pr_err("the test failed\n");
	return -EIO;
}
module_init(promise_init);

MODULE_DESCRIPTION("A test of the promise of a class in a pool that grows");
MODULE_LICENSE("GPL");
