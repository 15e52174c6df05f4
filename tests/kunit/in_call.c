// SPDX-License-Identifier: GPL-2.0-only
/* hf_pool_alloc_or_grow(), and the blocks of zeroes. */
#include <linux/dma-mapping.h>

#include "../../pool/log/log.h"
#include "kinds.h"

static void serves_until_the_limit_without_a_failure(struct kunit *test)
{
	struct hf_pool_params params = hf_params_of_kind(test);
	size_t limit = params.max_bytes ?: params.size * max(params.max_regions, 1U);
	struct hf_pool *pool = hf_pool_from(test, params);

	hf_leaves_blocks_live(test);
	while (hf_pool_alloc_or_grow(pool, 1000, 0, GFP_KERNEL)) {
		KUNIT_ASSERT_EQ(test, hf_stats(pool).failures, 0);
		if (hf_stats(pool).allocs % 64 == 0)
			KUNIT_ASSERT_FALSE(test, hf_logged_a_failure(pool) && hf_may_grow(pool));
	}
	KUNIT_EXPECT_EQ(test, hf_stats(pool).failures, 1);
	KUNIT_EXPECT_TRUE(test, hf_logged_a_failure(pool));
	KUNIT_EXPECT_LE(test, hf_stats(pool).region_bytes, limit);
	KUNIT_EXPECT_GT(test, hf_stats(pool).region_bytes, limit - PAGE_SIZE);
}

static void heap_gets_a_region_for_any_request(struct kunit *test)
{
	static const unsigned int kinds[] = {
		0, HF_POOL_DEBUG, HF_POOL_PERCPU, HF_POOL_DMA, HF_POOL_DMA | HF_POOL_DEBUG,
	};
	unsigned int n;
	size_t align;

	hf_leaves_blocks_live(test);
	for (n = 0; n < ARRAY_SIZE(kinds); n++) {
		struct hf_pool *pool = hf_pool_from(test, (struct hf_pool_params){
			.size = SZ_1K * num_present_cpus(), .flags = kinds[n],
			.max_bytes = SZ_4M });

		for (align = 0; align <= SZ_256K; align = align * 8 ?: 1) {
			void *ptr = hf_pool_alloc_or_grow(pool, SZ_64K - 40, align, GFP_KERNEL);
			u64 address = kinds[n] & HF_POOL_DMA ? hf_pool_dma_addr(pool, ptr) :
							       (unsigned long)ptr;

			KUNIT_ASSERT_NOT_NULL(test, ptr);
			KUNIT_EXPECT_TRUE(test, IS_ALIGNED(address, max_t(size_t, align, 16)));
		}
		KUNIT_EXPECT_EQ(test, hf_stats(pool).failures, 0);
	}
}

static void request_that_cannot_be_served_adds_nothing(struct kunit *test)
{
	static const size_t bad[][2] = { { SZ_16M, 0 }, { SIZE_MAX, 0 }, { 8, 24 }, { 8, SZ_1G } };
	struct hf_pool *pool = hf_pool_from(test, hf_params_of_kind(test));
	unsigned int n;

	KUNIT_EXPECT_NULL(test, hf_pool_alloc_or_grow(pool, 0, 0, GFP_KERNEL));
	for (n = 0; n < ARRAY_SIZE(bad); n++)
		KUNIT_EXPECT_NULL(test,
				  hf_pool_alloc_or_grow(pool, bad[n][0], bad[n][1], GFP_KERNEL));
	hf_settle(pool);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).failures, ARRAY_SIZE(bad));
	KUNIT_EXPECT_EQ(test, hf_stats(pool).regions, 1);
}

/* It fits the 128 KiB that a small arm64 machine keeps for devices that are not coherent. */
static unsigned int atomic_burst(struct hf_pool *pool)
{
	bool may_keep_cpu = !IS_ENABLED(CONFIG_PREEMPT_RT);
	unsigned long flags = 0;
	unsigned int n = 0;

	if (may_keep_cpu)
		local_irq_save(flags);
	while (n < 100 && hf_pool_alloc_or_grow(pool, 512, 0, GFP_ATOMIC))
		n++;
	if (may_keep_cpu)
		local_irq_restore(flags);
	return n;
}

