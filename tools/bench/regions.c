// SPDX-License-Identifier: GPL-2.0-only
/* What it costs to add a region to a pool that has a hundred, and to one that has thousands. */
#include "bench.h"

#include <pool/pool.h>

/* The index splits a node once in 16 insertions, so a figure is the mean of this many. */
#define WINDOW	64

/* Give each class and heap a region of one page, as when memory is free only in single pages. */
int bench_grow_by_pages(struct hf_pool *pool)
{
	pool->regions.failed_step = (struct hf_backoff){ 2 * PAGE_SIZE, jiffies };
	return hf_pool_grow(pool);
}

static void *add_region(void *pool, size_t size, size_t align)
{
	return bench_grow_by_pages(pool) ? NULL : pool;
}

static const struct allocator adding = { .alloc = add_region };

static int time_around(struct hf_pool *pool, const char *name, unsigned int number)
{
	char load[32];

	while (pool->regions.nr < number + WINDOW / 2) {
		if (pool->regions.nr == number - WINDOW / 2)
			timing_forget();
		if (!timed_alloc(&adding, pool, 0, 0))
			return -ENOMEM;
		cond_resched();
	}
	snprintf(load, sizeof(load), "region-%u", number);
	timing_report(load, name);
	return 0;
}

static int time_pool(struct hf_pool *pool, const char *name)
{
	return pool ? time_around(pool, name, 100) ?: time_around(pool, name, 10000) : -ENOMEM;
}

int bench_regions(void)
{
	void *pool = bench_create((struct hf_pool_params){ .size = PAGE_SIZE, .max_bytes = SZ_1G });
	int err = time_pool(pool, "plain");

	halffit_destroy(pool);
	if (err || !bench_header.create)
		return err;
	pool = bench_header.create(0);
	err = time_pool(pool, "header");
	bench_header.destroy(pool);
	return err;
}
