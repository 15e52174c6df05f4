// SPDX-License-Identifier: GPL-2.0-only
/* Guaranteed pools that are declared by classes. */
#include <linux/mm.h>

#include "../../heap/size.h"
#include "fixture.h"

static void expect_invalid(struct kunit *test, struct hf_pool_params params)
{
	KUNIT_EXPECT_EQ(test, hf_create_error(params), -EINVAL);
	KUNIT_EXPECT_EQ(test, hf_pool_size_for(&params), 0);
}

static void bad_declarations_are_refused(struct kunit *test)
{
	struct hf_pool_params params, good = DECLARED({ 64, 1 });

	expect_invalid(test, DECLARED({ 0, 1 }));
	expect_invalid(test, DECLARED({ 64, 0 }));
	expect_invalid(test, DECLARED({ 64, 1 }, { 64, 1 }));
	expect_invalid(test, DECLARED({ 64, 1 }, { 32, 1 }));
	expect_invalid(test, DECLARED({ 64, 1, 24 }));
	expect_invalid(test, DECLARED({ 64, 1, 2 * PAGE_SIZE }));
	expect_invalid(test, DECLARED({ SIZE_MAX, 1 }));
	expect_invalid(test, DECLARED({ 16, SIZE_MAX / 16 + 2 }));
	expect_invalid(test, DECLARED({ HF_MAX_REGION / 2, 1 }, { HF_MAX_REGION / 2 + 1, 1 }));

	KUNIT_EXPECT_EQ(test, hf_create_error(good), 0);
	params = good;
	params.flags = 0;
	params.size = SZ_4K;
	expect_invalid(test, params);
	params = good;
	params.workload.max_size = 64;
	expect_invalid(test, params);
	params = good;
	params.classes = NULL;
	expect_invalid(test, params);
	params = good;
	params.nr_classes = 0;
	expect_invalid(test, params);
	params.nr_classes = HF_MAX_CLASSES + 1;
	expect_invalid(test, params);
	good.size = 63;
	KUNIT_EXPECT_EQ(test, hf_create_error(good), -EINVAL);
}

static void each_request_finds_the_first_class_that_fits(struct kunit *test)
{
	struct hf_class *classes = kunit_kcalloc(test, 32, sizeof(*classes), GFP_KERNEL);
	struct hf_pool_params params = { .flags = HF_POOL_GUARANTEED, .classes = classes };
	size_t size;

	KUNIT_ASSERT_NOT_NULL(test, classes);
	while (params.nr_classes < HF_MAX_CLASSES) {
		struct hf_pool *pool;
		void *ptr;

		classes[params.nr_classes].size = 48 * (params.nr_classes + 1);
		classes[params.nr_classes++].count = 1;
		pool = hf_pool_from(test, params);
		for (size = 1; size <= 48 * params.nr_classes; size++) {
			ptr = hf_must_alloc(test, pool, size);
			KUNIT_ASSERT_EQ(test, hf_pool_usable_size(pool, ptr), roundup(size, 48));
			/* It never takes another class's slot. */
			KUNIT_ASSERT_NULL(test, hf_pool_alloc(pool, size));
			hf_pool_free(pool, ptr);
		}
		KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, size));
		KUNIT_EXPECT_EQ(test, hf_stats(pool).peak_request, size);
		hf_expect_empty(test, pool);
	}
}

static void spare_room_takes_what_no_class_does(struct kunit *test)
{
	struct hf_pool_params params = DECLARED({ 64, 1 }, { 128, 1 });
	struct hf_pool *pool;

	hf_leaves_blocks_live(test);
	params.size = 192 + SZ_1K;
	pool = hf_pool_from(test, params);
	KUNIT_EXPECT_EQ(test, hf_pool_usable_size(pool, hf_pool_alloc_aligned(pool, 1, 32)), 8);
	KUNIT_EXPECT_EQ(test, hf_pool_usable_size(pool, hf_pool_alloc(pool, 1)), 64);
	KUNIT_EXPECT_EQ(test, hf_pool_usable_size(pool, hf_pool_alloc(pool, 1)), 8);
	KUNIT_EXPECT_EQ(test, hf_pool_usable_size(pool, hf_pool_alloc(pool, 129)), 136);
	while (hf_pool_alloc(pool, 1))
		;
	KUNIT_EXPECT_EQ(test, hf_stats(pool).max_alloc, 128);
	hf_must_alloc(test, pool, 65);
}