static void gfp_that_may_not_block_grows_every_pool_with_max_bytes(struct kunit *test)
{
	struct hf_pool_params params = hf_params_of_kind(test);
	struct hf_pool *pool;
	void *ptr;

	hf_leaves_blocks_live(test);
	params.max_regions = 0;
	params.max_bytes = SZ_1M;
	params.workload.live_bytes /= 8;
	params.size = params.flags & HF_POOL_GUARANTEED ? 0 : SZ_4K * num_present_cpus();
	pool = hf_pool_from(test, params);
	KUNIT_EXPECT_EQ(test, atomic_burst(pool), 100);
	ptr = hf_pool_realloc(pool, hf_pool_alloc_or_grow(pool, 1000, 0, GFP_ATOMIC), 600);
	KUNIT_EXPECT_GE(test, hf_pool_usable_size(pool, ptr), 600);
	hf_pool_free(pool, ptr);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).failures, 0);
	KUNIT_EXPECT_EQ(test, hf_pool_check(pool), 0);
}

static void gfp_that_may_not_block_copies_only_a_dma_region(struct kunit *test)
{
	struct hf_pool_params params = DECLARED({ 512, 8 });
	struct hf_pool *pool;

	hf_leaves_blocks_live(test);
	if (IS_ENABLED(CONFIG_PREEMPT_RT) || num_online_cpus() > 1)
		kunit_skip(test, "halffit_grow could run during the burst");
	params.max_regions = 32;
	pool = hf_pool_from(test, params);
	KUNIT_EXPECT_EQ(test, atomic_burst(pool), 8);
	hf_settle(pool);
	KUNIT_EXPECT_EQ(test, pool->classes->log->logged, BIT(HF_COULD_NOT_SLEEP));

	params.flags |= HF_POOL_DMA;
	KUNIT_EXPECT_EQ(test, atomic_burst(hf_pool_from(test, params)), 100);
}

/* Each time, halffit_grow is asked before the caller comes to grow the class. */
static void caller_and_thread_add_at_most_a_step_each(struct kunit *test)
{
	struct hf_pool_params params = DECLARED({ PAGE_SIZE, 2 });
	struct hf_pool *pool;
	size_t most;
	int n;

	hf_leaves_blocks_live(test);
	params.max_bytes = SZ_32M;
	pool = hf_pool_from(test, params);
	for (n = 1; n <= 200; n++) {
		KUNIT_ASSERT_NOT_NULL(test, hf_pool_alloc_or_grow(pool, 1, 0, GFP_KERNEL));
		if (n % 7 == 0)
			hf_settle(pool);
		most = n + DIV_ROUND_UP(n, 4);
		most += DIV_ROUND_UP(most, 4);
		KUNIT_ASSERT_LE(test, hf_stats(pool).capacity / PAGE_SIZE, most);
	}
}

static void all_that_may_be_used_is_zero(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_of_kind(test);
	unsigned int call;
	void *ptr;

	for (call = 0; call < 4; call++) {
		ptr = call == 1 ? hf_pool_zalloc(pool, 110) :
		      call == 2 ? hf_pool_calloc(pool, 10, 11) :
				  hf_pool_alloc_or_grow(pool, 110, 0, GFP_KERNEL | __GFP_ZERO);
		KUNIT_ASSERT_NOT_NULL(test, ptr);
		KUNIT_EXPECT_NULL(test, memchr_inv(ptr, 0, hf_pool_usable_size(pool, ptr)));
		hf_scribble(ptr, 0x55, hf_pool_usable_size(pool, ptr));
		hf_pool_free(pool, ptr);
	}
}

static struct kunit_case hf_in_call_cases[] = {
	HF_CASE_FOR_EACH_KIND(serves_until_the_limit_without_a_failure),
	KUNIT_CASE(heap_gets_a_region_for_any_request),
	HF_CASE_FOR_EACH_KIND(request_that_cannot_be_served_adds_nothing),
	HF_CASE_FOR_EACH_KIND(gfp_that_may_not_block_grows_every_pool_with_max_bytes),
	KUNIT_CASE(gfp_that_may_not_block_copies_only_a_dma_region),
	KUNIT_CASE(caller_and_thread_add_at_most_a_step_each),
	HF_CASE_FOR_EACH_KIND(all_that_may_be_used_is_zero),
	{ }
};

HF_SUITE(in_call);
