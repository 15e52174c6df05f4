// SPDX-License-Identifier: GPL-2.0-only
/* Pools that grow by max_regions. Guests add a second CPU, real devices and a lack of memory. */
#include "../../pool/internal.h"
#include "kinds.h"

static struct hf_pool *growing(struct kunit *test, struct hf_pool_params params, unsigned int max)
{
	params.max_regions = max;
	params.max_bytes = 0;
	params.flags &= ~HF_POOL_SHRINK;
	return hf_pool_from(test, params);
}

static struct hf_pool *growing_heap(struct kunit *test, size_t size, unsigned int max)
{
	return growing(test, (struct hf_pool_params){ .size = size }, max);
}

static unsigned int regions(struct hf_pool *pool)
{
	hf_settle(pool);
	return hf_stats(pool).regions;
}

static void max_regions_has_its_limits(struct kunit *test)
{
	void *mem = hf_memory(test, SZ_4K);

	HF_NEEDS(test, GROWTH);
	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_4K, .max_regions = 32), 0);
	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_4K, .max_regions = 33), -EINVAL);
	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_4K, mem, .max_regions = 1), 0);
	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_4K, mem, .max_regions = 2), -EINVAL);
	KUNIT_EXPECT_EQ(test, hf_pool_grow(growing_heap(test, SZ_4K, 0)), -ENOSPC);
	KUNIT_EXPECT_EQ(test, hf_pool_grow(growing_heap(test, SZ_4K, 1)), -ENOSPC);
}

static void pool_that_cannot_grow_asks_for_nothing(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_from(test, DECLARED({ 64, 2 }));

	hf_leaves_blocks_live(test);
	/* With its work ended, a pool leaves each note unread. */
	WRITE_ONCE(pool->work.ended, true);
	hf_must_alloc(test, pool, 64);
	hf_must_alloc(test, pool, 64);
	KUNIT_EXPECT_EQ(test, *pool->work.noted, 0);
}

static void every_call_covers_every_region(struct kunit *test)
{
	struct hf_pool *pool = growing(test, hf_params_of_kind(test), HF_MAX_SHARED_REGIONS);
	size_t capacity = hf_stats(pool).capacity;
	void **first = NULL, **block;
	unsigned int n;

	for (n = 2; n <= HF_MAX_SHARED_REGIONS; n++) {
		KUNIT_ASSERT_EQ(test, hf_pool_grow(pool), 0);
		KUNIT_EXPECT_EQ(test, hf_stats(pool).regions, n);
		KUNIT_EXPECT_EQ(test, hf_stats(pool).capacity, n * capacity);
	}
	KUNIT_EXPECT_EQ(test, hf_pool_grow(pool), -ENOSPC);

	for (n = 0; (block = hf_pool_alloc(pool, 20000)); first = block, n++)
		*block = first;
	KUNIT_EXPECT_GE(test, n, 5 * HF_MAX_SHARED_REGIONS);
	KUNIT_EXPECT_EQ(test, n % HF_MAX_SHARED_REGIONS, 0);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).live_blocks, n);
	KUNIT_EXPECT_LT(test, hf_stats(pool).max_alloc, 20000);
	KUNIT_EXPECT_EQ(test, hf_pool_check(pool), 0);
	while ((block = first)) {
		first = *block;
		KUNIT_EXPECT_TRUE(test, hf_pool_contains(pool, block));
		KUNIT_EXPECT_GE(test, hf_pool_usable_size(pool, block), 20000);
		KUNIT_EXPECT_PTR_EQ(test, hf_pool_realloc(pool, block, 10000), (void *)block);
		hf_pool_free(pool, block);
	}
	hf_expect_empty(test, pool);
}

static void heap_grows_once_it_is_half_full(struct kunit *test)
{
	struct hf_pool *pool = growing_heap(test, SZ_4K + 32, 3);
	void *ptr = hf_must_alloc(test, pool, SZ_2K - 24);

	hf_leaves_blocks_live(test);
	KUNIT_EXPECT_EQ(test, regions(pool), 1);
	hf_pool_free(pool, hf_must_alloc(test, pool, 8));
	KUNIT_EXPECT_EQ(test, regions(pool), 2);

	/* The fuller region is filled first, and that asks for nothing. */
	KUNIT_EXPECT_PTR_EQ(test, hf_pool_alloc(pool, SZ_2K), ptr + SZ_2K - 16);
	ptr = hf_must_alloc(test, pool, 100);
	KUNIT_EXPECT_EQ(test, regions(pool), 2);
	KUNIT_EXPECT_PTR_EQ(test, hf_pool_realloc(pool, ptr, 3000), ptr);
	KUNIT_EXPECT_EQ(test, regions(pool), 3);
	hf_fill(pool);
	KUNIT_EXPECT_EQ(test, regions(pool), 3);
}

