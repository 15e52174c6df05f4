// SPDX-License-Identifier: GPL-2.0-only
/* The puppet's commands that make many calls. */
#include <linux/delay.h>
#include <linux/gfp.h>
#include <linux/sched/signal.h>
#include <linux/workqueue.h>

#include "puppet.h"

/* Each of these commands takes COUNT SIZE [FIRST], and fills the blocks from number FIRST on. */
static const struct burst {
	const char *verb;
	gfp_t gfp;		/* for hf_pool_alloc_or_grow(); without it, hf_pool_alloc() */
	bool irqs_off;
	unsigned int per_ms;	/* the calls between two sleeps of a millisecond */
} bursts[] = {
	{ "burst" },
	{ "burst-irqs-off", .irqs_off = true },
	{ "burst-atomic", GFP_ATOMIC },
	{ "burst-noio", GFP_NOIO },
	{ "burst-blocking", GFP_KERNEL },
	{ "stream-atomic", GFP_ATOMIC, .per_ms = 100 },
};

static bool blocks_exist(unsigned int count, unsigned int first)
{
	return count <= NR_BLOCKS && first <= NR_BLOCKS - count;
}

static int puppet_burst(const struct burst *burst, unsigned int count, size_t size,
			unsigned int first)
{
	unsigned int n, failed = 0;

	if (!blocks_exist(count, first))
		return -EINVAL;
	if (burst->irqs_off)
		local_irq_disable();
	for (n = first; n < first + count; n++) {
		blocks[n] = burst->gfp ? hf_pool_alloc_or_grow(pool, size, 0, burst->gfp) :
					 hf_pool_alloc(pool, size);
		failed += !blocks[n];
		if (burst->per_ms && !(n % burst->per_ms))
			usleep_range(900, 1000);
	}
	if (burst->irqs_off)
		local_irq_enable();
	return failed ? -ENOMEM : 0;
}

/* The newest block goes first. */
static int puppet_free_burst(unsigned int count, unsigned int first)
{
	if (!blocks_exist(count, first))
		return -EINVAL;
	while (count--)
		hf_pool_free(pool, xchg(&blocks[first + count], NULL));
	return 0;
}

/* The oldest block goes first. The command "f" leaves its pointer, so this would free it again. */
static int puppet_free_all(void)
{
	unsigned int n;

	for (n = 0; n < NR_BLOCKS; n++)
		if (blocks[n])
			puppet_free_burst(1, n);
	return 0;
}

/* A busy driver: small GFP_ATOMIC bursts with pauses, until a signal comes or @ms have passed. */
static int puppet_keep_bursting(unsigned int ms)
{
	unsigned long end = jiffies + msecs_to_jiffies(ms);

	while (!signal_pending(current) && time_before(jiffies, end)) {
		puppet_burst(&(struct burst){ .gfp = GFP_ATOMIC }, 64, 1500, 0);
		puppet_free_burst(64, 0);
		usleep_range(2000, 3000);
	}
	return 0;
}

/* Repeat a request that must keep failing, for @ms. */
static int puppet_insist(size_t size, unsigned int ms)
{
	unsigned long end = jiffies + msecs_to_jiffies(ms);

	while (time_before(jiffies, end)) {
		if (hf_pool_alloc(pool, size))
			return -EEXIST;
		usleep_range(200, 300);
	}
	return 0;
}

struct neighbour {
	struct work_struct work;
	size_t size;
	struct hf_pool *pool;
};

static void puppet_create_neighbour(struct work_struct *work)
{
	struct neighbour *other = container_of(work, struct neighbour, work);

	WRITE_ONCE(other->pool, hf_pool_create(&(struct hf_pool_params){ "other", other->size }));
}

/* Grow and shrink over and over, while another task creates a pool of @size. */
static int puppet_grow_beside(size_t size)
{
	struct neighbour other = { .size = size };
	unsigned int turns = 0;
	int err = 0;

	INIT_WORK_ONSTACK(&other.work, puppet_create_neighbour);
	queue_work(system_long_wq, &other.work);
	for (; !err && !READ_ONCE(other.pool); turns++) {
		err = hf_pool_grow(pool);
		hf_pool_shrink(pool);
	}
	flush_work(&other.work);
	destroy_work_on_stack(&other.work);
	if (IS_ERR(other.pool))
		return PTR_ERR(other.pool);
	hf_pool_destroy(other.pool);
	return err ?: turns > 1 ? 0 : -ETIME;
}

struct churn {
	struct work_struct work;
	struct hf_pool *pool;
	unsigned long deadline;
	bool stop;
};

static void puppet_churn(struct work_struct *work)
{
	struct churn *churn = container_of(work, struct churn, work);

	while (!READ_ONCE(churn->stop) && time_before(jiffies, churn->deadline)) {
		hf_pool_grow(churn->pool);
		hf_pool_shrink(churn->pool);
	}
}

/* A blocking request must end by itself, although the pool before keeps growing and shrinking. */
static int puppet_ask_beside_churn(size_t size, struct hf_pool *older)
{
	struct churn churn = { .pool = older, .deadline = jiffies + 30 * HZ };
	unsigned int n;

	INIT_WORK_ONSTACK(&churn.work, puppet_churn);
	queue_work(system_long_wq, &churn.work);
	for (n = 0; n < 10 && !blocks[0]; n++) {
		msleep(20);
		blocks[0] = hf_pool_alloc_or_grow(pool, size, 0, GFP_KERNEL);
	}
	WRITE_ONCE(churn.stop, true);
	flush_work(&churn.work);
	destroy_work_on_stack(&churn.work);
	if (!time_before(jiffies, churn.deadline))
		return -ETIME;
	return blocks[0] ? 0 : -ENOMEM;
}

int puppet_load(const char *line, struct hf_pool *older)
{
	unsigned int n, count, first = 0;
	char verb[16];
	size_t size;

	if (sscanf(line, "%15s %u %zu %u", verb, &count, &size, &first) >= 3)
		for (n = 0; n < ARRAY_SIZE(bursts); n++)
			if (!strcmp(verb, bursts[n].verb))
				return puppet_burst(&bursts[n], count, size, first);
	if (sscanf(line, "free-burst %u %u", &count, &first) >= 1)
		return puppet_free_burst(count, first);
	if (sysfs_streq(line, "free-all"))
		return puppet_free_all();
	if (sscanf(line, "spin %u", &n) == 1) {	/* milliseconds */
		mdelay(n);
		return 0;
	}
	if (sscanf(line, "keep-bursting %u", &n) == 1)
		return puppet_keep_bursting(n);
	if (sscanf(line, "insist %zu %u", &size, &n) == 2)
		return puppet_insist(size, n);
	if (sscanf(line, "grow-beside %zu", &size) == 1)
		return puppet_grow_beside(size);
	if (sscanf(line, "ask-beside-churn %zu", &size) == 1)
		return puppet_ask_beside_churn(size, older);
	return -ENOIOCTLCMD;
}
