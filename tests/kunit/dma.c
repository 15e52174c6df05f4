// SPDX-License-Identifier: GPL-2.0-only
/* HF_POOL_DMA. The guest tests move real data with a real device. */
#include <linux/dma-mapping.h>

#include "../../pool/regions/regions.h"
#include "fixture.h"

static void flag_needs_dma_a_device_and_no_region(struct kunit *test)
{
	struct device *dev = hf_device(test);

	HF_NEEDS(test, DMA);
	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_4K, NULL, HF_POOL_DMA), -EINVAL);
	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_4K, hf_memory(test, SZ_4K), HF_POOL_DMA, .dev = dev),
			-EINVAL);
	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_4K, NULL, HF_POOL_DMA, .dev = dev),
			IS_ENABLED(CONFIG_HAS_DMA) ? 0 : -EINVAL);
	dev->coherent_dma_mask = 0;
	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_4K, NULL, HF_POOL_DMA, .dev = dev), -EINVAL);
}

static void other_pools_have_no_dma_address(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_from(test, (struct hf_pool_params){
		.size = SZ_4K, .dev = hf_device(test) });
	dma_addr_t dma = 0;

	hf_leaves_blocks_live(test);
	KUNIT_EXPECT_NULL(test, hf_pool_dma_alloc(pool, 8, 0, &dma));
	KUNIT_EXPECT_EQ(test, dma, DMA_MAPPING_ERROR);
	hf_expect_empty(test, pool);
	KUNIT_EXPECT_EQ(test, hf_pool_dma_addr(pool, hf_must_alloc(test, pool, 8)),
			DMA_MAPPING_ERROR);
}

static void sixteen_pages_take_sixteen_pages(struct kunit *test)
{
	static const struct hf_class pages = { PAGE_SIZE, 16, PAGE_SIZE };
	struct hf_pool_params params = {
		.flags = HF_POOL_DMA | HF_POOL_GUARANTEED, .classes = &pages, .nr_classes = 1,
	};
	struct hf_pool *pool = hf_pool_from(test, params);
	void *first = hf_must_alloc(test, pool, PAGE_SIZE), *ptr;
	dma_addr_t start = hf_pool_dma_addr(pool, first);
	unsigned int n;

	hf_leaves_blocks_live(test);
	KUNIT_EXPECT_EQ(test, hf_pool_size_for(&params), 16 * PAGE_SIZE);
	KUNIT_EXPECT_EQ(test, start & (PAGE_SIZE - 1), 0);
	for (n = 1; n < 16; n++) {
		ptr = hf_must_alloc(test, pool, PAGE_SIZE);
		KUNIT_EXPECT_EQ(test, hf_pool_dma_addr(pool, ptr + 1), start + n * PAGE_SIZE + 1);
	}
	KUNIT_EXPECT_EQ(test, hf_pool_dma_addr(pool, first - 1), DMA_MAPPING_ERROR);
	KUNIT_EXPECT_EQ(test, hf_pool_dma_addr(pool, ptr + PAGE_SIZE), DMA_MAPPING_ERROR);
}

/* Unlike vmalloc(), the page allocator leaves no gap between two regions. */
static void regions_that_touch_are_told_apart(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_from(test, (struct hf_pool_params){
		.flags = HF_POOL_DMA | HF_POOL_GUARANTEED, CLASSES({ PAGE_SIZE, 1, PAGE_SIZE }),
		.max_regions = HF_MAX_SHARED_REGIONS });
	struct hf_region *region, *other;
	unsigned int n, touching = 0;

	for (n = 1; n < HF_MAX_SHARED_REGIONS; n++)
		KUNIT_ASSERT_EQ(test, hf_pool_grow(pool), 0);
	list_for_each_entry(region, &pool->regions.list, list)
		list_for_each_entry(other, &pool->regions.list, list)
			touching += other->mem == region->mem + PAGE_SIZE;
	hf_skip_unless(test, touching, "a region that starts where another ends");

	list_for_each_entry(region, &pool->regions.list, list) {
		KUNIT_EXPECT_EQ(test, hf_pool_dma_addr(pool, region->mem), region->dma);
		KUNIT_EXPECT_EQ(test, hf_pool_dma_addr(pool, region->mem + PAGE_SIZE - 1),
				region->dma + PAGE_SIZE - 1);
	}
}

static void too_large_a_region_fails_and_holds_nothing(struct kunit *test)
{
	struct device *dev = hf_device(test);
	unsigned int references = kref_read(&dev->kobj.kref);

	hf_pool_of(test, SZ_4K, HF_POOL_DMA);
	KUNIT_EXPECT_EQ(test, kref_read(&dev->kobj.kref), references + 1);
	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_4K, NULL, HF_POOL_DMA, .dev = dev), 0);
	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_1G, NULL, HF_POOL_DMA, .dev = dev), -ENOMEM);
	KUNIT_EXPECT_EQ(test, kref_read(&dev->kobj.kref), references + 1);
}

static void dma_alloc_aligns_the_address_of_the_device(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_of(test, SZ_256K, HF_POOL_DMA);
	dma_addr_t dma;
	size_t align;
	void *ptr;

	/* As behind an IOMMU, the two addresses agree only within a page. */
	pool->heap->first.segment.dma_offset += 3 * PAGE_SIZE;
	pool->heap->first.member.dma_offset += 3 * PAGE_SIZE;
	for (align = 0; align <= SZ_128K; align = align * 2 ?: 1) {
		ptr = hf_pool_dma_alloc(pool, 100, align, &dma);
		KUNIT_EXPECT_NOT_NULL(test, ptr);
		KUNIT_EXPECT_EQ(test, dma, hf_pool_dma_addr(pool, ptr));
		KUNIT_EXPECT_TRUE(test, IS_ALIGNED(dma, max_t(size_t, align, HF_POOL_ALIGN)));
		hf_pool_free(pool, ptr);
	}
	hf_expect_empty(test, pool);
}

static void dma_alloc_that_fails_gives_no_address(struct kunit *test)
{
	static const size_t bad[][2] = { { 0, 0 }, { SZ_1M, 0 }, { 8, 24 }, { 8, SZ_1M } };
	struct hf_pool *pool = hf_pool_of(test, SZ_4K, HF_POOL_DMA);
	dma_addr_t dma;
	unsigned int n;

	for (n = 0; n < ARRAY_SIZE(bad); n++) {
		dma = 0;
		KUNIT_EXPECT_NULL(test, hf_pool_dma_alloc(pool, bad[n][0], bad[n][1], &dma));
		KUNIT_EXPECT_EQ(test, dma, DMA_MAPPING_ERROR);
	}
	KUNIT_EXPECT_EQ(test, hf_stats(pool).failures, 3);
}

static struct kunit_case hf_dma_cases[] = {
	KUNIT_CASE(flag_needs_dma_a_device_and_no_region),
	KUNIT_CASE(other_pools_have_no_dma_address),
	KUNIT_CASE(sixteen_pages_take_sixteen_pages),
	KUNIT_CASE(regions_that_touch_are_told_apart),
	KUNIT_CASE(too_large_a_region_fails_and_holds_nothing),
	KUNIT_CASE(dma_alloc_aligns_the_address_of_the_device),
	KUNIT_CASE(dma_alloc_that_fails_gives_no_address),
	{ }
};

HF_SUITE(dma);
