// SPDX-License-Identifier: GPL-2.0-only
/*
 * What a call cannot do under its caller's locks: free a block whose lock is held or whose
 * pages are pinned, print, and add a region. The call kicks the pool's one irq_work, which
 * is hard so that no task can hold it up. That frees one batch of blocks, and leaves the
 * rest to a workqueue, where timers and real-time tasks interrupt it.
 */
#include <linux/delay.h>

#include "calls/calls.h"
#include "dma/dma.h"
#include "grow/grow.h"
#include "life.h"
#include "log/log.h"

/* Nobody tells us when a page is let go, so we look this often. */
#define HF_PINNED_PERIOD	(HZ / 10)

static struct workqueue_struct *hf_workqueue;

int hf_workqueue_create(void)
{
	/*
	 * Unbound, so that a CPU which a real-time task keeps busy holds nothing up. A disk's
	 * driver may need it to run when memory is short, and may wait for it from its own.
	 */
	hf_workqueue = alloc_workqueue("halffit", WQ_UNBOUND | WQ_HIGHPRI | WQ_MEM_RECLAIM, 0);
	return hf_workqueue ? 0 : -ENOMEM;
}

void hf_workqueue_destroy(void)
{
	destroy_workqueue(hf_workqueue);
}

static void hf_work(struct work_struct *work)
{
	struct hf_pool *pool = container_of(work, struct hf_pool, work);

	hf_log_print(pool);
	hf_drain_all(pool);
}

/* A work item of its own, since reclaim can take long. */
static void hf_grow_work(struct work_struct *work)
{
	hf_grow_as_asked(container_of(work, struct hf_pool, grow_work));
}

static void hf_look_at_pinned_blocks(struct hf_pool *pool, unsigned long delay)
{
	if (atomic_read(&pool->pinned_blocks))
		queue_delayed_work(hf_workqueue, &pool->pinned_work, delay);
}

static void hf_pinned_work(struct work_struct *work)
{
	struct hf_pool *pool = container_of(to_delayed_work(work), struct hf_pool, pinned_work);

	hf_free_unpinned(pool);
	hf_look_at_pinned_blocks(pool, HF_PINNED_PERIOD);
}

static void hf_start_work(struct hf_pool *pool)
{
	if (hf_may_grow(pool))
		queue_work(hf_workqueue, &pool->grow_work);
	hf_drain_batch(pool);
	queue_work(hf_workqueue, &pool->work);
	hf_look_at_pinned_blocks(pool, 0);
}

static void hf_irq_work(struct irq_work *irq_work)
{
	struct hf_pool *pool = container_of(irq_work, struct hf_pool, irq_work);

	if (!READ_ONCE(pool->work_ended))
		hf_start_work(pool);
	atomic_dec_return_release(&pool->kicks); /* pairs with hf_wait_for_kicks() */
}

void hf_work_init(struct hf_pool *pool)
{
	pool->irq_work = IRQ_WORK_INIT_HARD(hf_irq_work);
	INIT_WORK(&pool->work, hf_work);
	INIT_WORK(&pool->grow_work, hf_grow_work);
	INIT_DELAYED_WORK(&pool->pinned_work, hf_pinned_work);
}

/* Finish the frees that were deferred before this call, and print what is recorded. */
void hf_work_flush(struct hf_pool *pool)
{
	hf_free_unpinned(pool);
	hf_drain_all(pool);
	flush_work(&pool->work);
	hf_log_flush(pool);
}

/* irq_work_sync() would not do: the irq_work may still run on a second CPU when that returns. */
static void hf_wait_for_kicks(struct hf_pool *pool)
{
	while (atomic_read_acquire(&pool->kicks))
		usleep_range(50, 100);
}

/* The pool has no user or reader. Only its own work can still kick it, as long as that runs. */
void hf_work_exit(struct hf_pool *pool)
{
	smp_store_mb(pool->work_ended, true); /* a kick that is not counted yet sees this */
	hf_wait_for_kicks(pool);
	cancel_delayed_work_sync(&pool->pinned_work);
	cancel_work_sync(&pool->grow_work);
	cancel_work_sync(&pool->work);
	hf_wait_for_kicks(pool);
	hf_log_flush(pool);
}
