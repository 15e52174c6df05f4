// SPDX-License-Identifier: GPL-2.0-only
#include <linux/dma-mapping.h>
#include <linux/kasan.h>
#include <linux/shrinker.h>
#include <linux/vmalloc.h>

#include "../../pool/log/log.h"
#include "fixture.h"

#define HF_FIXTURE_MAX	40

struct hf_fixture {
	unsigned int nr_pools;
	struct hf_pool *pools[HF_FIXTURE_MAX];
	void *mem;
	struct device *dev;
	bool leaves_blocks_live;
};

int hf_fixture_init(struct kunit *test)
{
	test->priv = kunit_kzalloc(test, sizeof(struct hf_fixture), GFP_KERNEL);
	return test->priv ? 0 : -ENOMEM;
}

void hf_skip_unless(struct kunit *test, bool present, const char *option)
{
	if (present)
		return;
	/* A skip would hide what has failed before it. */
	KUNIT_ASSERT_NE(test, (int)test->status, (int)KUNIT_FAILURE);
	kunit_skip(test, "needs %s", option);
}

void hf_leaves_blocks_live(struct kunit *test)
{
	struct hf_fixture *fixture = test->priv;

	fixture->leaves_blocks_live = true;
}

/* Forget what a case left live, or could not free. */
static void hf_write_off(struct hf_pool *pool)
{
	struct hf_share *share;

	for (share = pool->shares; share < hf_shares_end(pool); share++) {
		if (hf_is_class(share->arena))
			share->arena->used = 0;
		share->arena->frees = share->arena->allocs;
	}
}

/* Whether the log has had the line for a failed request, once the pool has settled. */
bool hf_logged_a_failure(struct hf_pool *pool)
{
	unsigned long lines;
	unsigned int n;

	hf_settle(pool);
	lines = pool->log->logged;
	for (n = 0; n < pool->nr_classes; n++)
		lines |= pool->classes[n].log->logged;
	return lines;
}

/* Run the shrinker as drop_caches does, for all pools. Returns the pages that it reports. */
unsigned long hf_scan(struct hf_pool *pool)
{
	struct shrinker *shrinker = pool->growth->shrinker;
	struct shrink_control sc = { .gfp_mask = GFP_KERNEL };
	unsigned long pages;

	sc.nr_to_scan = 2 * shrinker->count_objects(shrinker, &sc);
	pages = sc.nr_to_scan ? shrinker->scan_objects(shrinker, &sc) : 0;
	return pages == SHRINK_STOP ? 0 : pages;
}

/* The segment that holds @ptr, found without the index. */
struct hf_segment *hf_segment_of(struct hf_pool *pool, const void *ptr)
{
	struct hf_region *region;
	unsigned int n;

	list_for_each_entry(region, &pool->regions.list, list)
		for (n = 0; n < region->nr_segments; n++)
			if (hf_segment_contains(region->segments[n], ptr))
				return region->segments[n];
	return NULL;
}

/* Grow a pool with max_bytes to @regions a page at a time, as it would on fragmented memory. */
void hf_add_pages(struct kunit *test, struct hf_pool *pool, unsigned int regions)
{
	while (hf_stats(pool).regions < regions) {
		pool->regions.max_bytes = pool->regions.bytes + PAGE_SIZE;
		KUNIT_ASSERT_EQ(test, hf_pool_grow(pool), 0);
	}
}

void hf_fixture_exit(struct kunit *test)
{
	struct hf_fixture *fixture = test->priv;

	while (fixture && fixture->nr_pools) {
		struct hf_pool *pool = fixture->pools[--fixture->nr_pools];

		hf_settle(pool);
		if (!fixture->leaves_blocks_live && test->status != KUNIT_SKIPPED)
			KUNIT_EXPECT_EQ_MSG(test, hf_stats(pool).live_blocks, 0,
					    "%s has leaked", test->name);
		hf_write_off(pool);
		KUNIT_EXPECT_EQ(test, hf_pool_destroy(pool), 0);
	}
	if (fixture && fixture->dev)
		root_device_unregister(fixture->dev);
	if (fixture)
		vfree(fixture->mem);
}

/* One device for each case, which can do DMA if the kernel can. */
struct device *hf_device(struct kunit *test)
{
	struct hf_fixture *fixture = test->priv;
	struct device *dev = fixture->dev ?: root_device_register("halffit-kunit");

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, dev);
	fixture->dev = dev;
	dma_coerce_mask_and_coherent(dev, DMA_BIT_MASK(32));
	return dev;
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
	if (params.max_bytes || params.max_regions > 1)
		HF_NEEDS(test, GROWTH);
	if (params.flags & HF_POOL_DEBUG)
		HF_NEEDS(test, DEBUG);
	if (params.flags & HF_POOL_DMA) {
		HF_NEEDS(test, DMA);
		hf_skip_unless(test, IS_ENABLED(CONFIG_HAS_DMA), "CONFIG_HAS_DMA");
		params.dev = hf_device(test);
	}
	pool = hf_pool_create(&params);
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, pool);
	fixture->pools[fixture->nr_pools++] = pool;
	return pool;
}

struct hf_pool *hf_pool_of(struct kunit *test, size_t size, unsigned int flags)
{
	return hf_pool_from(test, (struct hf_pool_params){ .size = size, .flags = flags });
}

/* Create a pool and destroy it again. */
long hf_create_error(struct hf_pool_params params)
{
	struct hf_pool *pool = hf_pool_create(&params);

	hf_pool_destroy(pool);
	return PTR_ERR_OR_ZERO(pool);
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
