// SPDX-License-Identifier: GPL-2.0-only
/*
 * Two CPUs allocate and free at the limit of a class while it grows, in a thread and in a
 * hard interrupt each. A request is made only with one of as many permits as the class has
 * slots, so none may fail. Loading the module runs the test.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/module.h>
#include <linux/prandom.h>

#include <samples/compat.h>

#include "../common/contest.h"

#define SIZE	2048
#define COUNT	3
#define SLOTS	(32 * COUNT)
#define ENOUGH	25000	/* requests for the last slot */

struct contender {
	struct rnd_state thread_dice, timer_dice;
	struct hrtimer timer;
};

static struct hf_pool *pool;
static void *shared[SLOTS];
static atomic_t live, failed, at_limit, in_interrupts;

static void give_back(void *ptr)
{
	hf_pool_free(pool, ptr);
	if (ptr)
		atomic_dec_return(&live);
}

static void take_a_turn(struct rnd_state *dice)
{
	unsigned int n = prandom_u32_state(dice) % SLOTS, turn;
	int permits = stats_of(pool).capacity / SIZE, mine = atomic_inc_return(&live);
	void *ptr = mine <= permits ? hf_pool_alloc(pool, SIZE) : NULL;

	atomic_add(mine == permits, &at_limit);
	atomic_add(mine <= permits && !ptr, &failed);
	if (!ptr)
		atomic_dec(&live);
	/* Put it in an empty place; or without one, free somebody's. */
	for (turn = 0; turn < SLOTS; turn++) {
		n = (n + 1) % SLOTS;
		if (ptr ? !cmpxchg(&shared[n], NULL, ptr) : !!READ_ONCE(shared[n]))
			break;
	}
	if (!ptr || turn == SLOTS)
		give_back(ptr ?: xchg(&shared[n], NULL));
}

static enum hrtimer_restart contend_in_interrupt(struct hrtimer *timer)
{
	take_a_turn(&container_of(timer, struct contender, timer)->timer_dice);
	atomic_inc(&in_interrupts);
	hrtimer_forward_now(timer, 300 * NSEC_PER_USEC);
	return HRTIMER_RESTART;
}

static int contend(void *data)
{
	struct contender *me = data;

	prandom_seed_state(&me->thread_dice, (unsigned long)&me->thread_dice);
	prandom_seed_state(&me->timer_dice, (unsigned long)&me->timer_dice);
	hrtimer_setup(&me->timer, contend_in_interrupt, CLOCK_MONOTONIC,
		      HRTIMER_MODE_REL_PINNED_HARD);
	hrtimer_start(&me->timer, 0, HRTIMER_MODE_REL_PINNED_HARD);
	while (!kthread_should_stop()) {
		take_a_turn(&me->thread_dice);
		cond_resched();
	}
	hrtimer_cancel(&me->timer);
	return 0;
}

static bool has_been_tried(void)
{
	return stats_of(pool).capacity >= (SLOTS - 1) * SIZE && atomic_read(&at_limit) >= ENOUGH &&
	       atomic_read(&in_interrupts);
}

static bool keeps_its_promise(unsigned int max_regions, size_t max_bytes)
{
	static const struct hf_class class = { SIZE, COUNT };
	static struct contender contenders[2];
	unsigned long end = jiffies + 60 * HZ;
	struct task_struct *threads[2];
	struct hf_pool_stats stats;
	unsigned int n;
	bool tried;

	pool = hf_pool_create(&(struct hf_pool_params){
		"promise", .flags = HF_POOL_GUARANTEED, .classes = &class, .nr_classes = 1,
		.max_regions = max_regions, .max_bytes = max_bytes });
	if (IS_ERR(pool))
		return false;
	atomic_set(&at_limit, 0);
	atomic_set(&in_interrupts, 0);
	for (n = 0; n < 2; n++)
		threads[n] = start_on_cpu(contend, &contenders[n], n);
	do
		msleep(500);
	while (!has_been_tried() && time_before(jiffies, end));
	for (n = 0; n < 2; n++)
		if (!IS_ERR(threads[n]))
			kthread_stop(threads[n]);

	for (n = 0; n < SLOTS; n++)
		give_back(xchg(&shared[n], NULL));
	stats = stats_of(pool);
	tried = has_been_tried();
	pr_info("%llu requests in %u regions, %d turns in hard interrupts, %d for the last slot, %d refused\n",
		stats.allocs, stats.regions, atomic_read(&in_interrupts), atomic_read(&at_limit),
		atomic_read(&failed));
	return !hf_pool_destroy(pool) && !stats.failures && tried;
}

static int __init promise_init(void)
{
	if (keeps_its_promise(SLOTS / COUNT, 0) && keeps_its_promise(0, SLOTS * SIZE))
		return 0;
	pr_err("the test failed\n");
	return -EIO;
}
module_init(promise_init);

MODULE_DESCRIPTION("A test of the promise of a class in a pool that grows");
MODULE_LICENSE("GPL");
