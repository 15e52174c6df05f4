// SPDX-License-Identifier: GPL-2.0-only
/* The algorithm, seen through a plain pool. tests/kunit has the other suites. */
#include <linux/module.h>

#include "heap/heap.h"
#include "tests/kunit/kinds.h"

/* The request that fills a block of this size. */
#define FOR_BLOCK(bytes)	((bytes) - HF_TAG_BYTES)

static void equation_1_at_every_boundary(struct kunit *test)
{
	unsigned long i;

	KUNIT_EXPECT_EQ(test, hf_list(255), 7);
	for (i = 1; i < HF_NR_LISTS; i++) {
		KUNIT_EXPECT_EQ(test, hf_list(BIT(i) - 1), i - 1);
		KUNIT_EXPECT_EQ(test, hf_list(BIT(i)), i);
		KUNIT_EXPECT_EQ(test, hf_list(BIT(i) + 1), i);
	}
}

/* With a hole of each power of two, a request goes to list ceil(log2 r). */
static void equation_2_at_every_boundary(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_of(test, SZ_8M, 0);
	void *hole[22], *ptr;
	int i, step;

	hf_leaves_blocks_live(test);
	for (i = 4; i < ARRAY_SIZE(hole); i++) {
		hole[i] = hf_must_alloc(test, pool, FOR_BLOCK(BIT(i)));
		hf_must_alloc(test, pool, 1);
	}
	hf_fill(pool);
	for (i = 4; i < ARRAY_SIZE(hole); i++)
		hf_pool_free(pool, hole[i]);

	for (i = 4; i < ARRAY_SIZE(hole) - 1; i++) {
		for (step = -1; step <= 1; step++) {
			ptr = hf_pool_alloc(pool, FOR_BLOCK(BIT(i)) + step);
			KUNIT_EXPECT_PTR_EQ(test, ptr, hole[step > 0 ? i + 1 : i]);
			hf_pool_free(pool, ptr);
		}
	}
}

static void looks_at_one_block_of_its_own_list(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_of(test, SZ_16K, 0);
	void *large = hf_must_alloc(test, pool, 3000), *small;

	hf_leaves_blocks_live(test);
	hf_must_alloc(test, pool, 1);
	small = hf_must_alloc(test, pool, 2500);
	hf_fill(pool);
	hf_pool_free(pool, large);
	hf_pool_free(pool, small);

	KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, 3000));
	KUNIT_EXPECT_PTR_EQ(test, hf_pool_alloc(pool, 2500), small);
	KUNIT_EXPECT_PTR_EQ(test, hf_pool_alloc(pool, 3000), large);
}

static void size_just_freed_fits_again(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_of(test, SZ_64K, 0);
	void *first = hf_must_alloc(test, pool, 3000);

	hf_leaves_blocks_live(test);
	hf_fill(pool);
	hf_pool_free(pool, first);
	KUNIT_EXPECT_PTR_EQ(test, hf_pool_alloc(pool, 3000), first);
}

static void max_alloc_is_exact(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_of(test, SZ_1M, 0);

	hf_leaves_blocks_live(test);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).max_alloc, SZ_1M - 40);
	KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, SZ_1M - 39));
	KUNIT_EXPECT_NOT_NULL(test, hf_pool_alloc(pool, SZ_1M - 40));
}

static void split_gives_back_the_smallest_remainder(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_of(test, 256, 0);
	void *first = hf_must_alloc(test, pool, FOR_BLOCK(208));

	hf_leaves_blocks_live(test);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).max_alloc, 8);
	KUNIT_EXPECT_PTR_EQ(test, hf_pool_alloc(pool, 8), first + 208);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).free, 0);
}

/*
 * [pin][left][block][right][pin][other][pin], with each choice of neighbours
 * free, and with them first on their list or behind another block.
 */
static void merges_with_each_free_neighbour(struct kunit *test)
{
	unsigned int shape, i;

	hf_leaves_blocks_live(test);
	for (shape = 0; shape < 8; shape++) {
		bool left = shape & 1, right = shape & 2, behind = shape & 4;
		struct hf_pool *pool = hf_pool_of(test, SZ_4K, 0);
		size_t merged = FOR_BLOCK(64 * (1 + left + right));
		void *block[7];

		for (i = 0; i < ARRAY_SIZE(block); i++)
			block[i] = hf_must_alloc(test, pool, FOR_BLOCK(64));
		hf_fill(pool);
		hf_pool_free(pool, left ? block[1] : NULL);
		hf_pool_free(pool, right ? block[3] : NULL);
		hf_pool_free(pool, behind ? block[5] : NULL);
		hf_pool_free(pool, block[2]);

		KUNIT_EXPECT_EQ(test, hf_pool_check(pool), 0);
		KUNIT_EXPECT_EQ(test, hf_stats(pool).max_alloc, merged);
		KUNIT_EXPECT_PTR_EQ(test, hf_pool_alloc(pool, merged), block[2 - left]);
		KUNIT_EXPECT_PTR_EQ(test, hf_pool_alloc(pool, 1), behind ? block[5] : NULL);
	}
}

