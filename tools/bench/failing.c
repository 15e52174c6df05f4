// SPDX-License-Identifier: GPL-2.0-only
/*
 * How many interrupts a full pool raises while a million requests fail in a row. Interrupts stay
 * on, and the pool's workers get the CPU whenever they want it.
 */
#include "bench.h"

#include <linux/delay.h>
#include <linux/prandom.h>

#define FAILURES	1000000
#define PAUSE_EVERY	10000
#define LIMIT		SZ_1M
#define LARGEST		4096

/* The smallest requests fill the pool. One that is served starts the count again. */
static int keep_failing(const char *name, struct hf_pool_params params)
{
	struct hf_pool *pool = bench_create(params);
	unsigned int failures = 0, before = 0;
	struct rnd_state rnd;
	void *blocks = NULL;
	size_t size;

	if (!pool)
		return -ENOMEM;
	prandom_seed_state(&rnd, 1995);
	while (failures < FAILURES) {
		size = MESSAGE_SIZE;
		if (failures)
			size += prandom_u32_state(&rnd) % (LARGEST - MESSAGE_SIZE + 1);
		else
			before = bench_irq_works();
		if (bench_keep(&blocks, hf_pool_alloc(pool, size)))
			failures = 0;
		else if (++failures % PAUSE_EVERY == 0)
			msleep(20);
		cond_resched();
	}
	pr_info("failing=%s failures=%u interrupts=%u\n", name, failures,
		bench_irq_works() - before);
	bench_free_kept(&blocks, &bench_halffit, pool);
	halffit_destroy(pool);
	return 0;
}

int bench_failing(void)
{
	return keep_failing("classes", bench_classes(16, LARGEST, 8, 0, 0)) ?:
	       keep_failing("plain", (struct hf_pool_params){ .size = LIMIT }) ?:
	       keep_failing("plain-growing", bench_manual_pool(LIMIT)) ?:
	       keep_failing("hfsim", bench_hfsim_pool(0, LIMIT));
}
