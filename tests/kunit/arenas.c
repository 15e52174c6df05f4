// SPDX-License-Identifier: GPL-2.0-only
/* Pools of several arenas, and the sizes that are proven. */

#include "../../pool/internal.h"
#include "kinds.h"

static const struct hf_pool_params guaranteed = {
	.flags = HF_POOL_GUARANTEED,
	.workload = { .live_bytes = 6000, .min_size = 10, .max_size = 700 },
};

static void percpu_pool_uses_every_arena(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_of(test, SZ_4K * num_present_cpus(), HF_POOL_PERCPU);
	unsigned int i;

	hf_leaves_blocks_live(test);
	for (i = 0; i < num_present_cpus(); i++)
		hf_must_alloc(test, pool, SZ_4K - 40);
	KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, 1));
	KUNIT_EXPECT_EQ(test, hf_stats(pool).free, 0);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).live_blocks, num_present_cpus());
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

	hf_leaves_blocks_live(test);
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

	hf_leaves_blocks_live(test);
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

	params.flags &= ~HF_POOL_DMA;
	params.classes = NULL;
	params.nr_classes = 0;
	for (i = 0; i < ARRAY_SIZE(bad); i++) {
		params.workload = bad[i];
		KUNIT_EXPECT_EQ_MSG(test, hf_pool_size_for(&params), 0, "workload %u", i);
	}
	params.workload = guaranteed.workload;
	KUNIT_EXPECT_GT(test, hf_pool_size_for(&params), params.workload.live_bytes);
	params.flags |= 0x8000;
	KUNIT_EXPECT_EQ(test, hf_pool_size_for(&params), 0);
}

/* The proof of a plain pool's size counts an aligned request, and a trimmed block, in full. */
static void proven_size_covers_trimmed_and_aligned_blocks(struct kunit *test)
{
	struct hf_pool_params params = { .workload = { 3000, 1500, 1500 } };
	struct hf_pool *pool = hf_pool_of(test, hf_pool_size_for(&params), 0);
	void *ptr = hf_pool_realloc(pool, hf_must_alloc(test, pool, 1500), 64);

	hf_leaves_blocks_live(test);
	hf_must_alloc(test, pool, 1500);
	hf_pool_free(pool, ptr);
	hf_must_alloc(test, pool, 1500);

	params.workload = (struct hf_workload){ 512, 256, 256 };
	pool = hf_pool_of(test, hf_pool_size_for(&params), 0);
	ptr = hf_pool_alloc_aligned(pool, 192, 64);
	KUNIT_ASSERT_NOT_NULL(test, ptr);
	hf_must_alloc(test, pool, 256);
	hf_pool_free(pool, ptr);
	hf_must_alloc(test, pool, 256);
}

/* If a borrower took the lock of a full arena, this would deadlock. */
static void borrowing_passes_over_a_full_arena(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_of(test, SZ_4K * num_present_cpus(), HF_POOL_PERCPU);
	struct hf_arena *other;
	unsigned long flags;
	void *ptr;

	if (num_present_cpus() < 2)
		kunit_skip(test, "needs two CPUs");
	hf_leaves_blocks_live(test);
	hf_fill(pool);
	local_irq_save(flags);
	other = pool->shares[!pool->by_cpu[smp_processor_id()]->arena.index].arena;
	/* Below lockdep, which would take two arenas' locks for one. */
	arch_spin_lock(&other->lock.raw.raw_lock);
	ptr = hf_pool_alloc(pool, 1);
	arch_spin_unlock(&other->lock.raw.raw_lock);
	local_irq_restore(flags);
	KUNIT_EXPECT_NULL(test, ptr);
}

static struct kunit_case hf_arenas_cases[] = {
	KUNIT_CASE(percpu_pool_uses_every_arena),
	KUNIT_CASE(guaranteed_pool_serves_every_size_to_the_limit),
	KUNIT_CASE(undeclared_requests_get_only_spare_room),
	KUNIT_CASE(too_small_a_guaranteed_pool_is_refused),
	HF_CASE_FOR_EACH_KIND(size_for_refuses_what_it_cannot_promise),
	KUNIT_CASE(proven_size_covers_trimmed_and_aligned_blocks),
	KUNIT_CASE(borrowing_passes_over_a_full_arena),
	{ }
};

HF_SUITE(arenas);
