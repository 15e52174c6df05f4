// SPDX-License-Identifier: GPL-2.0-only
/* How a call has something done that it cannot do under its caller's locks. See work.c. */
#include "internal.h"

/* Raise the pool's interrupt, unless it is pending already. */
void hf_kick(struct hf_pool *pool)
{
	/*
	 * A CPU that is going offline may have run its irq_works for the last time. This one
	 * would be stuck there, so registry.c kicks all pools once the CPU is gone.
	 */
	if (unlikely(!cpu_online(raw_smp_processor_id())))
		return;
	atomic_inc(&pool->work.kicks);
	if (!irq_work_queue(&pool->work.irq_work))
		atomic_dec(&pool->work.kicks);
}

/* Have the log printed, and the deferred and pinned frees finished. */
void hf_kick_to_finish(struct hf_pool *pool)
{
	WRITE_ONCE(pool->work.finish_due, true);
	hf_kick(pool);
}
