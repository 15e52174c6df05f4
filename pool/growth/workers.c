// SPDX-License-Identifier: GPL-2.0-only
/*
 * Growth in the background. Each pool has a work item for the thread halffit_grow, which takes only
 * memory that is free, and one for the workqueue halffit_reclaim, which may wait for memory. Each
 * item takes one step for each arena, so the pools take turns.
 */
#include <linux/ktime.h>

#include "../log/log.h"
#include "internal.h"

/* A shorter wait for a CPU is within what the manual has a driver allow for. */
#define HF_STARVED_NS	(2 * NSEC_PER_MSEC)

void hf_wake_growth(struct hf_arena *arena)
{
	struct hf_growth *growth = arena->pool->growth;
	u64 now = ktime_get_mono_fast_ns();
	unsigned long flags;
	bool has_step;

	flags = hf_lock_irqsave(&arena->lock);
	has_step = hf_review_locked(arena).bytes;
	if (has_step && !arena->growth->waiting_since)
		arena->growth->waiting_since = now;
	hf_unlock_irqrestore(&arena->lock, flags);
	if (!has_step)
		return;

	if (!atomic64_cmpxchg(&growth->woken_at, 0, now))
		atomic64_set(&growth->failures_then,
			     atomic64_read(&arena->pool->counters.failures));
	kthread_queue_work(&hf_grow_worker, &growth->in_thread);
}

/* The pool's headroom or its backoffs have changed. This counts as a kick. */
void hf_review_all(struct hf_pool *pool)
{
	unsigned int n;

	atomic_inc_return(&pool->work.kicks); /* fully ordered: see hf_work_exit() */
	for (n = 0; n < hf_nr_arenas(pool) && !READ_ONCE(pool->work.ended); n++)
		hf_wake_growth(hf_arena_at(pool, n));
	atomic_dec_return_release(&pool->work.kicks); /* pairs with hf_wait_for_kicks() */
}

/* Returns whether any region was added. */
static bool hf_grow_from_free_memory(struct hf_pool *pool)
{
	bool added = false;
	struct hf_step step;
	unsigned int n;

	for (n = 0; n < hf_nr_arenas(pool); n++) {
		step = hf_review(hf_arena_at(pool, n));
		if (!step.bytes)
			continue;
		if (hf_add_from_free_memory(hf_arena_at(pool, n), step))
			queue_work(hf_reclaim_workqueue, &pool->growth->with_reclaim);
		else
			added = true;
	}
	return added;
}

static void hf_log_starvation(struct hf_growth *growth, s64 wait_ns)
{
	struct hf_report report = { .error = HF_THREAD_STARVED };

	if (wait_ns < HF_STARVED_NS ||
	    hf_is_recent(growth->last_starved_line, HF_FAILURE_LINE_JIFFIES))
		return;
	growth->last_starved_line = jiffies;
	report.wait_us = div_u64(wait_ns, NSEC_PER_USEC);
	hf_record_or_drop(growth->pool, &report);
}

/*
 * The thread has waited for a CPU from when it was woken, or had finished the previous pool, until
 * it starts here. If it is preempted meanwhile, the time of the step itself is counted too.
 */
static void hf_thread_work(struct kthread_work *work)
{
	struct hf_growth *growth = container_of(work, struct hf_growth, in_thread);
	u64 failures = atomic64_read(&growth->failures_then);
	u64 woken_at = atomic64_xchg(&growth->woken_at, 0);
	u64 running_since = ktime_get_mono_fast_ns();
	unsigned long preemptions = current->nivcsw;
	static u64 previous_end;
	bool added;

	added = hf_grow_from_free_memory(growth->pool);
	if (current->nivcsw != preemptions)
		running_since = ktime_get_mono_fast_ns();
	if (added && woken_at && atomic64_read(&growth->pool->counters.failures) != failures)
		hf_log_starvation(growth, running_since - max(woken_at, previous_end));
	previous_end = ktime_get_mono_fast_ns();
}

static void hf_reclaim_work(struct work_struct *work)
{
	struct hf_pool *pool = container_of(work, struct hf_growth, with_reclaim)->pool;
	struct hf_step step;
	unsigned int n;

	for (n = 0; n < hf_nr_arenas(pool); n++) {
		/* After a failure the arena backs off from that step, and may need another. */
		do {
			step = hf_review(hf_arena_at(pool, n));
			cond_resched();
		} while (step.bytes && hf_add_with_reclaim(hf_arena_at(pool, n), step) &&
			 !READ_ONCE(pool->work.ended));
	}
}

/* The reserve and the steps of max_regions, and of a heap that has started in pieces. */
static void hf_adjust_supply(struct hf_share *share)
{
	struct hf_arena *arena = share->arena;
	struct hf_supply *supply = &arena->supply;
	struct hf_heap_arena *heap;

	if (hf_is_class(arena)) {
		if (!arena->pool->regions.max_bytes) {
			supply->copy = share->bytes;
			supply->reserve = supply->count / 2 + 1;
		}
		return;
	}

	heap = to_heap_arena(arena);
	if (arena->pool->regions.max_bytes) {
		supply->in_pieces = !hf_has_reserve(supply, &heap->set, &heap->holder, 0);
	} else {
		supply->copy = heap->capacity + HF_EDGE_BYTES;
		arena->log->too_large = heap->capacity - HF_TAG_BYTES + 1;
		supply->reserve = (share->bytes - HF_EDGE_BYTES) / 2 + HF_UNIT;
	}
}

/* The pool has its initial regions. Until now, none of its arenas has left a note. */
int hf_growth_start(struct hf_pool *pool)
{
	struct hf_growth *growth;
	struct hf_share *share;

	growth = kvzalloc_node(struct_size(growth, arenas, hf_nr_arenas(pool)), GFP_KERNEL,
			       pool->node);
	if (!growth)
		return -ENOMEM;
	growth->pool = pool;
	kthread_init_work(&growth->in_thread, hf_thread_work);
	INIT_WORK(&growth->with_reclaim, hf_reclaim_work);
	hf_backoff_init(growth);
	growth->last_starved_line = jiffies - HF_FAILURE_LINE_JIFFIES;
	pool->growth = growth;

	for (share = pool->shares; share < hf_shares_end(pool); share++) {
		share->arena->growth = &growth->arenas[share->arena->index];
		hf_adjust_supply(share);
	}
	hf_end_backoff(pool);
	return 0;
}

/* The pool's kicks have ended. Each of these items can queue only those that come after it. */
void hf_growth_stop(struct hf_pool *pool)
{
	if (!pool->growth)
		return;
	kthread_cancel_work_sync(&pool->growth->in_thread);
	cancel_work_sync(&pool->growth->with_reclaim);
	cancel_delayed_work_sync(&pool->growth->retry);
	hf_flush_releases();
}

void hf_growth_destroy(struct hf_pool *pool)
{
	kvfree(pool->growth);
}

int hf_growth_init(void)
{
	int err = hf_workers_create();

	if (err)
		return err;
	err = hf_shrinker_init();
	if (err)
		hf_workers_destroy();
	return err;
}

void hf_growth_exit(void)
{
	hf_shrinker_exit();
	hf_workers_destroy();
}
