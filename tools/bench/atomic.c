// SPDX-License-Identifier: GPL-2.0-only
/*
 * How much memory the kernel loses while a real-time task grows a pool with GFP_ATOMIC. The task
 * outranks halffit_grow, so both add regions, and the task interrupts the thread's steps.
 */
#include "bench.h"

#include <linux/delay.h>

#define LIMIT		SZ_64M
#define MESSAGES	(56 * SZ_1M / MESSAGE_SIZE)
#define BATCH		100	/* calls each millisecond */
/* The task goes on looking at the available memory for this long after its last call. */
#define AFTER_MS	100

static long pause_and_look(long lowest)
{
	lowest = min(lowest, bench_available_bytes());
	usleep_range(USEC_PER_MSEC, USEC_PER_MSEC + 1);
	return min(lowest, bench_available_bytes());
}

static int grow(const struct allocator *a)
{
	unsigned int n, failed = 0;
	void *pool, *blocks = NULL;
	long before, lowest;

	bench_let_memory_settle();
	before = bench_available_bytes();
	lowest = before;
	pool = a->create(LIMIT);
	if (!pool)
		return -ENOMEM;

	sched_set_fifo(current);
	for (n = 1; n <= MESSAGES; n++) {
		failed += !bench_keep(&blocks, a->alloc(pool, MESSAGE_SIZE, 0));
		if (n % BATCH == 0)
			lowest = pause_and_look(lowest);
	}
	for (n = 0; n < AFTER_MS; n++)
		lowest = pause_and_look(lowest);
	sched_set_normal(current, 0);

	pr_info("atomic=%s max_bytes=%u failed=%u fall=%ld\n", a->name, LIMIT, failed,
		before - lowest);
	bench_free_kept(&blocks, a, pool);
	a->destroy(pool);
	return 0;
}

int bench_atomic(void)
{
	return grow(&bench_atomic_shrink) ?: grow(&bench_kmalloc);
}
