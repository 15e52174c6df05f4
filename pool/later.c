// SPDX-License-Identifier: GPL-2.0-only
/*
 * What a call cannot do under its caller's locks: free a block whose lock is
 * held, and print. An irq_work frees one batch. Everything else is left to a
 * work item, where timers and real-time tasks can interrupt it.
 *
 * Deferred blocks form a stack. It is no llist, since a slot's link has to be
 * outside the region and an llist_add() may go round any number of times. Here
 * one xchg() pushes a block, which stays claimed until it has its link.
 */
#include <linux/rcupdate.h>
#include <linux/sched.h>

#include "arena.h"
#include "debug.h"
#include "later.h"
#include "walk.h"

/* The most deferred frees that one interrupt finishes. */
#define HF_DRAIN_BATCH	8

static struct workqueue_struct *hf_workqueue;

/* A link is a block's offset in units of its alignment, plus 1. 0 ends the stack. */
static u32 hf_link_to(const struct hf_pool *pool, const void *payload)
{
	return (size_t)(payload - pool->mem) / HF_POOL_ALIGN + 1;
}

static void *hf_follow(const struct hf_pool *pool, u32 link)
{
	return PTR_ALIGN(pool->mem + (size_t)(link - 1) * HF_POOL_ALIGN, HF_POOL_ALIGN);
}

static void hf_report_race(struct hf_pool *pool, void *payload)
{
	hf_report(pool, &(struct hf_report){
		HF_RACING_FREE, .ptr = payload + hf_skew(hf_debugging(pool)) });
}

void hf_defer(struct hf_arena *arena, void *payload)
{
	struct hf_pool *pool = arena->pool;
	unsigned long flags;
	u32 older;

	/* The older blocks wait for this one's link, so nothing may preempt us. */
	local_irq_save(flags);
	older = xchg(&pool->queue, hf_link_to(pool, payload));
	hf_arena_call(arena, park, payload, older);
	local_irq_restore(flags);
	irq_work_queue(&pool->drain);
}

/* Claim a deferred block, and give its link. The caller holds the drain lock. */
static bool hf_unpark(struct hf_pool *pool, void *payload, u32 *link)
{
	if (!hf_arena_call(hf_arena_of(pool, payload), unpark, payload, link))
		return false;
	if (*link == HF_SPOILT) {
		hf_report(pool, &(struct hf_report){ HF_QUEUE_LINK, .ptr = payload });
		pool->broken = true;
		*link = 0;
	}
	return true;
}

/* Take the next block off the stack, if it is ready. */
static void *hf_unqueue(struct hf_pool *pool)
{
	void *payload;

	pool->draining = pool->draining ?: xchg(&pool->queue, 0);
	if (!pool->draining)
		return NULL;
	payload = hf_follow(pool, pool->draining);
	if (hf_arena_call(hf_arena_of(pool, payload), find, payload, HF_CLAIMED))
		return NULL;
	if (hf_unpark(pool, payload, &pool->draining))
		return payload;

	hf_report_race(pool, payload);
	pool->broken = true;
	pool->draining = 0;
	return NULL;
}

static void hf_finish(struct hf_pool *pool, void *payload)
{
	struct hf_arena *arena = hf_arena_of(pool, payload);

	if (hf_arena_put(arena, payload, HF_CLAIMED, hf_how(arena), _THIS_IP_) == HF_REFUSED)
		hf_report_race(pool, payload);
}

/* Free one batch. Returns whether there is more to do. */
static bool hf_drain(struct hf_pool *pool)
{
	unsigned int batch = HF_DRAIN_BATCH;
	unsigned long flags;
	void *payload;
	bool more;

	hf_debug_enter(pool);
	do {
		raw_spin_lock_irqsave(&pool->drain_lock, flags);
		payload = hf_unqueue(pool);
		more = pool->draining || READ_ONCE(pool->queue) || pool->broken;
		raw_spin_unlock_irqrestore(&pool->drain_lock, flags);
		if (payload)
			hf_finish(pool, payload);
	} while (payload && --batch);
	hf_debug_leave(pool);
	return more;
}

/* The blocks behind a lost link are still marked as deferred, so a walk finds them. */
static void hf_recover(const struct hf_extent *extent, void *data)
{
	struct hf_pool *pool = data;
	bool found;
	u32 link;

	if (extent->block.state != HF_DEFERRED)
		return;
	raw_spin_lock_irq(&pool->drain_lock);
	found = hf_unpark(pool, extent->block.payload, &link);
	raw_spin_unlock_irq(&pool->drain_lock);
	if (found)
		hf_finish(pool, extent->block.payload);
}

static void hf_work(struct work_struct *work)
{
	struct hf_pool *pool = container_of(work, struct hf_pool, work);
	bool broken;

	hf_reports_print(pool, false);
	while (hf_drain(pool)) {
		raw_spin_lock_irq(&pool->drain_lock);
		broken = pool->broken;
		pool->broken = false;
		raw_spin_unlock_irq(&pool->drain_lock);
		if (broken)
			hf_pool_walk(pool, hf_recover, pool);
		cond_resched();
	}
}

static void hf_drain_interrupt(struct irq_work *work)
{
	struct hf_pool *pool = container_of(work, struct hf_pool, drain);

	WRITE_ONCE(pool->kicked, true);
	if (hf_drain(pool))
		queue_work(hf_workqueue, &pool->work);
}

static void hf_tell_interrupt(struct irq_work *work)
{
	struct hf_pool *pool = container_of(work, struct hf_pool, tell);

	WRITE_ONCE(pool->kicked, true);
	queue_work(hf_workqueue, &pool->work);
}

void hf_later_attach(struct hf_pool *pool)
{
	raw_spin_lock_init(&pool->drain_lock);
	pool->drain = IRQ_WORK_INIT_HARD(hf_drain_interrupt);
	/* Lazy, so that a refused call does not pay for an interrupt. */
	pool->tell = IRQ_WORK_INIT_LAZY(hf_tell_interrupt);
	INIT_WORK(&pool->work, hf_work);
}

void hf_later_flush(struct hf_pool *pool)
{
	/* Each of these can start another. */
	while (irq_work_is_busy(&pool->drain) || irq_work_is_busy(&pool->tell) ||
	       READ_ONCE(pool->kicked)) {
		WRITE_ONCE(pool->kicked, false);
		irq_work_sync(&pool->drain);
		irq_work_sync(&pool->tell);
		/* An irq_work may still run on a second CPU once it has ended on one. */
		synchronize_rcu();
		flush_work(&pool->work);
	}
	hf_reports_print(pool, true);
}

int hf_later_init(void)
{
	/* Unbound, so that a CPU which a real-time task keeps busy holds nothing up. */
	hf_workqueue = alloc_workqueue("halffit", WQ_UNBOUND | WQ_HIGHPRI, 0);
	return hf_workqueue ? 0 : -ENOMEM;
}

void hf_later_exit(void)
{
	destroy_workqueue(hf_workqueue);
}
