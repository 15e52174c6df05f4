// SPDX-License-Identifier: GPL-2.0-only
/* Pools in which each class and heap grows by itself. */
#include <linux/vmalloc.h>

#include "../../pool/log/log.h"
#include "../../pool/regions/regions.h"
#include "kinds.h"

static struct hf_pool *limited(struct kunit *test, struct hf_pool_params params, size_t max_bytes)
{
	params.max_regions = 0;
	params.max_bytes = max_bytes;
	return hf_pool_from(test, params);
}

static struct hf_pool *limited_heap(struct kunit *test, size_t size, size_t max_bytes)
{
	return limited(test, (struct hf_pool_params){ .size = size }, max_bytes);
}

static size_t region_bytes(struct hf_pool *pool)
{
	hf_settle(pool);
	return hf_stats(pool).region_bytes;
}

static void bad_parameters_are_refused(struct kunit *test)
{
	void *mem = hf_memory(test, SZ_4K);
	struct hf_pool_params params = DECLARED({ 64, 8 });

	HF_NEEDS(test, GROWTH);
	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_4K, .max_bytes = SZ_4K), 0);
	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_4K, .max_bytes = SIZE_MAX, .max_regions = 1), 0);
	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_4K, .max_bytes = SZ_4K - 1), -EINVAL);
	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_4K, mem, .max_bytes = SZ_1M), -EINVAL);
	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_4K, .max_bytes = SZ_1M, .max_regions = 2), -EINVAL);
	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_4K, .max_bytes = SZ_1M, .reserve_percent = 100), 0);
	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_4K, .max_bytes = SZ_1M, .reserve_percent = 101),
			-EINVAL);
	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_4K, .reserve_percent = 10), -EINVAL);
	KUNIT_EXPECT_EQ(test, CREATE("p", .spare_bytes = SZ_4K), -EINVAL);

	params.spare_bytes = SIZE_MAX;
	KUNIT_EXPECT_EQ(test, hf_create_error(params), -EINVAL);
	params.spare_bytes = SZ_4K;
	params.max_bytes = 511 + SZ_4K;
	KUNIT_EXPECT_EQ(test, hf_create_error(params), -EINVAL);
	params.max_bytes++;
	KUNIT_EXPECT_EQ(test, hf_create_error(params), 0);
	params.size = 512 + SZ_4K;
	KUNIT_EXPECT_EQ(test, hf_create_error(params), -EINVAL);
}

static void spare_bytes_stay_what_they_are_whatever_the_classes(struct kunit *test)
{
	struct hf_pool_params params = DECLARED({ 64, 8, 256 });
	size_t without = hf_pool_size_for(&params);

	params.spare_bytes = SZ_4K;
	KUNIT_EXPECT_EQ(test, hf_pool_size_for(&params), without);
	KUNIT_EXPECT_EQ(test, hf_stats(hf_pool_from(test, params)).max_alloc, SZ_4K - 40);
	params.flags |= HF_POOL_DEBUG;
	KUNIT_EXPECT_EQ(test, hf_stats(hf_pool_from(test, params)).max_alloc, SZ_4K - 40 - 48);
	params.spare_bytes = 1;
	KUNIT_EXPECT_EQ(test, hf_stats(hf_pool_from(test, params)).max_alloc, 256 - 40 - 48);
}

static void only_the_class_that_fills_grows(struct kunit *test)
{
	struct hf_pool *pool = limited(test, DECLARED({ 64, 64 }, { 1024, 4 }), SZ_16M);
	unsigned int n;

	hf_leaves_blocks_live(test);
	hf_must_alloc(test, pool, 1024);
	for (n = 0; n < 5000; n++) {
		hf_must_alloc(test, pool, 64);
		hf_settle(pool);
	}
	KUNIT_EXPECT_EQ(test, pool->classes[1].supply.count, 4);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).peak_used, 5000 * 64 + 1024);
	KUNIT_EXPECT_LE(test, region_bytes(pool), 5032 * 80 + 2 * PAGE_SIZE + SZ_4K);
}

