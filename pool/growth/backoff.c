// SPDX-License-Identifier: GPL-2.0-only
/*
 * After a region could not be had, its arena does not ask for that size again until the pool's
 * retry work has run, or the pool has released a region. Both then review every arena.
 */
#include "internal.h"

/* A refill that keeps failing is tried less and less often. A request waits the least delay. */
#define HF_MIN_RETRY_DELAY	(HZ / 10)
#define HF_MAX_RETRY_DELAY	(64 * HF_MIN_RETRY_DELAY)

/* A retry that is due earlier is not put off. */
static void hf_retry_within(struct hf_growth *growth, unsigned long delay)
{
	if (delayed_work_pending(&growth->retry) &&
	    time_before_eq(READ_ONCE(growth->retry_due), jiffies + delay))
		return;
	WRITE_ONCE(growth->retry_due, jiffies + delay);
	mod_delayed_work(hf_reclaim_workqueue, &growth->retry, delay);
}

void hf_end_backoff(struct hf_pool *pool)
{
	unsigned long flags;
	unsigned int n;

	WRITE_ONCE(pool->growth->kernel_refused, false);
	for (n = 0; n < hf_nr_arenas(pool); n++) {
		struct hf_arena *arena = hf_arena_at(pool, n);

		flags = hf_lock_irqsave(&arena->lock);
		arena->growth->backoff = HF_NO_BACKOFF;
		hf_update_marks(arena);
		hf_unlock_irqrestore(&arena->lock, flags);
	}
	hf_review_all(pool);
}

/*
 * At the limit, only an idle region can change the answer. While there is none and requests keep
 * failing, this work goes on looking, so that those requests raise no interrupts.
 */
static void hf_retry_work(struct work_struct *work)
{
	struct hf_growth *growth = container_of(to_delayed_work(work), struct hf_growth, retry);
	s64 failures = atomic64_read(&growth->pool->counters.failures);
	bool is_failing = atomic64_xchg(&growth->failures_at_retry, failures) != failures;

	if (is_failing && !READ_ONCE(growth->kernel_refused) && !hf_idle_bytes(growth->pool)) {
		hf_retry_within(growth, HF_MIN_RETRY_DELAY);
		return;
	}
	WRITE_ONCE(growth->retry_delay,
		   min_t(unsigned long, 2 * READ_ONCE(growth->retry_delay), HF_MAX_RETRY_DELAY));
	hf_end_backoff(growth->pool);
}

void hf_backoff_init(struct hf_growth *growth)
{
	INIT_DELAYED_WORK(&growth->retry, hf_retry_work);
	hf_backoff_reset(growth);
}

/* The pool has grown, so the next failure is a new one. */
void hf_backoff_reset(struct hf_growth *growth)
{
	WRITE_ONCE(growth->retry_delay, HF_MIN_RETRY_DELAY);
}

/* The sizes in @refused have failed with @err. */
void hf_back_off(struct hf_arena *arena, struct hf_backoff refused, int err)
{
	struct hf_backoff *backoff = &arena->growth->backoff;
	struct hf_growth *growth = arena->pool->growth;
	unsigned long flags = hf_lock_irqsave(&arena->lock);

	backoff->step = min(backoff->step, refused.step);
	backoff->request = min(backoff->request, refused.request);
	backoff->refill = min(backoff->refill, refused.refill);
	hf_update_marks(arena);
	hf_unlock_irqrestore(&arena->lock, flags);
	if (err != -ENOSPC)
		WRITE_ONCE(growth->kernel_refused, true);

	/* A device that is unbound stays so for this pool. */
	if (err == -ENODEV)
		return;
	hf_retry_within(growth, refused.request == SIZE_MAX ? READ_ONCE(growth->retry_delay) :
							      HF_MIN_RETRY_DELAY);
}
