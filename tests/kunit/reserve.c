// SPDX-License-Identifier: GPL-2.0-only
/* The burst that a reserve covers. hf_settle() stands for the pause in which growth runs. */
#include <linux/prandom.h>

#include "../../pool/internal.h"
#include "fixture.h"

static struct hf_pool *heap_with_reserve(struct kunit *test, size_t size, unsigned int percent)
{
	return hf_pool_from(test, (struct hf_pool_params){
		.size = size, .max_bytes = SZ_16M, .reserve_percent = percent });
}

/* Freed blocks leave scraps, which add up to more than the reserve and serve no large request. */
static void rising_churn_never_fails(struct kunit *test)
{
	struct hf_pool *pool = heap_with_reserve(test, SZ_128K, 50);
	void **ptr = kunit_kcalloc(test, 1500, sizeof(*ptr), GFP_KERNEL);
	size_t size, since_pause = 0;
	struct rnd_state random;
	unsigned int turn, n;

	hf_leaves_blocks_live(test);
	KUNIT_ASSERT_NOT_NULL(test, ptr);
	prandom_seed_state(&random, 1);
	for (turn = 0; turn < 15000; turn++) {
		n = prandom_u32_state(&random) % (1 + turn / 10);
		size = 1 + prandom_u32_state(&random) % SZ_4K;
		hf_pool_free(pool, ptr[n]);
		ptr[n] = hf_must_alloc(test, pool, size);
		since_pause += size;
		if (since_pause >= SZ_16K) {
			hf_settle(pool);
			since_pause = 0;
		}
	}
}

static void aligned_requests_never_fail(struct kunit *test)
{
	struct hf_pool *pool = heap_with_reserve(test, SZ_64K, 50);
	unsigned int n;

	hf_leaves_blocks_live(test);
	for (n = 0; n < 200; n++) {
		KUNIT_ASSERT_NOT_NULL(test, hf_pool_alloc_aligned(pool, SZ_4K, SZ_4K));
		hf_settle(pool);
	}
}

/* The manual's promise: bursts whose blocks, and the largest once more, just fit the reserve. */
static void burst_that_fits_the_reserve_is_served(struct kunit *test)
{
	static const unsigned int percents[] = { 10, 50, 100 };
	void **ptr = kunit_kcalloc(test, 512, sizeof(*ptr), GFP_KERNEL);
	unsigned int n, turn, i;
	struct rnd_state random;

	hf_leaves_blocks_live(test);
	KUNIT_ASSERT_NOT_NULL(test, ptr);
	prandom_seed_state(&random, 2);
	for (n = 0; n < ARRAY_SIZE(percents); n++) {
		struct hf_pool *pool = heap_with_reserve(test, SZ_64K, percents[n]);
		size_t reserve = pool->heap->arena.supply.reserve, largest, load, size;

		memset(ptr, 0, 512 * sizeof(*ptr));
		for (turn = 0; turn < 100; turn++) {
			largest = 1 + prandom_u32_state(&random) % (reserve / 3);
			size = largest;
			for (load = hf_block_bytes(largest);
			     load + hf_block_bytes(size) <= reserve;) {
				i = prandom_u32_state(&random) % 512;
				hf_pool_free(pool, ptr[i]);
				ptr[i] = hf_must_alloc(test, pool, size);
				load += hf_block_bytes(size);
				size = 1 + prandom_u32_state(&random) % largest;
			}
			hf_settle(pool);
		}
	}
}

static void one_step_restores_a_reserve_of_all(struct kunit *test)
{
	struct hf_pool *pool = heap_with_reserve(test, SZ_64K, 100);

	hf_leaves_blocks_live(test);
	hf_must_alloc(test, pool, 1);
	hf_settle(pool);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).region_bytes, SZ_128K);
	hf_must_alloc(test, pool, 1);
	hf_settle(pool);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).max_alloc, SZ_64K - 40);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).region_bytes, SZ_128K);
}

