// SPDX-License-Identifier: GPL-2.0-only
/*
 * What it costs to add a region to a pool that has a hundred, and to one that has thousands. Memory
 * is free only in single pages, so each atomic request for most of a page adds a region of one.
 * The caller outranks halffit_grow, whose steps would be larger.
 */
#include "bench.h"

#include <linux/mm.h>

/* The index splits a node once in 16 insertions, so a figure is the mean of this many. */
#define WINDOW	64
#define BLOCK	(PAGE_SIZE / 4 * 3)

static LIST_HEAD(taken);

/* Without reclaim, but with the reserves that an atomic request could use. */
static void take_all(unsigned int order)
{
	struct page *page;
	unsigned int n;

	while ((page = alloc_pages(__GFP_HIGH | __GFP_NOWARN, order))) {
		split_page(page, order);
		for (n = 0; n < 1 << order; n++)
			list_add(&page[n].lru, &taken);
	}
}

static void give_back(bool only_odd)
{
	struct page *page, *next;

	list_for_each_entry_safe(page, next, &taken, lru) {
		if (!only_odd || page_to_pfn(page) % 2) {
			list_del(&page->lru);
			__free_page(page);
		}
	}
}

/* The second round takes the pairs of pages that the watermarks have kept from the first. */
static void fragment_memory(void)
{
	unsigned int round;

	for (round = 0; round < 2; round++) {
		take_all(1);
		give_back(true);
	}
}

static void *plain_create(size_t size)
{
	return bench_create((struct hf_pool_params){ .size = PAGE_SIZE, .max_bytes = SZ_1G });
}

static void *plain_alloc(void *pool, size_t size, size_t align)
{
	return hf_pool_alloc_or_grow(pool, size, 0, GFP_ATOMIC);
}

static void *header_create(size_t size)
{
	return __hf_pool_dmapool_create("bench", bench_device, size, 0, 0, 0);
}

static void header_destroy(void *pool)
{
	__hf_pool_dmapool_destroy(pool);
}

static void *header_alloc(void *pool, size_t size, size_t align)
{
	return __hf_pool_dmapool_alloc(pool, GFP_ATOMIC, &bench_handle);
}

static const struct allocator plain = {
	"plain", plain_create, halffit_destroy, plain_alloc, halffit_free,
};

static const struct allocator header = {
	"header", header_create, header_destroy, header_alloc, halffit_free,
};

/* Returns -EAGAIN if the timed calls have not added one region each. */
static int time_around(const struct allocator *a, void *pool, unsigned int number, void **blocks)
{
	struct hf_pool_stats stats;
	char load[32];
	unsigned int n;

	do {
		if (!bench_keep(blocks, a->alloc(pool, BLOCK, 0)))
			return -ENOMEM;
		hf_pool_get_stats(pool, &stats);
	} while (stats.regions < number - WINDOW / 2);
	for (n = 0; n < WINDOW; n++)
		if (!bench_keep(blocks, timed_alloc(a, pool, BLOCK, 0)))
			return -ENOMEM;
	hf_pool_get_stats(pool, &stats);
	snprintf(load, sizeof(load), "region-%u", number);
	timing_report(load, a->name);
	return stats.regions == number + WINDOW / 2 ? 0 : -EAGAIN;
}

static int time_pool(const struct allocator *a)
{
	void *pool = a->create(BLOCK), *blocks = NULL;
	int err;

	if (!pool)
		return -ENOMEM;
	sched_set_fifo(current);
	fragment_memory();
	err = time_around(a, pool, 100, &blocks) ?: time_around(a, pool, 10000, &blocks);
	give_back(false);
	bench_free_kept(&blocks, a, pool);
	sched_set_normal(current, 0);
	a->destroy(pool);
	return err;
}

int bench_regions(void)
{
	int err = time_pool(&plain);

	return err || !bench_header.create ? err : time_pool(&header);
}
