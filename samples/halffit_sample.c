// SPDX-License-Identifier: GPL-2.0-only
/*
 * A driver that allocates in a hard interrupt. A timer stands in for a device
 * that delivers records of varying size, and a thread consumes and frees them.
 *
 * A record must not be lost, so it comes from a pool that is declared by
 * classes. A note on it may be, so that comes from the default pool.
 *
 * While the parameter "stall" is set, the records pile up and the pool grows.
 * With HF_POOL_SHRINK, the kernel can later take the idle memory back.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/hrtimer.h>
#include <linux/kthread.h>
#include <linux/llist.h>
#include <linux/module.h>
#include <linux/overflow.h>
#include <linux/prandom.h>
#include <linux/sizes.h>

#include <halffit.h>

#include "compat.h"

#define PERIOD		ms_to_ktime(1)
#define MAX_DATA	1500
#define BATCH		16	/* records to a wake-up */

struct record {
	struct llist_node node;
	char *note;
	size_t len;
	u8 data[];
};

/* Enough for a consumer that falls a quarter of a second behind. Then the pool grows. */
static const struct hf_class classes[] = {
	{ .size = sizeof(struct record) + 128, .count = 64 },
	{ .size = sizeof(struct record) + MAX_DATA, .count = 256 },
};

static bool stall;
module_param(stall, bool, 0644);
MODULE_PARM_DESC(stall, "Consume no records while this is set");

static struct hf_pool *pool;
static struct hrtimer timer;
static struct rnd_state device;
static struct task_struct *consumer;
static LLIST_HEAD(queue);
static unsigned long received, dropped, consumed, bytes;

/* A hard interrupt, even on PREEMPT_RT, where kmalloc() would be a bug. */
static enum hrtimer_restart sample_interrupt(struct hrtimer *t)
{
	size_t len = 1 + prandom_u32_state(&device) % MAX_DATA;
	struct record *rec;

	rec = hf_pool_alloc(pool, struct_size(rec, data, len));
	if (rec) {
		rec->len = len;
		prandom_bytes_state(&device, rec->data, len);
		rec->note = hf_pool_zalloc(hf_pool_default(), 1 + rec->data[0]);
		llist_add(&rec->node, &queue);
	} else {
		dropped++;
	}
	if (++received % BATCH == 0)
		wake_up_process(consumer);

	hrtimer_forward_now(t, PERIOD);
	return HRTIMER_RESTART;
}

static void sample_consume(void)
{
	struct llist_node *batch = llist_reverse_order(llist_del_all(&queue));
	struct record *rec, *next;

	llist_for_each_entry_safe(rec, next, batch, node) {
		consumed++;
		bytes += rec->len;
		hf_pool_free(hf_pool_default(), rec->note);
		hf_pool_free(pool, rec);
	}
}

static int sample_thread(void *unused)
{
	for (;;) {
		if (!READ_ONCE(stall))
			sample_consume();
		set_current_state(TASK_IDLE);
		if (kthread_should_stop())
			break;
		schedule();
	}
	__set_current_state(TASK_RUNNING);
	return 0;
}

static int __init sample_init(void)
{
	struct hf_pool_params params = {
		.name = "sample",
		.flags = HF_POOL_GUARANTEED | HF_POOL_SHRINK,
		.classes = classes,
		.nr_classes = ARRAY_SIZE(classes),
		.max_bytes = SZ_8M,
	};

	pool = hf_pool_create(&params);
	if (IS_ERR(pool))
		return PTR_ERR(pool);
	consumer = kthread_run(sample_thread, NULL, KBUILD_MODNAME);
	if (IS_ERR(consumer)) {
		hf_pool_destroy(pool);
		return PTR_ERR(consumer);
	}

	prandom_seed_state(&device, 1);
	hrtimer_setup(&timer, sample_interrupt, CLOCK_MONOTONIC, HRTIMER_MODE_REL_HARD);
	hrtimer_start(&timer, PERIOD, HRTIMER_MODE_REL_HARD);
	return 0;
}
module_init(sample_init);

static void __exit sample_exit(void)
{
	hrtimer_cancel(&timer);
	kthread_stop(consumer);
	sample_consume();
	hf_pool_destroy(pool);
	pr_info("%lu records of %lu bytes in all, %lu dropped\n", consumed, bytes, dropped);
}
module_exit(sample_exit);

MODULE_DESCRIPTION("A sample driver that allocates from halffit in a hard interrupt");
MODULE_LICENSE("GPL");
