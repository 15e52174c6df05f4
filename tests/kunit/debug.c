// SPDX-License-Identifier: GPL-2.0-only
/* HF_POOL_DEBUG. The guest tests see its log lines and real KASAN reports. */
#include <linux/kasan.h>

#include "../../pool/internal.h"
#include "fixture.h"

static void one_byte_past_either_end_is_found(struct kunit *test)
{
	size_t size;

	for (size = 1; size <= 17; size++) {
		struct hf_pool *pool = hf_pool_of(test, SZ_4K, HF_POOL_DEBUG);
		void *over = hf_must_alloc(test, pool, size);
		void *under = hf_must_alloc(test, pool, size);

		KUNIT_EXPECT_EQ(test, hf_pool_usable_size(pool, over), size);
		hf_scribble(over + size, 0, 1);
		hf_scribble(under - 1, 0, 1);
		hf_pool_free(pool, over);
		hf_pool_free(pool, under);
		KUNIT_EXPECT_EQ(test, hf_stats(pool).corruptions, 2);
		KUNIT_EXPECT_EQ(test, hf_stats(pool).used, 0);
	}
}

static void check_finds_an_overrun_of_a_live_block(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_of(test, SZ_4K, HF_POOL_DEBUG);
	void *ptr = hf_must_alloc(test, pool, 100);

	hf_leaves_blocks_live(test);
	KUNIT_EXPECT_EQ(test, hf_pool_check(pool), 0);
	hf_scribble(ptr + 100, 0, 1);
	KUNIT_EXPECT_EQ(test, hf_pool_check(pool), -EUCLEAN);
}

static void write_after_free_is_found_on_reuse(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_of(test, SZ_4K, HF_POOL_DEBUG);
	void *ptr = hf_must_alloc(test, pool, 100), *next;

	hf_leaves_blocks_live(test);
	hf_pool_free(pool, ptr);
	hf_scribble(ptr + 99, 0, 1);
	ptr = hf_must_alloc(test, pool, 100);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).corruptions, 1);

	next = hf_must_alloc(test, pool, 100);
	hf_pool_free(pool, next);
	hf_scribble(next, 0, 1);
	KUNIT_EXPECT_PTR_EQ(test, hf_pool_realloc(pool, ptr, 500), ptr);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).corruptions, 2);
}

#ifdef CONFIG_KASAN_GENERIC
static bool kasan_allows(const void *ptr)
{
	unsigned long addr = (unsigned long)kasan_mem_to_shadow(ptr);
	unsigned long word = READ_ONCE_NOCHECK(*(unsigned long *)ALIGN_DOWN(addr, sizeof(word)));
	s8 shadow = ((s8 *)&word)[addr % sizeof(word)];

	return !shadow || (s8)((unsigned long)ptr % 8) < shadow;
}

static void expect_exact_shadow(struct kunit *test, struct hf_pool_params params)
{
	struct hf_pool *pool = hf_pool_create(&params);
	int size, i;
	void *ptr;

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, pool);
	for (size = 1; size < 40; size++) {
		ptr = hf_pool_realloc(pool, hf_pool_alloc(pool, 20), size);
		for (i = -40; i < 100; i++)
			KUNIT_EXPECT_EQ(test, kasan_allows(ptr + i), i >= 0 && i < size);
		hf_pool_free(pool, ptr);
		KUNIT_EXPECT_FALSE(test, kasan_allows(ptr));
	}
	KUNIT_EXPECT_EQ(test, hf_pool_destroy(pool), 0);
	for (i = 0; i < SZ_4K; i++)
		KUNIT_ASSERT_TRUE(test, kasan_allows(params.mem + i));
}

static void kasan_sees_exactly_the_live_bytes(struct kunit *test)
{
	static const struct hf_class classes[] = { { 8, 1 }, { 100, 2 } };
	struct hf_pool_params params = {
		"kasan", SZ_4K, kunit_kzalloc(test, SZ_4K, GFP_KERNEL), HF_POOL_DEBUG
	};

	HF_NEEDS(test, DEBUG);
	expect_exact_shadow(test, params);
	params.flags |= HF_POOL_GUARANTEED;
	params.classes = classes;
	params.nr_classes = ARRAY_SIZE(classes);
	expect_exact_shadow(test, params);
}
#else
static void kasan_sees_exactly_the_live_bytes(struct kunit *test)
{
	kunit_skip(test, "needs CONFIG_KASAN_GENERIC");
}
#endif

static void injected_faults_fail_like_real_ones(struct kunit *test)
{
	hf_leaves_blocks_live(test);
#ifdef CONFIG_FAULT_INJECTION
	struct hf_pool *pool = hf_pool_of(test, SZ_4K, HF_POOL_DEBUG);
	void *ptr = hf_must_alloc(test, pool, 100);

	pool->fail_alloc.probability = 100;
	atomic_set(&pool->fail_alloc.times, 2);
	KUNIT_EXPECT_PTR_EQ(test, hf_pool_realloc(pool, ptr, 50), ptr);
	KUNIT_EXPECT_NULL(test, hf_pool_realloc(pool, ptr, 200));
	KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, 100));
	KUNIT_EXPECT_NOT_NULL(test, hf_pool_alloc(pool, 100));
	KUNIT_EXPECT_EQ(test, hf_pool_usable_size(pool, ptr), 50);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).failures, 2);
	KUNIT_EXPECT_FALSE(test, hf_logged_a_failure(pool));

	/* lockdep must accept the lock that a verbose fault takes. */
	raw_spin_lock_irq(&pool->fail_alloc.ratelimit_state.lock);
	raw_spin_unlock_irq(&pool->fail_alloc.ratelimit_state.lock);

	if (HF_HAVE_ATOMIC_FAULTS) {
		atomic_set(&pool->fail_alloc.times, 1);
		local_irq_disable();
		ptr = hf_pool_alloc(pool, 100);
		local_irq_enable();
		KUNIT_EXPECT_NULL(test, ptr);
	}
#else
	kunit_skip(test, "needs CONFIG_FAULT_INJECTION");
#endif
}

static struct kunit_case hf_debug_cases[] = {
	KUNIT_CASE(one_byte_past_either_end_is_found),
	KUNIT_CASE(check_finds_an_overrun_of_a_live_block),
	KUNIT_CASE(write_after_free_is_found_on_reuse),
	KUNIT_CASE(kasan_sees_exactly_the_live_bytes),
	KUNIT_CASE(injected_faults_fail_like_real_ones),
	{ }
};

HF_SUITE(debug);