static void class_asks_once_less_than_its_reserve_is_free(struct kunit *test)
{
	/* The percentage, and the slots that can be live before it asks. */
	static const unsigned int cases[][2] = { { 0, 5 }, { 29, 8 }, { 100, 0 }, { 9, 10 } };
	struct hf_pool_params params = DECLARED({ 64, 10 });
	unsigned int n, live;

	hf_leaves_blocks_live(test);
	for (n = 0; n < ARRAY_SIZE(cases); n++) {
		struct hf_pool *pool;

		params.reserve_percent = cases[n][0];
		pool = limited(test, params, SZ_1M);
		for (live = 0; live < cases[n][1]; live++)
			hf_must_alloc(test, pool, 64);
		KUNIT_EXPECT_EQ(test, region_bytes(pool), 640);
		/* Without a reserve, it is a request that finds no room that asks. */
		KUNIT_EXPECT_EQ(test, !hf_pool_alloc(pool, 64), live == 10);
		KUNIT_EXPECT_EQ(test, region_bytes(pool), 640 + PAGE_SIZE);
		KUNIT_EXPECT_EQ(test, hf_stats(pool).capacity, 640 + PAGE_SIZE);
	}
}

static void heap_asks_once_no_block_is_as_large_as_its_reserve(struct kunit *test)
{
	struct hf_pool *pool = limited_heap(test, SZ_256K, SZ_16M);

	hf_leaves_blocks_live(test);
	hf_must_alloc(test, pool, SZ_128K - 32 - 8);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).free, SZ_128K);
	KUNIT_EXPECT_EQ(test, region_bytes(pool), SZ_256K);
	hf_must_alloc(test, pool, 1);
	/* The reserve is more than a quarter, and a region has 32 bytes that are in no block. */
	KUNIT_EXPECT_EQ(test, region_bytes(pool), SZ_256K + SZ_128K + PAGE_SIZE);
}

static void failure_asks_for_what_the_request_needs(struct kunit *test)
{
	struct hf_pool *pool = limited_heap(test, PAGE_SIZE, SZ_1M);

	hf_leaves_blocks_live(test);
	KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, SZ_1M - PAGE_SIZE));
	KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, SIZE_MAX));
	KUNIT_EXPECT_EQ(test, region_bytes(pool), PAGE_SIZE);
	KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, SZ_256K));
	KUNIT_EXPECT_EQ(test, region_bytes(pool), SZ_256K + 2 * PAGE_SIZE);
	hf_must_alloc(test, pool, SZ_256K);
	KUNIT_EXPECT_NULL(test, hf_pool_alloc_aligned(pool, SZ_128K, SZ_128K));
	hf_settle(pool);
	KUNIT_EXPECT_NOT_NULL(test, hf_pool_alloc_aligned(pool, SZ_128K, SZ_128K));
}

/* Sizes in MiB: of the heap, its reserve and the request; and of the step. */
static void step_has_a_cap(struct kunit *test)
{
	static const unsigned int cases[][4] = {
		{ 400, 0, 0, 1 }, { 400, 2, 0, 8 }, { 400, 0, 3, 12 }, { 16, 0, 9, 9 },
	};
	unsigned int n;

	for (n = 0; n < ARRAY_SIZE(cases); n++) {
		size_t request = max_t(size_t, cases[n][2] * SZ_1M, SZ_64K) - 64;
		struct hf_pool *pool = limited_heap(test, SZ_4K, SIZE_MAX);
		struct hf_supply *supply = &pool->heap->arena.supply;

		/* The pool only counts as that large. */
		supply->count = cases[n][0] * SZ_1M;
		supply->reserve = cases[n][1] * SZ_1M;
		KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, request));
		KUNIT_EXPECT_EQ(test, region_bytes(pool), SZ_4K + cases[n][3] * SZ_1M);
	}
}