static void stays_inside_regions_near_a_power_of_two(struct kunit *test)
{
	u8 *mem = hf_memory(test, SZ_256K);
	struct hf_pool_params params = { .name = "edges" };
	int order, step, skew;

	for (order = 8; order <= 17; order++) {
		for (step = order > 8 ? -16 : 0; step <= 16; step += 8) {
			for (skew = 64; skew < 80; skew++) {
				struct hf_pool *pool;
				size_t size;
				void *ptr;

				params.mem = mem + skew;
				params.size = BIT(order) + step;
				memset(mem, 0x5a, params.size + SZ_256);
				pool = hf_pool_create(&params);
				KUNIT_ASSERT_NOT_ERR_OR_NULL(test, pool);

				size = hf_stats(pool).max_alloc;
				KUNIT_EXPECT_EQ(test, size, ALIGN_DOWN(params.size, 16) - 40);
				ptr = hf_must_alloc(test, pool, size);
				KUNIT_EXPECT_TRUE(test, IS_ALIGNED((unsigned long)ptr, 16));
				memset(ptr, 0, size);
				hf_pool_free(pool, ptr);
				KUNIT_EXPECT_EQ(test, hf_pool_destroy(pool), 0);
				KUNIT_EXPECT_NULL(test, memchr_inv(mem, 0x5a, skew));
				KUNIT_EXPECT_NULL(test, memchr_inv(params.mem + params.size,
								   0x5a, 64));
			}
		}
	}
}

static void overflowing_sizes_fail(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_of_kind(test);
	void *ptr = hf_must_alloc(test, pool, 100);
	size_t size;

	for (size = SIZE_MAX - 99; size; size++) {
		KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, size));
		KUNIT_EXPECT_NULL(test, hf_pool_alloc_aligned(pool, size, 64));
		KUNIT_EXPECT_NULL(test, hf_pool_realloc(pool, ptr, size));
	}
	KUNIT_EXPECT_EQ(test, hf_stats(pool).failures, 300);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).peak_request, SIZE_MAX);

	if (IS_ENABLED(CONFIG_64BIT)) {
		KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, (size_t)(BIT_ULL(32) + 1)));
		KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, (size_t)(BIT_ULL(35) + 1)));
	}
	KUNIT_EXPECT_NULL(test, hf_pool_calloc(pool, SIZE_MAX / 16 + 2, 16));
	KUNIT_EXPECT_NULL(test, hf_pool_alloc_aligned(pool, SIZE_MAX / 2 + 9, SIZE_MAX / 2 + 1));
	hf_pool_free(pool, ptr);
	hf_expect_empty(test, pool);
}

static void aligns_the_address_and_returns_the_gap(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_from(test, (struct hf_pool_params){
		.mem = hf_memory(test, SZ_2M) + 4099, .size = SZ_1M + SZ_4K });
	size_t align;

	for (align = 1; align <= SZ_1M; align *= 2) {
		void *ptr = hf_pool_alloc_aligned(pool, 100, align);

		KUNIT_ASSERT_NOT_NULL(test, ptr);
		KUNIT_EXPECT_EQ(test, (unsigned long)ptr & (align - 1), 0);
		KUNIT_EXPECT_EQ(test, hf_stats(pool).used, 112);
		hf_pool_free(pool, ptr);
	}
	hf_expect_empty(test, pool);
}

static void bad_alignments_fail(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_of_kind(test);

	KUNIT_EXPECT_NULL(test, hf_pool_alloc_aligned(pool, 64, 0));
	KUNIT_EXPECT_NULL(test, hf_pool_alloc_aligned(pool, 64, 3));
	KUNIT_EXPECT_NULL(test, hf_pool_alloc_aligned(pool, 64, 24));
	KUNIT_EXPECT_NULL(test, hf_pool_alloc_aligned(pool, 64, SZ_512K));
	KUNIT_EXPECT_EQ(test, hf_stats(pool).failures, 4);
}

static void size_zero_and_null_do_nothing(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_of_kind(test);
	struct hf_pool_stats before = hf_stats(pool), after;

	KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, 0));
	KUNIT_EXPECT_NULL(test, hf_pool_zalloc(pool, 0));
	KUNIT_EXPECT_NULL(test, hf_pool_calloc(pool, 0, 8));
	KUNIT_EXPECT_NULL(test, hf_pool_alloc_aligned(pool, 0, 64));
	KUNIT_EXPECT_NULL(test, hf_pool_try_alloc(pool, 0));
	KUNIT_EXPECT_NULL(test, hf_pool_realloc(pool, NULL, 0));
	KUNIT_EXPECT_EQ(test, hf_pool_usable_size(pool, NULL), 0);
	hf_pool_free(pool, NULL);
	hf_pool_free_deferred(pool, NULL);
	after = hf_stats(pool);
	KUNIT_EXPECT_EQ(test, memcmp(&before, &after, sizeof(after)), 0);
}

