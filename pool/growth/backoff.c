// SPDX-License-Identifier: GPL-2.0-only
/*
 * After a region could not be had, its arena does not ask for that size again until the pool's
 * retry work has run, or the pool has released a region. Both then review every arena.
 */
#include "../log/log.h"
#include "internal.h"

/* A refill that keeps failing is tried less and less often. A request waits the least delay. */
#define HF_MIN_RETRY_DELAY	(HZ / 10)
#define HF_MAX_RETRY_DELAY	(64 * HF_MIN_RETRY_DELAY)

static void hf_retry_work(struct work_struct *work)
{
	struct hf_growth *growth = container_of(to_delayed_work(work), struct hf_growth, retry);

	WRITE_ONCE(growth->retry_delay,
		   min_t(unsigned long, 2 * READ_ONCE(growth->retry_delay), HF_MAX_RETRY_DELAY));
	hf_review_all(growth->pool, true);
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

static void hf_retry_later(struct hf_growth *growth, bool soon)
{
	/* A retry that is due within the least delay is not put off. */
	if (soon && xchg(&growth->retry_delay, HF_MIN_RETRY_DELAY) != HF_MIN_RETRY_DELAY)
		mod_delayed_work(hf_reclaim_workqueue, &growth->retry, HF_MIN_RETRY_DELAY);
	else
		queue_delayed_work(hf_reclaim_workqueue, &growth->retry,
				   READ_ONCE(growth->retry_delay));
}

/* A region of @bytes has failed with @err. @purpose is the field of the arena's backoff for it. */
void hf_back_off(struct hf_arena *arena, size_t *purpose, size_t bytes, int err)
{
	unsigned long flags = hf_lock_irqsave(&arena->lock);

	*purpose = min(*purpose, bytes);
	hf_review_locked(arena);
	hf_unlock_irqrestore(&arena->lock, flags);
	hf_reopen_notes(arena);

	/* A device that is unbound stays so for this pool. */
	if (err != -ENODEV)
		hf_retry_later(arena->pool->growth, purpose == &arena->growth->backoff.request);
}
