// SPDX-License-Identifier: GPL-2.0-only
/*
 * What a call cannot do under its caller's locks: free a block whose lock is
 * held, print, and add a region. The call queues the pool's one irq_work, which
 * is hard so that no task can hold it up. That frees one batch of blocks, and
 * leaves the rest to a workqueue, where timers and real-time tasks interrupt it.
 */
#include <linux/delay.h>

#include "arena.h"

/* The most deferred frees that one interrupt finishes. */
#define HF_DRAIN_BATCH	8

struct workqueue_struct *hf_workqueue;

/* Finish one deferred free. Returns false if there was none. */
static bool hf_drain_one(struct hf_pool *pool, void *lost)
{
	struct hf_part *part;
	unsigned long flags;
	void *payload;
	bool found;

	hf_kasan_disable(pool);
	raw_spin_lock_irqsave(&pool->drain_lock, flags);
	found = hf_claim_deferred(pool, lost, &payload);
	part = payload ? hf_part_of(pool, payload) : NULL;
	if (part && hf_arena_free(part->arena, part, payload, _THIS_IP_, HF_CLAIMED,
				  hf_mode(part->arena)) == HF_REFUSED)
		hf_report(pool, &(struct hf_report){ HF_RACING_FREE, .ptr = payload });
	raw_spin_unlock_irqrestore(&pool->drain_lock, flags);
	hf_kasan_enable(pool);
	return found;
}

/* The blocks behind a lost link are still marked as deferred, so a walk finds them. */
static void hf_recover(const struct hf_walk_entry *entry, void *pool)
{
	while (entry->block.state == HF_DEFERRED && hf_drain_one(pool, entry->block.payload))
		cond_resched();
}

static void hf_drain_all(struct hf_pool *pool)
{
	while (hf_drain_one(pool, NULL))
		cond_resched();
	while (xchg(&pool->link_lost, false))
		hf_pool_walk(pool, hf_recover, pool);
}

static void hf_work(struct work_struct *work)
{
	struct hf_pool *pool = container_of(work, struct hf_pool, work);

	hf_reports_print(pool, false);
	hf_drain_all(pool);
}

/* A work item of its own, since reclaim can take long. A failure is not tried again at once. */
static void hf_grow_work(struct work_struct *work)
{
	if (hf_add_region(container_of(work, struct hf_pool, grow_work), NULL, true) == -ENOMEM)
		msleep(20);
}

static void hf_irq_work(struct irq_work *irq_work)
{
	struct hf_pool *pool = container_of(irq_work, struct hf_pool, irq_work);
	unsigned int batch = HF_DRAIN_BATCH;

	WRITE_ONCE(pool->irq_work_ran, true);
	if (hf_newest(pool)->index + 1 < pool->max_regions)
		queue_work(hf_workqueue, &pool->grow_work);
	while (batch-- && hf_drain_one(pool, NULL))
		;
	queue_work(hf_workqueue, &pool->work);
}

void hf_work_init(struct hf_pool *pool)
{
	raw_spin_lock_init(&pool->drain_lock);
	pool->irq_work = IRQ_WORK_INIT_HARD(hf_irq_work);
	INIT_WORK(&pool->work, hf_work);
	INIT_WORK(&pool->grow_work, hf_grow_work);
}

/* Finish the frees that were deferred before this call, and print what is recorded. */
void hf_work_flush(struct hf_pool *pool)
{
	hf_drain_all(pool);
	flush_work(&pool->work);
	hf_reports_print(pool, true);
}

/* The pool is flushed, and has no user or reader, so nothing queues the irq_work again. */
void hf_work_exit(struct hf_pool *pool)
{
	irq_work_sync(&pool->irq_work);
	/*
	 * It may still run on a second CPU once it has ended on one. An IPI waits for
	 * that; an RCU grace period would wait for every real-time task as well.
	 */
	if (READ_ONCE(pool->irq_work_ran))
		kick_all_cpus_sync();
	cancel_work_sync(&pool->grow_work);
	cancel_work_sync(&pool->work);
	hf_reports_print(pool, true);
}
