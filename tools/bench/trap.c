// SPDX-License-Identifier: GPL-2.0-only
/*
 * Making calls while a heap's lock is held, as an NMI can. A watchpoint on the tag of a block, the
 * bait, fires when that block is freed, and the free writes the tag under the lock.
 */
#include "bench.h"

#include <linux/hw_breakpoint.h>

#ifdef CONFIG_HAVE_HW_BREAKPOINT
static struct {
	struct perf_event * __percpu *events;
	struct hf_pool *pool;
	void *bait;
	void **blocks;	/* to be freed under the lock */
	unsigned int nr;
	bool timed;
} trap;

static void on_watchpoint(struct perf_event *event, struct perf_sample_data *data,
			  struct pt_regs *regs)
{
	for (; trap.nr; trap.nr--, trap.blocks++) {
		if (trap.timed)
			timed_free(&bench_no_wait, trap.pool, *trap.blocks, 0);
		else
			hf_pool_free_deferred(trap.pool, *trap.blocks);
	}
}

/* @bait is a live block of one of @pool's heaps. This may sleep. */
int trap_set(struct hf_pool *pool, void *bait)
{
	struct perf_event_attr attr;
	unsigned long result;

	if (!bait)
		return -ENOMEM;
	hw_breakpoint_init(&attr);
	attr.bp_addr = (unsigned long)bait - sizeof(u32);
	attr.bp_len = HW_BREAKPOINT_LEN_4;
	attr.bp_type = HW_BREAKPOINT_W;
	trap.pool = pool;
	trap.bait = bait;
	trap.events = register_wide_hw_breakpoint(&attr, on_watchpoint, NULL);
	result = (unsigned long __force)trap.events; /* older kernels lack IS_ERR_PCPU() */
	if (!IS_ERR_VALUE(result))
		return 0;
	hf_pool_free(pool, bait);
	return result;
}

/*
 * Free the bait, and meanwhile @nr other blocks of its heap. Interrupts are off.
 * Returns -EAGAIN unless all those frees were deferred.
 */
int trap_defer(void **blocks, unsigned int nr, bool timed)
{
	struct hf_pool_stats before, after;

	hf_pool_get_stats(trap.pool, &before);
	trap.blocks = blocks;
	trap.nr = nr;
	trap.timed = timed;
	hf_pool_free(trap.pool, trap.bait);
	hf_pool_get_stats(trap.pool, &after);
	return !trap.nr && after.live_blocks == before.live_blocks - 1 ? 0 : -EAGAIN;
}

/* This may sleep. */
void trap_remove(void)
{
	unregister_wide_hw_breakpoint(trap.events);
}
#else
int trap_set(struct hf_pool *pool, void *bait)
{
	hf_pool_free(pool, bait);
	return -EOPNOTSUPP;
}

int trap_defer(void **blocks, unsigned int nr, bool timed)
{
	return -EOPNOTSUPP;
}

void trap_remove(void)
{
}
#endif
