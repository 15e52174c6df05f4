// SPDX-License-Identifier: GPL-2.0-only
/* Pools of several arenas, and calls that find an arena's lock held. */

#include "../../halffit_pool.h"
#include "kinds.h"

#define DEFERRED	20

static const struct hf_pool_params guaranteed = {
	.flags = HF_POOL_GUARANTEED,
	.workload = { .live_bytes = 6000, .min_size = 10, .max_size = 700 },
};

static void percpu_pool_uses_every_arena(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_of(test, SZ_4K * nr_cpu_ids, HF_POOL_PERCPU);
	unsigned int i;

	for (i = 0; i < nr_cpu_ids; i++)
		hf_must_alloc(test, pool, SZ_4K - 40);
	KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, 1));
	KUNIT_EXPECT_EQ(test, hf_stats(pool).free, 0);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).live_blocks, nr_cpu_ids);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).failures, 1);
}

static void guaranteed_pool_serves_every_size_to_the_limit(struct kunit *test)
{
	const struct hf_workload *load = &guaranteed.workload;
	void **ptr = kunit_kcalloc(test, load->live_bytes, sizeof(*ptr), GFP_KERNEL);
	struct hf_pool_params params = guaranteed;
	size_t size, n;

	KUNIT_ASSERT_NOT_NULL(test, ptr);
	do {
		struct hf_pool *pool = hf_pool_from(test, params);

		for (size = load->min_size; size <= load->max_size; size++) {
			for (n = 0; n < load->live_bytes / size; n++)
				ptr[n] = hf_must_alloc(test, pool, size);
			while (n--)
				hf_pool_free(pool, ptr[n]);
		}
		hf_expect_empty(test, pool);
		params.flags ^= HF_POOL_DEBUG;
	} while (params.flags & HF_POOL_DEBUG);
}

static void undeclared_requests_get_only_spare_room(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_from(test, guaranteed);
	struct hf_pool_params roomy = guaranteed;
	int n;

	KUNIT_EXPECT_EQ(test, hf_stats(pool).max_alloc, 700);
	KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, 9));
	KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, 701));
	KUNIT_EXPECT_NULL(test, hf_pool_alloc_aligned(pool, 100, 32));

	roomy.size = hf_pool_size_for(&guaranteed) + SZ_4K;
	pool = hf_pool_from(test, roomy);
	KUNIT_EXPECT_NOT_NULL(test, hf_pool_alloc(pool, 701));
	KUNIT_EXPECT_NOT_NULL(test, hf_pool_alloc_aligned(pool, 100, 32));
	while (hf_pool_alloc(pool, 1))
		;
	for (n = 0; n < 600; n++)
		hf_must_alloc(test, pool, 10);
}

static void too_small_a_guaranteed_pool_is_refused(struct kunit *test)
{
	struct hf_pool_params params = guaranteed;

	params.name = "small";
	params.size = hf_pool_size_for(&params) - 1;
	KUNIT_EXPECT_EQ(test, PTR_ERR(hf_pool_create(&params)), -EINVAL);
	params.mem = hf_memory(test, params.size + 8) + 7;
	params.size++;
	hf_must_alloc(test, hf_pool_from(test, params), 700);
	params.size = 0;
	KUNIT_EXPECT_EQ(test, PTR_ERR(hf_pool_create(&params)), -EINVAL);
}

static void size_for_refuses_what_it_cannot_promise(struct kunit *test)
{
	static const struct hf_workload bad[] = {
		{ 0, 0, 0 }, { 1000, 0, 100 }, { 1000, 101, 100 }, { 10, 11, 100 },
		{ SIZE_MAX, 1, SIZE_MAX }, { SIZE_MAX, SIZE_MAX, SIZE_MAX },
		{ HF_MAX_REGION, 1, 1 }, { HF_MAX_REGION, 1, HF_MAX_REGION },
	};
	struct hf_pool_params params = *(const struct hf_pool_params *)test->param_value;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(bad); i++) {
		params.workload = bad[i];
		KUNIT_EXPECT_EQ_MSG(test, hf_pool_size_for(&params), 0, "workload %u", i);
	}
	params.workload = guaranteed.workload;
	KUNIT_EXPECT_GT(test, hf_pool_size_for(&params), params.workload.live_bytes);
	params.flags |= 0x8;
	KUNIT_EXPECT_EQ(test, hf_pool_size_for(&params), 0);
}

/* Free blocks as an NMI would over the lock's holder. */
static struct hf_pool *defer_blocks(struct kunit *test, unsigned int pool_flags,
				    bool write_after_free)
{
	struct hf_pool *pool = hf_pool_of(test, SZ_16K, pool_flags);
	void *ptr[DEFERRED], *tried;
	unsigned long flags;
	int i;

	for (i = 0; i < DEFERRED; i++)
		ptr[i] = hf_must_alloc(test, pool, 8);

	flags = hf_lock(&pool->arenas->lock);
	tried = hf_pool_try_alloc(pool, 8);
	for (i = 0; i < DEFERRED; i++)
		hf_pool_free_deferred(pool, ptr[i]);
	hf_pool_free_deferred(pool, ptr[0]);
	if (write_after_free)
		*(void **)ptr[DEFERRED - 2] = ptr[DEFERRED - 2];
	hf_unlock(&pool->arenas->lock, flags);
	irq_work_sync(&pool->drain);

	KUNIT_EXPECT_NULL(test, tried);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).failures, 1);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).bad_frees, 1);
	return pool;
}

static void held_lock_fails_a_try_and_defers_a_free(struct kunit *test)
{
	struct hf_pool *pool = defer_blocks(test, HF_POOL_DEBUG, false);

	hf_pool_free(pool, hf_must_alloc(test, pool, SZ_8K));
	hf_expect_empty(test, pool);
	hf_expect_empty(test, defer_blocks(test, 0, false));
}

static void loop_in_the_deferred_list_is_cut(struct kunit *test)
{
	struct hf_pool *pool = defer_blocks(test, 0, true);

	KUNIT_EXPECT_EQ(test, hf_stats(pool).frees, 2);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).corruptions, 1);
}

static struct kunit_case hf_arenas_cases[] = {
	KUNIT_CASE(percpu_pool_uses_every_arena),
	KUNIT_CASE(guaranteed_pool_serves_every_size_to_the_limit),
	KUNIT_CASE(undeclared_requests_get_only_spare_room),
	KUNIT_CASE(too_small_a_guaranteed_pool_is_refused),
	HF_CASE_FOR_EACH_KIND(size_for_refuses_what_it_cannot_promise),
	KUNIT_CASE(held_lock_fails_a_try_and_defers_a_free),
	KUNIT_CASE(loop_in_the_deferred_list_is_cut),
	{ }
};

HF_SUITE(arenas);
