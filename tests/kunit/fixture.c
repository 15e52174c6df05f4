// SPDX-License-Identifier: GPL-2.0-only
#include <linux/kasan.h>
#include <linux/vmalloc.h>

#include "../../halffit_pool.h"
#include "fixture.h"

#define HF_FIXTURE_MAX	40

struct hf_fixture {
	unsigned int nr_pools;
	struct hf_pool *pools[HF_FIXTURE_MAX];
	void *mem;
};

int hf_fixture_init(struct kunit *test)
{
	test->priv = kunit_kzalloc(test, sizeof(struct hf_fixture), GFP_KERNEL);
	return test->priv ? 0 : -ENOMEM;
}

void hf_fixture_exit(struct kunit *test)
{
	struct hf_fixture *fixture = test->priv;
	struct hf_arena *arena;

	while (fixture && fixture->nr_pools) {
		struct hf_pool *pool = fixture->pools[--fixture->nr_pools];

		/* Write off what the case left live, or could not free. */
		irq_work_sync(&pool->drain);
		for (arena = pool->arenas; arena < pool->arenas + pool->nr_arenas; arena++)
			arena->heap.frees = arena->heap.allocs;
		KUNIT_EXPECT_EQ(test, hf_pool_destroy(pool), 0);
	}
	if (fixture)
		vfree(fixture->mem);
}

/* One region for each case. */
void *hf_memory(struct kunit *test, size_t size)
{
	struct hf_fixture *fixture = test->priv;

	KUNIT_ASSERT_NULL(test, fixture->mem);
	fixture->mem = vzalloc(size);
	KUNIT_ASSERT_NOT_NULL(test, fixture->mem);
	return fixture->mem;
}

struct hf_pool *hf_pool_from(struct kunit *test, struct hf_pool_params params)
{
	struct hf_fixture *fixture = test->priv;
	struct hf_pool *pool;

	KUNIT_ASSERT_LT(test, fixture->nr_pools, HF_FIXTURE_MAX);
	params.name = params.name ?: "kunit";
	pool = hf_pool_create(&params);
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, pool);
	fixture->pools[fixture->nr_pools++] = pool;
	return pool;
}

struct hf_pool *hf_pool_of(struct kunit *test, size_t size, unsigned int flags)
{
	return hf_pool_from(test, (struct hf_pool_params){ .size = size, .flags = flags });
}

void *hf_must_alloc(struct kunit *test, struct hf_pool *pool, size_t size)
{
	void *ptr = hf_pool_alloc(pool, size);

	KUNIT_ASSERT_NOT_NULL_MSG(test, ptr, "%zu bytes", size);
	/* Cases look outside their blocks, which __malloc says nobody does. */
	OPTIMIZER_HIDE_VAR(ptr);
	return ptr;
}

void hf_fill(struct hf_pool *pool)
{
	while (hf_pool_alloc(pool, hf_stats(pool).max_alloc))
		;
}

struct hf_pool_stats hf_stats(struct hf_pool *pool)
{
	struct hf_pool_stats stats;

	hf_pool_get_stats(pool, &stats);
	return stats;
}

void hf_expect_empty(struct kunit *test, struct hf_pool *pool)
{
	struct hf_pool_stats stats = hf_stats(pool);

	KUNIT_EXPECT_EQ(test, stats.used, 0);
	KUNIT_EXPECT_EQ(test, stats.live_blocks, 0);
	KUNIT_EXPECT_EQ(test, stats.free, stats.capacity);
	KUNIT_EXPECT_EQ(test, hf_pool_check(pool), 0);
}

void hf_scribble(void *ptr, int byte, size_t bytes)
{
	kasan_disable_current();
	memset(ptr, byte, bytes);
	kasan_enable_current();
}