static void spare_room_keeps_the_alignment_of_a_class(struct kunit *test)
{
	struct hf_pool_params params = DECLARED({ 256, 40, 256 });
	unsigned int turn, n;
	void *ptr;

	hf_leaves_blocks_live(test);
	params.size = 40 * 256 + SZ_1M;
	for (turn = 0; turn < 4; turn++) {
		struct hf_pool *pool;

		params.flags = HF_POOL_GUARANTEED | (turn & 1 ? HF_POOL_DEBUG : 0);
		params.max_regions = turn & 2;
		pool = hf_pool_from(test, params);
		for (n = 0; n < 1536; n++) {
			/* While the workqueue adds a region, a try may find the lock held. */
			if (n % 4 == 1)
				hf_settle(pool);
			ptr = n % 4 == 0 ? hf_pool_alloc(pool, 256) :
			      n % 4 == 1 ? hf_pool_try_alloc(pool, 1) :
			      n % 4 == 2 ? hf_pool_alloc_aligned(pool, 100, 32) :
					   hf_pool_realloc(pool, NULL, 200);
			KUNIT_ASSERT_NOT_NULL(test, ptr);
			KUNIT_ASSERT_EQ(test, (unsigned long)ptr % 256, 0);
		}
	}
}

static void max_alloc_allows_for_the_alignment_of_a_full_class(struct kunit *test)
{
	struct hf_pool_params params = DECLARED({ 1024, 1, 512 });
	struct hf_pool *pool;
	size_t size;

	hf_leaves_blocks_live(test);
	params.size = hf_pool_size_for(&params) + 1000;
	pool = hf_pool_from(test, params);
	hf_must_alloc(test, pool, 1);
	size = hf_stats(pool).max_alloc;
	KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, size + 1));
	hf_must_alloc(test, pool, size);
}

static void slack_for_a_misplaced_region_is_no_spare_room(struct kunit *test)
{
	struct hf_pool_params params = DECLARED({ 1500, 4, 2048 });
	unsigned int turn, n;

	hf_leaves_blocks_live(test);
	params.size = hf_pool_size_for(&params);
	for (turn = 0; turn < 2; turn++) {
		struct hf_pool *pool;

		params.mem = turn ? hf_memory(test, params.size) : NULL;
		pool = hf_pool_from(test, params);
		for (n = 0; n < 4; n++)
			hf_must_alloc(test, pool, 1500);
		KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, 1500));
		KUNIT_EXPECT_EQ(test, hf_stats(pool).capacity, 4 * 2048);
	}
}

static void slots_are_aligned_in_any_region(struct kunit *test)
{
	struct hf_pool_params params = DECLARED({ 8, 3, 1 }, { 64, 3, 64 }, { 100, 3, PAGE_SIZE },
						{ 112, 3 }, { 512, 3, 256 });
	void *mem = hf_memory(test, 16 * PAGE_SIZE), *ptr;
	unsigned int turn, n;

	for (turn = 0; turn < 8; turn++) {
		struct hf_pool *pool;

		params.flags = HF_POOL_GUARANTEED | (HF_WITH_DEBUG && turn % 2 ? HF_POOL_DEBUG : 0);
		params.size = hf_pool_size_for(&params);
		params.mem = mem + turn / 2 * 1365;
		pool = hf_pool_create(&params);
		KUNIT_ASSERT_NOT_ERR_OR_NULL(test, pool);
		for (n = 0; n < params.nr_classes; n++) {
			const struct hf_class *class = &params.classes[n];
			size_t align = max_t(size_t, class->align, HF_POOL_ALIGN);
			void *other = hf_pool_alloc(pool, class->size);
			void *third = hf_pool_try_alloc(pool, class->size);

			ptr = hf_pool_alloc_aligned(pool, class->size, align);
			KUNIT_EXPECT_TRUE(test, ptr && other && third);
			KUNIT_EXPECT_EQ(test, ((uintptr_t)ptr | (uintptr_t)other) % align, 0);
			KUNIT_EXPECT_TRUE(test, hf_pool_contains(pool, third + class->size - 1));
			hf_pool_free(pool, ptr);
			hf_pool_free(pool, other);
			hf_pool_free(pool, third);
		}
		hf_expect_empty(test, pool);
		KUNIT_ASSERT_EQ(test, hf_pool_destroy(pool), 0);
	}
}

static void region_is_the_slots_and_one_alignment(struct kunit *test)
{
	struct hf_pool_params params = DECLARED({ 16, 3 }, { 256, 5, 256 }, { 272, 1 },
						{ PAGE_SIZE, 2, PAGE_SIZE });
	size_t sum = 48 + 1280 + 272 + 2 * PAGE_SIZE;
	struct hf_pool *pool = hf_pool_from(test, params);
	void *first = hf_must_alloc(test, pool, PAGE_SIZE);

	hf_leaves_blocks_live(test);
	KUNIT_EXPECT_EQ(test, hf_pool_size_for(&params), sum + PAGE_SIZE - 1);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).capacity, sum);
	KUNIT_EXPECT_FALSE(test, hf_pool_contains(pool, NULL));
	KUNIT_EXPECT_FALSE(test, hf_pool_contains(pool, first - 1));
	KUNIT_EXPECT_TRUE(test, hf_pool_contains(pool, first + sum - 1));
	KUNIT_EXPECT_FALSE(test, hf_pool_contains(pool, first + sum));
}