static void steps_are_a_quarter_up_to_the_limit(struct kunit *test)
{
	struct hf_pool *pools[] = {
		limited_heap(test, PAGE_SIZE, SZ_4M + 100),
		limited(test, DECLARED({ 256, PAGE_SIZE / 256 }), SZ_4M + 100),
	};
	unsigned int n;
	size_t bytes;

	for (n = 0; n < ARRAY_SIZE(pools); n++) {
		for (bytes = PAGE_SIZE; bytes < SZ_4M; ) {
			KUNIT_ASSERT_EQ(test, hf_pool_grow(pools[n]), 0);
			bytes = min_t(size_t, bytes + PAGE_ALIGN(bytes / 4), SZ_4M);
			KUNIT_ASSERT_EQ(test, region_bytes(pools[n]), bytes);
		}
		KUNIT_EXPECT_EQ(test, hf_pool_grow(pools[n]), -ENOSPC);
	}
}

/* Each block is the next one's link. */
static void **fill_slowly(struct hf_pool *pool, size_t size)
{
	void **last = NULL, **block;

	for (;;) {
		block = hf_pool_alloc(pool, size);
		hf_settle(pool);
		if (!block)
			block = hf_pool_alloc(pool, size);
		if (!block)
			return last;
		*block = last;
		last = block;
	}
}

static void every_kind_fills_its_limit(struct kunit *test)
{
	struct hf_pool *pool = limited(test, hf_params_of_kind(test), SZ_2M);
	void **block = fill_slowly(pool, 1000), **next;
	struct hf_pool_stats stats = hf_stats(pool);

	KUNIT_EXPECT_LE(test, stats.region_bytes, SZ_2M);
	KUNIT_EXPECT_GE(test, stats.used, SZ_2M / 100 * 85);
	KUNIT_EXPECT_EQ(test, hf_pool_check(pool), 0);
	for (; block; block = next) {
		next = *block;
		KUNIT_ASSERT_TRUE(test, hf_pool_contains(pool, block));
		KUNIT_ASSERT_GE(test, hf_pool_usable_size(pool, block), 1000);
		hf_pool_free(pool, block);
	}
	hf_expect_empty(test, pool);
}

static void heap_finds_the_one_of_many_regions_that_has_room(struct kunit *test)
{
	struct hf_pool *pool = limited_heap(test, PAGE_SIZE, SZ_16M);
	void **ptr = kunit_kcalloc(test, 300, sizeof(*ptr), GFP_KERNEL);
	unsigned int n;

	hf_leaves_blocks_live(test);
	KUNIT_ASSERT_NOT_NULL(test, ptr);
	hf_add_pages(test, pool, 300);
	for (n = 0; n < 300; n++)
		ptr[n] = hf_must_alloc(test, pool, PAGE_SIZE - 100);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).max_alloc, 40);
	for (n = 0; n < 300; n++) {
		hf_pool_free(pool, ptr[n]);
		KUNIT_EXPECT_EQ(test, hf_stats(pool).max_alloc, PAGE_SIZE - 40);
		/* No block is sure to fit such an alignment, so this goes to the largest. */
		if (n % 2) {
			void *aligned = hf_pool_alloc_aligned(pool, 100, PAGE_SIZE / 2);

			KUNIT_EXPECT_PTR_EQ(test, aligned, ptr[n] - 16 + PAGE_SIZE / 2);
			hf_pool_free(pool, aligned);
		}
		KUNIT_ASSERT_PTR_EQ(test, hf_pool_alloc(pool, PAGE_SIZE - 100), ptr[n]);
	}
}

static void class_has_thousands_of_regions_and_then_a_limit(struct kunit *test)
{
	struct hf_pool *pool = limited(test, DECLARED({ PAGE_SIZE, 1 }), SZ_1G);
	unsigned int regions = min_t(unsigned long, 4097, totalram_pages() / 4);
	void **block, **next;
	unsigned long flags;

	pool->regions.max_nr = regions;
	hf_add_pages(test, pool, regions);
	pool->regions.max_bytes = SZ_1G;
	KUNIT_EXPECT_EQ(test, hf_pool_grow(pool), -ENOSPC);
	KUNIT_EXPECT_NE(test, pool->log->logged, 0);

	block = fill_slowly(pool, PAGE_SIZE);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).live_blocks, regions);
	flags = hf_lock_irqsave(&pool->classes->lock);
	for (; block; block = next) {
		next = *block;
		hf_pool_free_deferred(pool, block);
	}
	hf_unlock_irqrestore(&pool->classes->lock, flags);
	hf_settle(pool);
	hf_expect_empty(test, pool);
}

