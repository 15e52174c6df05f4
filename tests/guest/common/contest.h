/* SPDX-License-Identifier: GPL-2.0-only */
/* For tests in which two calls contest a block or a pool. */
#ifndef _HALFFIT_CONTEST_H
#define _HALFFIT_CONTEST_H

#include <linux/delay.h>
#include <linux/jiffies.h>
#include <linux/kthread.h>

#include <halffit.h>

enum call { FREE, DEFER, KEEP, MOVE, NR_CALLS };

/* Returns the block that the call leaves its caller with. */
static inline void *make_call(enum call call, struct hf_pool *pool, void *ptr)
{
	if (call >= KEEP)
		return hf_pool_realloc(pool, ptr, call == KEEP ? 24 : 200);
	if (call == FREE)
		hf_pool_free(pool, ptr);
	else
		hf_pool_free_deferred(pool, ptr);
	return NULL;
}

static inline struct hf_pool_stats stats_of(struct hf_pool *pool)
{
	struct hf_pool_stats stats;

	hf_pool_get_stats(pool, &stats);
	return stats;
}

static inline struct task_struct *start_on_cpu(int (*function)(void *), void *data, int cpu)
{
	struct task_struct *thread = kthread_create(function, data, KBUILD_MODNAME "/%d", cpu);

	if (!IS_ERR(thread)) {
		kthread_bind(thread, cpu);
		wake_up_process(thread);
	}
	return thread;
}

/* Wait for deferred frees. */
static inline bool settles_at(struct hf_pool *pool, u64 live_blocks)
{
	unsigned long end = jiffies + 20 * HZ;

	while (stats_of(pool).live_blocks > live_blocks && time_before(jiffies, end))
		usleep_range(100, 200);
	return stats_of(pool).live_blocks == live_blocks;
}

#endif /* _HALFFIT_CONTEST_H */