static void request_that_cannot_be_served_holds_up_no_smaller_one(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_from(test, (struct hf_pool_params){
		.size = SZ_16K, .flags = HF_POOL_DMA, .max_bytes = SZ_1G });
	unsigned long flags;
	void *huge, *small;

	hf_leaves_blocks_live(test);
	local_irq_save(flags);
	huge = hf_pool_alloc(pool, SZ_512M);
	small = hf_pool_alloc(pool, SZ_128K);
	local_irq_restore(flags);
	KUNIT_EXPECT_NULL(test, huge);
	KUNIT_EXPECT_NULL(test, small);
	hf_settle(pool);
	KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, SZ_512M));
	hf_must_alloc(test, pool, SZ_128K);
}

/* Whether a request leaves a note for growth. The pool's work has ended, so nobody reads it. */
static bool asks(struct hf_pool *pool, size_t size)
{
	struct hf_arena_growth *growth = pool->heap->arena.growth;

	growth->largest = 0;
	hf_pool_alloc(pool, size);
	return growth->largest;
}

static void size_that_has_just_failed_is_not_asked_for(struct kunit *test)
{
	struct hf_pool *pool = heap_with_reserve(test, SZ_16K, 50);

	pool->regions.refuse_from = SZ_1M;
	/* An emulated machine can stand still for longer than the backoff. */
	do {
		KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, SZ_1M));
		hf_settle(pool);
	} while (!cancel_delayed_work_sync(&pool->growth->retry));
	WRITE_ONCE(pool->work.ended, true);
	KUNIT_EXPECT_FALSE(test, asks(pool, SZ_1M));
	KUNIT_EXPECT_TRUE(test, asks(pool, SZ_128K));
	pool->growth->retry.work.func(&pool->growth->retry.work);
	KUNIT_EXPECT_TRUE(test, asks(pool, SZ_1M));
}

static void reserve_comes_back_without_a_further_call(struct kunit *test)
{
	struct hf_pool *pool = heap_with_reserve(test, SZ_64K, 50);
	unsigned long start = jiffies;
	void *ptr;

	pool->regions.refuse_from = 1;
	ptr = hf_must_alloc(test, pool, 60 * SZ_1K);
	msleep(350);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).regions, 1);
	WRITE_ONCE(pool->regions.refuse_from, 0);
	while (hf_stats(pool).regions == 1 && hf_is_recent(start, 20 * HZ))
		msleep(20);
	KUNIT_EXPECT_GE(test, hf_stats(pool).max_alloc, SZ_32K);
	KUNIT_EXPECT_GE(test, hf_stats(pool).peak_wait_us, 300 * USEC_PER_MSEC);
	hf_pool_reset_peaks(pool);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).peak_wait_us, 0);
	hf_pool_free(pool, ptr);
}

static void pool_at_its_last_region_does_not_ask(struct kunit *test)
{
	struct hf_pool_params params = DECLARED({ 64, 4 });
	struct hf_pool *pool;
	unsigned int n;

	hf_leaves_blocks_live(test);
	params.max_regions = 2;
	pool = hf_pool_from(test, params);
	KUNIT_ASSERT_EQ(test, hf_pool_grow(pool), 0);
	/* With its work ended, a pool leaves each note unread. */
	WRITE_ONCE(pool->work.ended, true);
	for (n = 0; n < 8; n++)
		hf_must_alloc(test, pool, 64);
	KUNIT_EXPECT_EQ(test, *pool->work.noted, 0);
}

static struct kunit_case hf_reserve_cases[] = {
	KUNIT_CASE(rising_churn_never_fails),
	KUNIT_CASE(aligned_requests_never_fail),
	KUNIT_CASE(burst_that_fits_the_reserve_is_served),
	KUNIT_CASE(one_step_restores_a_reserve_of_all),
	KUNIT_CASE(request_that_cannot_be_served_holds_up_no_smaller_one),
	KUNIT_CASE(size_that_has_just_failed_is_not_asked_for),
	KUNIT_CASE(reserve_comes_back_without_a_further_call),
	KUNIT_CASE(pool_at_its_last_region_does_not_ask),
	{ }
};

HF_SUITE(reserve);
