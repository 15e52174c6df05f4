/* SPDX-License-Identifier: GPL-2.0-only */
/* For tests that must not race with a pool's background work. It needs no KUnit. */
#ifndef _HALFFIT_SETTLE_H
#define _HALFFIT_SETTLE_H

#include <linux/delay.h>

#include "../../pool/growth/internal.h"

/* Returns whether the pool's growth was at work. */
static inline bool hf_flush_growth(struct hf_pool *pool)
{
	struct hf_growth *growth = pool->growth;
	bool was_busy;

	kthread_flush_work(&growth->in_thread);
	was_busy = flush_work(&growth->with_reclaim);
	was_busy |= flush_work(&growth->retry.work);
	for (; READ_ONCE(pool->regions.leaving); was_busy = true)
		msleep(20);
	return was_busy || !list_empty(&growth->in_thread.node);
}

/* Wait for deferred frees, reports and growth, but not for the end of a backoff. */
static inline void hf_settle(struct hf_pool *pool)
{
	struct hf_work *work = &pool->work;
	bool was_busy;

	do {
		was_busy = atomic_read(&work->kicks);
		irq_work_sync(&work->irq_work);
		if (pool->growth)
			was_busy |= hf_flush_growth(pool);
		was_busy |= flush_work(&work->finish);
	} while (was_busy || atomic_read(&work->kicks));
}

/* The same, as if it had waited for the retry that the pool has planned, if there is one. */
static inline void hf_settle_after_retry(struct hf_pool *pool)
{
	hf_settle(pool);
	if (pool->growth)
		flush_delayed_work(&pool->growth->retry);
	hf_settle(pool);
}

#endif /* _HALFFIT_SETTLE_H */
