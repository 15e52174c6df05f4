// SPDX-License-Identifier: GPL-2.0-only
/* A driver's bugs: pointers that are no live block, and damaged tags and links. */
#include "kinds.h"

static void expect_refused(struct kunit *test, struct hf_pool *pool, void *ptr)
{
	struct hf_pool_stats want = hf_stats(pool), got;

	hf_pool_free(pool, ptr);
	hf_pool_free_deferred(pool, ptr);
	KUNIT_EXPECT_NULL(test, hf_pool_realloc(pool, ptr, 10));
	KUNIT_EXPECT_EQ(test, hf_pool_usable_size(pool, ptr), 0);

	want.bad_frees += 3;
	got = hf_stats(pool);
	KUNIT_EXPECT_EQ(test, memcmp(&got, &want, sizeof(got)), 0);
}

static void double_free_after_each_merge(struct kunit *test)
{
	unsigned int shape, i;
	void *block[5];

	hf_leaves_blocks_live(test);
	for (shape = 0; shape < 4; shape++) {
		struct hf_pool *pool = hf_pool_of_kind(test);

		for (i = 0; i < ARRAY_SIZE(block); i++)
			block[i] = hf_must_alloc(test, pool, 100);
		hf_pool_free(pool, shape & 1 ? block[1] : NULL);
		hf_pool_free(pool, shape & 2 ? block[3] : NULL);
		hf_pool_free(pool, block[2]);
		expect_refused(test, pool, block[2]);
		KUNIT_EXPECT_EQ(test, hf_pool_check(pool), 0);
	}
}

static void pointers_from_elsewhere(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_of_kind(test), *other = hf_pool_of_kind(test);
	void *theirs = hf_must_alloc(test, other, 100);
	void *ours = hf_must_alloc(test, pool, 100);
	u64 stack[4] = { };

	expect_refused(test, pool, theirs);
	expect_refused(test, pool, kunit_kzalloc(test, 64, GFP_KERNEL));
	expect_refused(test, pool, &stack[2]);
	expect_refused(test, pool, ERR_PTR(-ENOMEM));
	expect_refused(test, pool, ZERO_SIZE_PTR);
	expect_refused(test, pool, ours + 1);
	expect_refused(test, pool, ours + 8);
	hf_pool_free(pool, ours);
	hf_pool_free(other, theirs);
	hf_expect_empty(test, pool);
	hf_expect_empty(test, other);
}

static void table_of_one_integer_is_no_tag(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_of_kind(test);
	void *table = hf_must_alloc(test, pool, 512);
	int value, offset;

	for (value = -70; value <= 70; value++) {
		for (offset = 16; offset < 512; offset += 80) {
			memset32(table, value, 512 / sizeof(u32));
			expect_refused(test, pool, table + offset);
			memset64(table, value, 512 / sizeof(u64));
			expect_refused(test, pool, table + offset);
		}
	}
	hf_pool_free(pool, table);
	hf_expect_empty(test, pool);
}

static void copy_of_a_block_is_no_block(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_of(test, SZ_4K, 0);
	void *real = hf_must_alloc(test, pool, 24);
	void *holder = hf_must_alloc(test, pool, 200);

	hf_leaves_blocks_live(test);
	memcpy(holder + 8, real - 8, 48);
	expect_refused(test, pool, holder + 16);
}

static void block_of_a_pool_inside_a_block(struct kunit *test)
{
	struct hf_pool *outer = hf_pool_of(test, SZ_16K, 0);
	struct hf_pool *inner = hf_pool_from(test, (struct hf_pool_params){
		.mem = hf_must_alloc(test, outer, SZ_4K), .size = SZ_4K });

	hf_leaves_blocks_live(test);
	expect_refused(test, outer, hf_must_alloc(test, inner, 100));
}

static void stale_pointer_into_a_new_pool(struct kunit *test)
{
	struct hf_pool_params params = { "old", SZ_4K, hf_memory(test, SZ_4K) };
	struct hf_pool *pool = hf_pool_create(&params);
	void *stale[3];
	int i;

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, pool);
	for (i = 0; i < ARRAY_SIZE(stale); i++)
		stale[i] = hf_pool_alloc(pool, 100);
	for (i = 0; i < ARRAY_SIZE(stale); i++)
		hf_pool_free(pool, stale[i]);
	KUNIT_ASSERT_EQ(test, hf_pool_destroy(pool), 0);

	pool = hf_pool_from(test, params);
	for (i = 0; i < ARRAY_SIZE(stale); i++)
		expect_refused(test, pool, stale[i]);
	hf_expect_empty(test, pool);
}

static void overrun_block_is_not_freed(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_of(test, SZ_4K, 0);
	void *ptr = hf_must_alloc(test, pool, 24);

	hf_leaves_blocks_live(test);
	hf_scribble(ptr, 0, 28);
	expect_refused(test, pool, ptr);
	KUNIT_EXPECT_EQ(test, hf_pool_check(pool), -EUCLEAN);
}

/* Each word of a free block's tags and links, found by each kind of call. */
static void damage_stops_the_pool_but_blocks_go_back(struct kunit *test)
{
	static const int words[] = { -4, 0, 4 };
	unsigned int word, finder, byte;

	for (word = 0; word < ARRAY_SIZE(words); word++) {
		for (finder = 0; finder < 3; finder++) {
			for (byte = 0x41; byte <= 0xff; byte += 0xbe) {
				struct hf_pool *pool = hf_pool_of(test, SZ_4K, 0);
				void *hole = hf_must_alloc(test, pool, 100);
				void *after = hf_must_alloc(test, pool, 100);
				void *last = hf_must_alloc(test, pool, 100);

				hf_pool_free(pool, hole);
				hf_scribble(hole + words[word], byte, 4);
				if (finder == 0)
					KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, 100));
				if (finder == 1)
					KUNIT_EXPECT_EQ(test, hf_pool_check(pool), -EUCLEAN);
				hf_pool_free(pool, after);

				KUNIT_EXPECT_EQ(test, hf_stats(pool).corruptions, 1);
				KUNIT_EXPECT_EQ(test, hf_stats(pool).max_alloc, 0);
				KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, 1));
				KUNIT_EXPECT_EQ(test, hf_pool_check(pool), -EUCLEAN);
				hf_pool_free(pool, last);
				KUNIT_EXPECT_EQ(test, hf_stats(pool).used, 0);
				expect_refused(test, pool, last);
			}
		}
	}
}

static struct kunit_case hf_misuse_cases[] = {
	HF_CASE_FOR_EACH_KIND(double_free_after_each_merge),
	HF_CASE_FOR_EACH_KIND(pointers_from_elsewhere),
	HF_CASE_FOR_EACH_KIND(table_of_one_integer_is_no_tag),
	KUNIT_CASE(copy_of_a_block_is_no_block),
	KUNIT_CASE(block_of_a_pool_inside_a_block),
	KUNIT_CASE(stale_pointer_into_a_new_pool),
	KUNIT_CASE(overrun_block_is_not_freed),
	KUNIT_CASE(damage_stops_the_pool_but_blocks_go_back),
	{ }
};

HF_SUITE(misuse);
