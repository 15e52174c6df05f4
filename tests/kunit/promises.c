// SPDX-License-Identifier: GPL-2.0-only
/* What the manual promises of a driver's stray writes. */
#include "fixture.h"

static void small_integer_is_no_link(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_of(test, SZ_4K, 0);
	u32 *freed = hf_must_alloc(test, pool, 32);
	void *zeros = memset(hf_must_alloc(test, pool, 256), 0, 256);

	hf_leaves_blocks_live(test);
	hf_pool_free(pool, freed);
	WRITE_ONCE(*freed, 8);
	KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, 32));
	KUNIT_EXPECT_NULL(test, memchr_inv(zeros, 0, 256));
	KUNIT_EXPECT_EQ(test, hf_stats(pool).corruptions, 1);
}

static void null_pointer_is_no_link(struct kunit *test)
{
	static const size_t sizes[] = { 24, 40, 24, 100, 24 };
	struct hf_pool *pool = hf_pool_of(test, SZ_4K, 0);
	void *block[ARRAY_SIZE(sizes)], *reused;
	unsigned int i;

	hf_leaves_blocks_live(test);
	for (i = 0; i < ARRAY_SIZE(sizes); i++)
		block[i] = hf_must_alloc(test, pool, sizes[i]);
	hf_pool_free(pool, block[0]);
	hf_scribble(block[0], 0, sizeof(void *));
	hf_pool_free(pool, block[1]);
	reused = hf_pool_zalloc(pool, 24);
	hf_pool_free(pool, block[3]);
	KUNIT_EXPECT_TRUE(test, !reused || !memchr_inv(reused, 0, 24));
	KUNIT_EXPECT_EQ(test, hf_stats(pool).corruptions, 1);
}

/* Into its tail tag, and on into the head tag of a live neighbour. */
static void looking_at_an_overrun_stops_nothing(struct kunit *test)
{
	unsigned int bytes, value;

	hf_leaves_blocks_live(test);
	for (bytes = 1; bytes <= 8; bytes++) {
		for (value = 0; value <= 0xff; value += 0x55) {
			struct hf_pool *pool = hf_pool_of(test, SZ_4K, 0);
			u8 *ptr = hf_must_alloc(test, pool, 24), before = ptr[24];

			hf_must_alloc(test, pool, 24);
			hf_scribble(ptr + 24, value, bytes);
			hf_scribble(ptr + 24, before ^ 1, 1);
			KUNIT_EXPECT_EQ(test, hf_pool_check(pool), -EUCLEAN);
			KUNIT_EXPECT_EQ(test, hf_stats(pool).max_alloc, SZ_4K - 40 - 64);
			hf_pool_free(pool, hf_must_alloc(test, pool, 100));
			KUNIT_EXPECT_EQ(test, hf_stats(pool).live_blocks, 2);
		}
	}
}

enum reuse { SPLIT, ALIGNED, GROWN, SLOT, NR_REUSES };

static u64 write_after_free(struct kunit *test, enum reuse reuse, unsigned int offset)
{
	static const struct hf_class slots = { 256, 2 };
	struct hf_pool_params params = { "poison", SZ_1K, NULL, HF_POOL_DEBUG };
	void *first, *freed, *ptr[16] = { };
	struct hf_pool *pool;
	unsigned int n = 0;
	u64 corruptions;

	if (reuse == SLOT)
		params = (struct hf_pool_params){ "poison", 0, NULL,
						  HF_POOL_DEBUG | HF_POOL_GUARANTEED,
						  .classes = &slots, .nr_classes = 1 };
	pool = hf_pool_create(&params);
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, pool);
	first = hf_must_alloc(test, pool, 8);
	freed = hf_must_alloc(test, pool, 256);
	hf_pool_free(pool, freed);
	hf_scribble(freed + offset, 1, 1);

	if (reuse == GROWN)
		first = hf_pool_realloc(pool, first, 100);
	if (reuse == ALIGNED)
		ptr[n++] = hf_pool_alloc_aligned(pool, 8, 256);
	while (n < ARRAY_SIZE(ptr))
		ptr[n++] = hf_pool_alloc(pool, 8);
	while (n--)
		hf_pool_free(pool, ptr[n]);
	/* And now what was in a gap too small for a block. */
	hf_pool_free(pool, first);
	hf_pool_free(pool, hf_pool_alloc(pool, hf_stats(pool).max_alloc));

	corruptions = hf_stats(pool).corruptions;
	KUNIT_EXPECT_EQ(test, hf_pool_destroy(pool), 0);
	return corruptions;
}

static void write_after_free_is_found_at_any_offset(struct kunit *test)
{
	unsigned int reuse, offset;

	HF_NEEDS(test, DEBUG);
	/* Each pool logs a line, so this takes one byte of every tag pair and link pair. */
	for (reuse = 0; reuse < NR_REUSES; reuse++)
		for (offset = 2 * reuse; offset < 256; offset += 8)
			KUNIT_EXPECT_EQ_MSG(test, write_after_free(test, reuse, offset), 1,
					    "reuse %u, offset %u", reuse, offset);
}

static struct kunit_case hf_promises_cases[] = {
	KUNIT_CASE(small_integer_is_no_link),
	KUNIT_CASE(null_pointer_is_no_link),
	KUNIT_CASE(looking_at_an_overrun_stops_nothing),
	KUNIT_CASE(write_after_free_is_found_at_any_offset),
	{ }
};

HF_SUITE(promises);