static void failure_adds_a_region_only_if_that_would_help(struct kunit *test)
{
	struct hf_pool *pool = growing_heap(test, SZ_16K, 4);

	hf_leaves_blocks_live(test);
	hf_must_alloc(test, pool, 100);
	KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, SZ_16K - 39));
	KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, SIZE_MAX));
	KUNIT_EXPECT_NULL(test, hf_pool_alloc_aligned(pool, SZ_16K - 100, 256));
	KUNIT_EXPECT_NULL(test, hf_pool_alloc_aligned(pool, 8, SZ_32K));
	KUNIT_EXPECT_EQ(test, regions(pool), 1);

	KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, SZ_16K - 40));
	KUNIT_EXPECT_EQ(test, regions(pool), 2);
	hf_must_alloc(test, pool, SZ_16K - 40);
}

static void class_grows_and_its_slots_come_before_spare_room(struct kunit *test)
{
	struct hf_pool_params params = DECLARED({ 64, 4 }, { 128, 1 });
	struct hf_pool *pool;
	unsigned int n;
	void *ptr[28];

	hf_leaves_blocks_live(test);
	params.size = hf_pool_size_for(&params) + SZ_4K;
	pool = growing(test, params, 7);
	for (n = 0; n < ARRAY_SIZE(ptr); n++) {
		ptr[n] = hf_must_alloc(test, pool, 1);
		KUNIT_EXPECT_EQ(test, hf_pool_usable_size(pool, ptr[n]), 64);
		KUNIT_EXPECT_EQ(test, regions(pool), min(1 + (n + 3) / 4, 7U));
	}
	KUNIT_EXPECT_EQ(test, hf_pool_usable_size(pool, hf_pool_alloc(pool, 1)), 8);
	for (n = 0; n < ARRAY_SIZE(ptr); n++) {
		hf_pool_free(pool, ptr[n]);
		KUNIT_EXPECT_PTR_EQ(test, hf_pool_alloc(pool, 64), ptr[n]);
	}
}

/* No region is sure to serve these requests, so the call has to look at each. */
static void request_is_served_if_any_region_can(struct kunit *test)
{
	struct hf_pool *pool = growing_heap(test, SZ_4K, HF_MAX_SHARED_REGIONS);
	unsigned int n, lucky;
	void *ptr[HF_MAX_SHARED_REGIONS];

	hf_leaves_blocks_live(test);
	while (!hf_pool_grow(pool))
		;
	for (n = 0; n < ARRAY_SIZE(ptr); n++)
		ptr[n] = hf_must_alloc(test, pool, SZ_4K - 40);
	for (lucky = 0; lucky < ARRAY_SIZE(ptr); lucky++) {
		KUNIT_ASSERT_PTR_EQ(test, hf_pool_realloc(pool, ptr[lucky], 100), ptr[lucky]);
		for (n = 0; n < ARRAY_SIZE(ptr); n++)
			if (n != lucky)
				KUNIT_ASSERT_PTR_EQ(test, hf_pool_realloc(pool, ptr[n], 1000),
						    ptr[n]);
		KUNIT_EXPECT_EQ(test, hf_stats(pool).max_alloc, SZ_4K - 40 - 112);
		hf_pool_free(pool, hf_must_alloc(test, pool, SZ_4K - 40 - 112));
	}
}

static void deferred_frees_reach_every_region(struct kunit *test)
{
	struct hf_pool *pool = growing_heap(test, 256, 6);
	unsigned long flags;
	unsigned int n;
	void *ptr[12];

	while (!hf_pool_grow(pool))
		;
	for (n = 0; n < ARRAY_SIZE(ptr); n++)
		ptr[n] = hf_must_alloc(test, pool, 100);
	flags = hf_lock_irqsave(&pool->heap->arena.lock);
	for (n = 0; n < ARRAY_SIZE(ptr); n++)
		hf_pool_free_deferred(pool, ptr[n]);
	hf_unlock_irqrestore(&pool->heap->arena.lock, flags);
	hf_settle(pool);
	hf_expect_empty(test, pool);
}