static void figures_add_up_in_a_full_pool(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_of(test, SZ_4K, 0);
	struct hf_pool_stats stats;

	hf_leaves_blocks_live(test);
	while (hf_pool_alloc(pool, 4))
		;
	stats = hf_stats(pool);
	KUNIT_EXPECT_EQ(test, stats.capacity, 4064);
	KUNIT_EXPECT_EQ(test, stats.used, 4064);
	KUNIT_EXPECT_EQ(test, stats.peak_used, 4064);
	KUNIT_EXPECT_EQ(test, stats.free, 0);
	KUNIT_EXPECT_EQ(test, stats.max_alloc, 0);
	KUNIT_EXPECT_EQ(test, stats.peak_request, 4);
	KUNIT_EXPECT_EQ(test, stats.live_blocks, 254);
	KUNIT_EXPECT_EQ(test, stats.failures, 1);
}

static void realloc_stays_in_place_when_it_can(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_of(test, SZ_4K, 0);
	void *ptr = hf_pool_realloc(pool, NULL, FOR_BLOCK(1024)), *moved;

	hf_leaves_blocks_live(test);
	KUNIT_ASSERT_NOT_NULL(test, ptr);
	hf_must_alloc(test, pool, 1);
	memset(ptr, 7, 100);
	KUNIT_EXPECT_PTR_EQ(test, hf_pool_realloc(pool, ptr, 100), ptr);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).used, 112 + 16);
	KUNIT_EXPECT_PTR_EQ(test, hf_pool_realloc(pool, ptr, FOR_BLOCK(1024)), ptr);

	KUNIT_EXPECT_NULL(test, hf_pool_realloc(pool, ptr, 3500));
	KUNIT_EXPECT_EQ(test, hf_pool_usable_size(pool, ptr), FOR_BLOCK(1024));

	moved = hf_pool_realloc(pool, ptr, FOR_BLOCK(1024) + 1);
	KUNIT_ASSERT_PTR_EQ(test, moved, ptr + 1024 + 16);
	KUNIT_EXPECT_NULL(test, memchr_inv(moved, 7, 100));
	KUNIT_EXPECT_NULL(test, hf_pool_realloc(pool, moved, 0));
	KUNIT_EXPECT_EQ(test, hf_stats(pool).used, 16);
}

static void interrupts_stay_as_they_were(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_of_kind(test);
	unsigned long flags;
	bool off = true;
	void *ptr;

	local_irq_save(flags);
	ptr = hf_pool_zalloc(pool, 100);
	off &= ptr && irqs_disabled();
	ptr = hf_pool_realloc(pool, ptr, 2000);
	off &= ptr && irqs_disabled();
	hf_pool_free(pool, ptr);
	off &= !!irqs_disabled();
	off &= !hf_pool_alloc(pool, SZ_1G) && irqs_disabled();
	off &= !hf_stats(pool).used && irqs_disabled();
	local_irq_restore(flags);
	KUNIT_EXPECT_TRUE(test, off);

	hf_pool_free(pool, hf_must_alloc(test, pool, 100));
	KUNIT_EXPECT_FALSE(test, irqs_disabled());
}

static struct kunit_case hf_heap_cases[] = {
	KUNIT_CASE(equation_1_at_every_boundary),
	KUNIT_CASE(equation_2_at_every_boundary),
	KUNIT_CASE(looks_at_one_block_of_its_own_list),
	KUNIT_CASE(size_just_freed_fits_again),
	KUNIT_CASE(max_alloc_is_exact),
	KUNIT_CASE(split_gives_back_the_smallest_remainder),
	KUNIT_CASE(merges_with_each_free_neighbour),
	KUNIT_CASE(stays_inside_regions_near_a_power_of_two),
	HF_CASE_FOR_EACH_KIND(overflowing_sizes_fail),
	KUNIT_CASE(aligns_the_address_and_returns_the_gap),
	HF_CASE_FOR_EACH_KIND(bad_alignments_fail),
	HF_CASE_FOR_EACH_KIND(size_zero_and_null_do_nothing),
	KUNIT_CASE(figures_add_up_in_a_full_pool),
	KUNIT_CASE(realloc_stays_in_place_when_it_can),
	HF_CASE_FOR_EACH_KIND(interrupts_stay_as_they_were),
	{ }
};

HF_SUITE(heap);

MODULE_DESCRIPTION("KUnit tests for halffit");
MODULE_LICENSE("GPL");