static void dma_pool_starts_with_more_than_one_piece_can_be(struct kunit *test)
{
	struct hf_pool_params params = DECLARED({ 64, 10 }, { SZ_64K, KMALLOC_MAX_SIZE / SZ_32K });
	struct hf_pool *pool;
	unsigned int n;

	hf_leaves_blocks_live(test);
	if (totalram_pages() < PFN_DOWN(KMALLOC_MAX_SIZE) * 8)
		kunit_skip(test, "needs more memory");
	params.flags |= HF_POOL_DMA;
	pool = limited(test, params, 2 * KMALLOC_MAX_SIZE + PAGE_SIZE);
	for (n = 0; n < params.classes[1].count; n++)
		hf_must_alloc(test, pool, SZ_64K);
	for (n = 0; n < 10; n++)
		hf_must_alloc(test, pool, 64);
}

static void dma_heap_that_starts_in_pieces_does_not_grow_unused(struct kunit *test)
{
	struct hf_pool_params params = { .size = 5 * KMALLOC_MAX_SIZE, .flags = HF_POOL_DMA };

	if (totalram_pages() < PFN_DOWN(KMALLOC_MAX_SIZE) * 32)
		kunit_skip(test, "needs more memory");
	KUNIT_EXPECT_EQ(test, region_bytes(limited(test, params, params.size)), params.size);
	KUNIT_EXPECT_EQ(test, region_bytes(limited(test, params, 4 * params.size)), params.size);
}

static void pools_together_leave_half_of_the_vmalloc_space(struct kunit *test)
{
	size_t half = (VMALLOC_END - VMALLOC_START) / 2, total = 0;
	struct hf_pool *pool;
	unsigned int n;
	void *other;
	int err;

	if (IS_ENABLED(CONFIG_64BIT) || half > totalram_pages() / 4 * PAGE_SIZE)
		kunit_skip(test, "needs a 32-bit machine with more memory than vmalloc space");
	for (n = 0; n < 2; n++) {
		pool = limited(test, (struct hf_pool_params){ "vast", SZ_1M }, SZ_512M);
		do
			err = hf_pool_grow(pool);
		while (!err);
		KUNIT_EXPECT_EQ(test, err, -ENOMEM);
		total += hf_stats(pool).region_bytes - SZ_1M;
	}
	KUNIT_EXPECT_LE(test, total, half);
	KUNIT_EXPECT_GE(test, total, half - SZ_16M);
	other = vmalloc(half / 2);
	KUNIT_EXPECT_NOT_ERR_OR_NULL(test, other);
	vfree(other);
}

static struct kunit_case hf_max_bytes_cases[] = {
	KUNIT_CASE(bad_parameters_are_refused),
	KUNIT_CASE(spare_bytes_stay_what_they_are_whatever_the_classes),
	KUNIT_CASE(only_the_class_that_fills_grows),
	KUNIT_CASE(class_asks_once_less_than_its_reserve_is_free),
	KUNIT_CASE(heap_asks_once_no_block_is_as_large_as_its_reserve),
	KUNIT_CASE(failure_asks_for_what_the_request_needs),
	KUNIT_CASE(step_has_a_cap),
	KUNIT_CASE(steps_are_a_quarter_up_to_the_limit),
	HF_CASE_FOR_EACH_KIND(every_kind_fills_its_limit),
	KUNIT_CASE(heap_finds_the_one_of_many_regions_that_has_room),
	KUNIT_CASE(class_has_thousands_of_regions_and_then_a_limit),
	KUNIT_CASE(dma_pool_starts_with_more_than_one_piece_can_be),
	KUNIT_CASE(dma_heap_that_starts_in_pieces_does_not_grow_unused),
	KUNIT_CASE(pools_together_leave_half_of_the_vmalloc_space),
	{ }
};

HF_SUITE(max_bytes);