static void damage_stops_only_its_own_region(struct kunit *test)
{
	struct hf_pool *pool = growing_heap(test, SZ_4K, 2);
	void *hole = hf_must_alloc(test, pool, 100);

	hf_leaves_blocks_live(test);
	KUNIT_ASSERT_EQ(test, hf_pool_grow(pool), 0);
	hf_must_alloc(test, pool, 100);
	hf_pool_free(pool, hole);
	hf_scribble(hole, 0, 4);
	KUNIT_EXPECT_EQ(test, hf_pool_check(pool), -EUCLEAN);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).max_alloc, SZ_4K - 40);
	KUNIT_EXPECT_PTR_EQ(test, hf_segment_of(pool, hf_must_alloc(test, pool, 100)),
			    &member_to_segment(pool->heap->holder)->segment);
}

static void pool_can_be_destroyed_while_it_grows(struct kunit *test)
{
	struct hf_pool_params params = { "brief", SZ_1M, NULL, HF_POOL_DEBUG, .max_regions = 2 };
	unsigned int n;

	HF_NEEDS(test, GROWTH);
	HF_NEEDS(test, DEBUG);
	for (n = 0; n < 20; n++) {
		struct hf_pool *pool = hf_pool_create(&params);

		KUNIT_ASSERT_NOT_ERR_OR_NULL(test, pool);
		hf_pool_free(pool, hf_must_alloc(test, pool, SZ_512K));
		if (n % 2)
			irq_work_sync(&pool->work.irq_work);
		KUNIT_EXPECT_EQ(test, hf_pool_destroy(pool), 0);
	}
}

static void held_lock_is_no_lack_of_room(struct kunit *test)
{
	struct hf_pool_params params = DECLARED({ 1024, 1 });
	unsigned int turn;

	for (turn = 0; turn < 3; turn++) {
		struct hf_pool *pool;
		unsigned long flags;
		void *ptr;

		/* With spare room that is too small for it, with none, and in a plain pool. */
		params.size = turn ? 1024 : 1024 + 512;
		pool = turn < 2 ? growing(test, params, 2) : growing_heap(test, SZ_4K, 2);
		flags = hf_lock_irqsave(&pool->shares[0].arena->lock);
		ptr = hf_pool_try_alloc(pool, 1000);
		hf_unlock_irqrestore(&pool->shares[0].arena->lock, flags);
		KUNIT_EXPECT_NULL(test, ptr);
		KUNIT_EXPECT_EQ(test, regions(pool), 1);
		KUNIT_EXPECT_FALSE(test, hf_logged_a_failure(pool));
	}
}

/* The class's part of a region has fewer bytes than the smallest region of a heap. */
static void tiny_class_gets_no_more_regions_than_it_needs(struct kunit *test)
{
	struct hf_pool *pool = growing(test, DECLARED({ 32, 3 }), 24);
	unsigned long flags;
	void *ptr[4];
	int n;

	local_irq_save(flags);
	for (n = 0; n < ARRAY_SIZE(ptr); n++)
		ptr[n] = hf_pool_alloc(pool, 32);
	local_irq_restore(flags);
	KUNIT_EXPECT_NULL(test, ptr[3]);
	KUNIT_EXPECT_EQ(test, regions(pool), 2);
	while (n--)
		hf_pool_free(pool, ptr[n]);
}

static struct kunit_case hf_growth_cases[] = {
	KUNIT_CASE(max_regions_has_its_limits),
	KUNIT_CASE(pool_that_cannot_grow_asks_for_nothing),
	HF_CASE_FOR_EACH_KIND(every_call_covers_every_region),
	KUNIT_CASE(heap_grows_once_it_is_half_full),
	KUNIT_CASE(failure_adds_a_region_only_if_that_would_help),
	KUNIT_CASE(class_grows_and_its_slots_come_before_spare_room),
	KUNIT_CASE(request_is_served_if_any_region_can),
	KUNIT_CASE(deferred_frees_reach_every_region),
	KUNIT_CASE(damage_stops_only_its_own_region),
	KUNIT_CASE(pool_can_be_destroyed_while_it_grows),
	KUNIT_CASE(held_lock_is_no_lack_of_room),
	KUNIT_CASE(tiny_class_gets_no_more_regions_than_it_needs),
	{ }
};

HF_SUITE(growth);
