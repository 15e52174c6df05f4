// SPDX-License-Identifier: GPL-2.0-only
/* How a call, which may hold any lock, gets the rest of its job done: see work.c. */
#include "pool.h"

noinline notrace void hf_kick(struct hf_pool *pool)
{
	/*
	 * A CPU that is going offline may have run its irq_works for the last time.
	 * Ours would be stuck there, so registry.c kicks all pools once the CPU is gone.
	 */
	if (unlikely(!cpu_online(raw_smp_processor_id())))
		return;
	atomic_inc(&pool->kicks);
	if (!irq_work_queue(&pool->irq_work))
		atomic_dec(&pool->kicks);
}
