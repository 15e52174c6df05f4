/* SPDX-License-Identifier: GPL-2.0-only */
/* For tests that must not race with a pool's background work. It needs no KUnit. */
#ifndef _HALFFIT_SETTLE_H
#define _HALFFIT_SETTLE_H

#include "../../pool/pool.h"

/* Wait for deferred frees, reports and growth. */
static inline void hf_settle(struct hf_pool *pool)
{
	struct hf_work *work = &pool->work;
	bool was_busy;

	do {
		irq_work_sync(&work->irq_work);
		was_busy = atomic_read(&work->kicks);
		kthread_flush_work(&work->grow_now);
		was_busy |= flush_work(&work->grow_later);
		was_busy |= flush_work(&work->release);
		was_busy |= flush_work(&work->finish);
	} while (was_busy || atomic_read(&work->kicks) || !list_empty(&work->grow_now.node));
}

#endif /* _HALFFIT_SETTLE_H */
