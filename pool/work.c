// SPDX-License-Identifier: GPL-2.0-only
/*
 * What follows a kick. The pool's irq_work is a hard one, so that no task can hold it up. It reads
 * the notes that calls have left, frees one batch of deferred blocks, and hands on the rest:
 *
 *	the workqueue halffit	printing, and deferred and pinned frees
 *	growth/			adding regions
 */
#include <linux/delay.h>

#include "growth/growth.h"
#include "log/log.h"
#include "mmap/mmap.h"

/* The kernel does not tell when it lets go of a page, so the work looks this often. */
#define HF_UNPIN_PERIOD		(HZ / 10)

static struct workqueue_struct *hf_workqueue;

int hf_workqueue_create(void)
{
	hf_workqueue = alloc_workqueue("halffit", HF_WORKQUEUE_FLAGS, 0);
	return hf_workqueue ? 0 : -ENOMEM;
}

void hf_workqueue_destroy(void)
{
	destroy_workqueue(hf_workqueue);
}

static void hf_watch_failures(struct hf_pool *pool)
{
	unsigned long delay = hf_log_later_failures(pool);

	if (delay)
		queue_delayed_work(hf_workqueue, &pool->work.failures, delay);
}

static void hf_failures_work(struct work_struct *work)
{
	hf_watch_failures(container_of(to_delayed_work(work), struct hf_pool, work.failures));
}

static void hf_finish_work(struct work_struct *work)
{
	struct hf_pool *pool = container_of(work, struct hf_pool, work.finish);

	hf_log_print(pool);
	hf_watch_failures(pool);
	hf_drain_and_recover(pool);
}

static void hf_queue_unpin(struct hf_pool *pool, unsigned long delay)
{
	if (atomic_read(&pool->counters.pinned_blocks))
		queue_delayed_work(hf_workqueue, &pool->work.unpin, delay);
}

static void hf_unpin_work(struct work_struct *work)
{
	struct hf_pool *pool = container_of(to_delayed_work(work), struct hf_pool, work.unpin);

	hf_free_unpinned(pool);
	hf_queue_unpin(pool, HF_UNPIN_PERIOD);
}

static void hf_start_pending(struct hf_pool *pool)
{
	struct hf_work *work = &pool->work;
	unsigned int n;

	for_each_set_bit(n, work->noted, hf_nr_arenas(pool)) {
		if (!test_and_clear_bit(n, work->noted))
			continue;
		hf_read_log_notes(hf_arena_at(pool, n));
		if (hf_may_grow(pool))
			hf_wake_growth(hf_arena_at(pool, n));
	}
	if (xchg(&work->finish_due, false)) {
		hf_drain_batch(pool);
		queue_work(hf_workqueue, &work->finish);
		hf_queue_unpin(pool, 0);
	}
}

static void hf_irq_work(struct irq_work *irq_work)
{
	struct hf_pool *pool = container_of(irq_work, struct hf_pool, work.irq_work);

	if (!READ_ONCE(pool->work.ended))
		hf_start_pending(pool);
	atomic_dec_return_release(&pool->work.kicks); /* pairs with hf_wait_for_kicks() */
}

int hf_work_init(struct hf_pool *pool)
{
	struct hf_work *work = &pool->work;

	work->irq_work = IRQ_WORK_INIT_HARD(hf_irq_work);
	INIT_WORK(&work->finish, hf_finish_work);
	INIT_DELAYED_WORK(&work->failures, hf_failures_work);
	INIT_DELAYED_WORK(&work->unpin, hf_unpin_work);
	work->noted = bitmap_zalloc(hf_nr_arenas(pool), GFP_KERNEL);
	return work->noted ? 0 : -ENOMEM;
}

/* Finish the frees that were deferred before this call, and print what is recorded. */
void hf_work_flush(struct hf_pool *pool)
{
	hf_free_unpinned(pool);
	hf_drain_and_recover(pool);
	flush_work(&pool->work.finish);
	hf_log_flush(pool);
}

/* irq_work_sync() would not do: the irq_work may still run on a second CPU when that returns. */
static void hf_wait_for_kicks(struct hf_pool *pool)
{
	while (atomic_read_acquire(&pool->work.kicks))
		usleep_range(50, 100);
}

/* The pool has no user or reader. Only its own work can still kick it, as long as that runs. */
void hf_work_exit(struct hf_pool *pool)
{
	struct hf_work *work = &pool->work;

	smp_store_mb(work->ended, true); /* a kick that is not counted yet sees this */
	hf_wait_for_kicks(pool);
	hf_growth_stop(pool);
	cancel_delayed_work_sync(&work->unpin);
	cancel_work_sync(&work->finish);
	cancel_delayed_work_sync(&work->failures);
	hf_wait_for_kicks(pool);
}