static void no_bug_costs_a_class_a_slot(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_from(test, DECLARED({ 48, 8 }));
	unsigned int byte, n;
	void *ptr[8];

	for (byte = 0; byte <= 0xff; byte += 0x33) {
		for (n = 0; n < 8; n++)
			ptr[n] = hf_must_alloc(test, pool, 48);
		for (n = 0; n < 16; n++) {
			hf_pool_free(pool, ptr[n * 3 % 8]);
			hf_scribble(ptr[n % 8], byte, 48);
		}
		hf_expect_empty(test, pool);
	}
	KUNIT_EXPECT_EQ(test, hf_stats(pool).bad_frees, 6 * 8);
}

static void realloc_keeps_a_slot_that_is_large_enough(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_from(test, DECLARED({ 32, 1 }, { 100, 1 }, { 200, 1 }));
	void *ptr = memset(hf_must_alloc(test, pool, 100), 7, 100), *moved;

	hf_leaves_blocks_live(test);
	KUNIT_EXPECT_PTR_EQ(test, hf_pool_realloc(pool, ptr, 1), ptr);
	KUNIT_EXPECT_PTR_EQ(test, hf_pool_realloc(pool, ptr, 112), ptr);
	KUNIT_EXPECT_NULL(test, hf_pool_realloc(pool, ptr, 300));
	moved = hf_pool_realloc(pool, ptr, 113);
	KUNIT_ASSERT_EQ(test, hf_pool_usable_size(pool, moved), 208);
	KUNIT_EXPECT_NULL(test, memchr_inv(moved, 7, 100));
	KUNIT_EXPECT_PTR_EQ(test, hf_pool_alloc(pool, 100), ptr);
}

static void debug_pool_notices_an_overrun_of_a_slot(struct kunit *test)
{
	struct hf_pool_params params = DECLARED({ 64, 1, 64 });
	struct hf_pool *pool;
	void *ptr;

	hf_leaves_blocks_live(test);
	params.flags |= HF_POOL_DEBUG;
	pool = hf_pool_from(test, params);
	ptr = hf_must_alloc(test, pool, 64);
	hf_scribble(ptr + 64, 0, 1);
	KUNIT_EXPECT_EQ(test, hf_pool_check(pool), -EUCLEAN);
	hf_pool_free(pool, ptr);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).corruptions, 2);
	hf_must_alloc(test, pool, 64);
}

static void class_stats_are_those_of_one_class(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_from(test, DECLARED({ 60, 2 }, { 200, 5 }));
	void *first = hf_must_alloc(test, pool, 1), *second = hf_must_alloc(test, pool, 60);
	struct hf_class_stats stats;

	KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, 8));
	hf_pool_free(pool, first);
	KUNIT_ASSERT_EQ(test, hf_pool_get_class_stats(pool, 0, &stats), 0);
	KUNIT_EXPECT_EQ(test, stats.size, 60);
	KUNIT_EXPECT_EQ(test, stats.count, 2);
	KUNIT_EXPECT_EQ(test, stats.live, 1);
	KUNIT_EXPECT_EQ(test, stats.peak, 2);
	KUNIT_EXPECT_EQ(test, stats.full, 1);
	KUNIT_ASSERT_EQ(test, hf_pool_get_class_stats(pool, 1, &stats), 0);
	KUNIT_EXPECT_EQ(test, stats.size, 200);
	KUNIT_EXPECT_EQ(test, stats.peak, 0);
	KUNIT_EXPECT_EQ(test, hf_pool_get_class_stats(pool, 2, &stats), -ENOENT);
	KUNIT_EXPECT_EQ(test, hf_pool_get_class_stats(hf_pool_default(), 0, &stats), -ENOENT);
	hf_pool_free(pool, second);
}

static struct kunit_case hf_classes_cases[] = {
	KUNIT_CASE(bad_declarations_are_refused),
	KUNIT_CASE(each_request_finds_the_first_class_that_fits),
	KUNIT_CASE(spare_room_takes_what_no_class_does),
	KUNIT_CASE(spare_room_keeps_the_alignment_of_a_class),
	KUNIT_CASE(max_alloc_allows_for_the_alignment_of_a_full_class),
	KUNIT_CASE(slack_for_a_misplaced_region_is_no_spare_room),
	KUNIT_CASE(slots_are_aligned_in_any_region),
	KUNIT_CASE(region_is_the_slots_and_one_alignment),
	KUNIT_CASE(no_bug_costs_a_class_a_slot),
	KUNIT_CASE(realloc_keeps_a_slot_that_is_large_enough),
	KUNIT_CASE(debug_pool_notices_an_overrun_of_a_slot),
	KUNIT_CASE(class_stats_are_those_of_one_class),
	{ }
};

HF_SUITE(classes);
