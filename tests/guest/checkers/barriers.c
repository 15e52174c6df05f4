// SPDX-License-Identifier: GPL-2.0-only
/*
 * Two CPUs do nothing but call one pool, of each kind in turn. Loading the module runs that.
 *
 * KCSAN sees a missing barrier only if it samples one access twice, before and after the
 * place of the barrier, while another CPU is at the same word. That takes a rate of
 * sampling under which the interrupts of torture.c would leave no time for anything else.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/module.h>
#include <linux/sizes.h>

#include "../common/contest.h"

#define MS_PER_POOL	3000
#define HELD		8

static const struct hf_class classes[] = { { 24, 2 * HELD }, { 200, 2 * HELD } };

static const struct hf_pool_params kinds[] = {
	{ .size = SZ_16K },
	{ .size = SZ_16K, .flags = HF_POOL_DEBUG },
	{ .size = SZ_4K, .max_bytes = SZ_1M },
	{ .size = SZ_16K, .flags = HF_POOL_PERCPU },
	{ .flags = HF_POOL_GUARANTEED, .classes = classes, .nr_classes = ARRAY_SIZE(classes),
	  .max_bytes = SZ_1M },
};

static atomic_long_t calls;

/* Each block is written to, so that KCSAN also sees it pass from one owner to the next. */
static int use_pool(void *pool)
{
	unsigned long *held[HELD] = { }, **block;
	unsigned int n;

	for (n = 0; !kthread_should_stop(); n++) {
		block = &held[n % HELD];
		if (*block)
			*block = make_call(n / HELD % NR_CALLS, pool, *block);
		else
			*block = hf_pool_alloc(pool, 24);
		if (*block)
			**block = n;
		cond_resched();
	}
	atomic_long_add(n, &calls);
	for (n = 0; n < HELD; n++)
		hf_pool_free(pool, held[n]);
	return 0;
}

static int share_pool(struct hf_pool_params params)
{
	struct task_struct *threads[2];
	struct hf_pool *pool;
	int n, err = 0;

	params.name = "barriers";
	pool = hf_pool_create(&params);
	if (IS_ERR(pool))
		return PTR_ERR(pool);
	for (n = 0; n < ARRAY_SIZE(threads); n++)
		threads[n] = start_on_cpu(use_pool, pool, n);
	for (n = 0; n < 10; n++) {
		msleep(MS_PER_POOL / 10);
		hf_pool_grow(pool);
	}
	for (n = 0; n < ARRAY_SIZE(threads); n++)
		if (IS_ERR(threads[n]) || kthread_stop(threads[n]))
			err = -EIO;
	if (stats_of(pool).bad_frees || hf_pool_check(pool))
		err = -EIO;
	return hf_pool_destroy(pool) ?: err;
}

static int __init barriers_init(void)
{
	unsigned int n;
	int err;

	for (n = 0; n < ARRAY_SIZE(kinds); n++) {
		err = share_pool(kinds[n]);
		if (err) {
			pr_err("pool %u failed\n", n);
			return err;
		}
	}
	pr_info("%ld calls\n", atomic_long_read(&calls));
	return 0;
}
module_init(barriers_init);

MODULE_DESCRIPTION("A load under which KCSAN sees halffit's barriers");
MODULE_LICENSE("GPL");
