// SPDX-License-Identifier: GPL-2.0-only
/* Giving regions back. The guests add real memory pressure, a second CPU and devices. */
#include <linux/delay.h>
#include <linux/dma-mapping.h>

#include "../../pool/regions/regions.h"
#include "kinds.h"

static struct hf_pool *shrinking(struct kunit *test, struct hf_pool_params params, size_t max_bytes)
{
	params.flags |= HF_POOL_SHRINK;
	params.max_regions = 0;
	params.max_bytes = max_bytes;
	return hf_pool_from(test, params);
}

static struct hf_pool *shrinking_heap(struct kunit *test, size_t max_bytes)
{
	return shrinking(test, (struct hf_pool_params){ .size = SZ_64K }, max_bytes);
}

/* Allocate up to @count blocks, of which each holds a link to the one before. */
static void **burst(struct hf_pool *pool, size_t size, size_t count)
{
	void **last = NULL, **block;

	while (count-- && (block = hf_pool_alloc_or_grow(pool, size, 0, GFP_KERNEL))) {
		*block = last;
		last = block;
	}
	hf_settle(pool);
	return last;
}

static size_t free_burst(struct hf_pool *pool, void **block)
{
	size_t count = 0;
	void **next;

	for (; block; block = next, count++) {
		next = *block;
		hf_pool_free(pool, block);
	}
	return count;
}

/* Free a burst, but for one block in a region that growth has added. Returns that block. */
static void **free_all_but_one(struct hf_pool *pool, void **block)
{
	void **next;

	/* A class goes back to its first region if a refill has overtaken the burst. */
	for (; hf_segment_of(pool, block)->region->initial; block = next) {
		next = *block;
		hf_pool_free(pool, block);
	}
	free_burst(pool, *block);
	return block;
}

static void flag_needs_max_bytes(struct kunit *test)
{
	struct hf_pool_params params = DECLARED({ 64, 8 });
	size_t size = hf_pool_size_for(&params);

	HF_NEEDS(test, GROWTH);
	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_4K, NULL, HF_POOL_SHRINK), -EINVAL);
	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_4K, NULL, HF_POOL_SHRINK, .max_regions = 4), -EINVAL);
	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_4K, NULL, HF_POOL_SHRINK, .max_bytes = SZ_4K), 0);
	params.flags |= HF_POOL_SHRINK;
	KUNIT_EXPECT_EQ(test, hf_pool_size_for(&params), size);
}

static void shrink_releases_all_that_max_bytes_has_added(struct kunit *test)
{
	struct hf_pool_params params = hf_params_of_kind(test);
	struct hf_pool *pool = hf_pool_from(test, params);
	struct hf_pool_stats before = hf_stats(pool), grown, after;

	free_burst(pool, burst(pool, 1000, 450));
	grown = hf_stats(pool);
	if (!params.max_bytes) {
		KUNIT_EXPECT_EQ(test, hf_pool_shrink(pool), 0);
		KUNIT_EXPECT_EQ(test, hf_stats(pool).regions, grown.regions);
		return;
	}
	KUNIT_ASSERT_GT(test, grown.regions, 1);
	KUNIT_EXPECT_EQ(test, hf_pool_shrink(pool), grown.region_bytes - before.region_bytes);
	after = hf_stats(pool);
	KUNIT_EXPECT_EQ(test, after.regions, 1);
	KUNIT_EXPECT_EQ(test, after.capacity, before.capacity);
	KUNIT_EXPECT_EQ(test, after.allocs, grown.allocs);
	KUNIT_EXPECT_EQ(test, after.peak_used, grown.peak_used);
	KUNIT_EXPECT_EQ(test, free_burst(pool, burst(pool, 1000, 300)), 300);
	hf_expect_empty(test, pool);
}

static void live_block_keeps_its_region_and_stale_pointer_is_refused(struct kunit *test)
{
	struct hf_pool *pool = shrinking(test, hf_params_of_kind(test), SZ_2M);
	void **last = free_all_but_one(pool, burst(pool, 1000, 1000));

	*last = pool;
	KUNIT_EXPECT_GT(test, hf_pool_shrink(pool), 0);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).regions, 2);
	KUNIT_EXPECT_PTR_EQ(test, *last, (void *)pool);
	hf_pool_free(pool, last);
	KUNIT_EXPECT_GT(test, hf_pool_shrink(pool), 0);

	KUNIT_EXPECT_FALSE(test, hf_pool_contains(pool, last));
	KUNIT_EXPECT_EQ(test, hf_pool_dma_addr(pool, last), DMA_MAPPING_ERROR);
	KUNIT_EXPECT_EQ(test, hf_pool_usable_size(pool, last), 0);
	KUNIT_EXPECT_NULL(test, hf_pool_realloc(pool, last, 10));
	hf_pool_free(pool, last);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).bad_frees, 2);
	hf_expect_empty(test, pool);
}

static void deferred_block_keeps_its_region(struct kunit *test)
{
	struct hf_pool *pool = shrinking_heap(test, SZ_1M);
	void *ptr = hf_pool_alloc_or_grow(pool, SZ_128K, 0, GFP_KERNEL);
	unsigned long flags;

	hf_settle(pool);
	/* With its work ended, the pool finishes no deferred free. */
	WRITE_ONCE(pool->work.ended, true);
	flags = hf_lock_irqsave(&pool->heap->arena.lock);
	hf_pool_free_deferred(pool, ptr);
	hf_unlock_irqrestore(&pool->heap->arena.lock, flags);
	hf_settle(pool);
	hf_pool_shrink(pool);
	KUNIT_EXPECT_TRUE(test, hf_pool_contains(pool, ptr));
	WRITE_ONCE(pool->work.ended, false);
	schedule_work(&pool->work.finish);
	hf_settle(pool);
	hf_pool_shrink(pool);
	KUNIT_EXPECT_FALSE(test, hf_pool_contains(pool, ptr));
}

static void class_and_heap_keep_their_reserve(struct kunit *test)
{
	struct hf_pool *class = shrinking(test, DECLARED({ 1024, 64 }), SZ_4M);
	struct hf_pool *heap = shrinking_heap(test, SZ_4M);
	unsigned int n;

	hf_leaves_blocks_live(test);
	for (n = 0; n < 63; n++) {
		hf_must_alloc(test, class, 1000);
		hf_must_alloc(test, heap, 1000);
	}
	for (n = 0; n < 8; n++) {
		hf_settle(class);
		hf_settle(heap);
		KUNIT_ASSERT_EQ(test, hf_pool_grow(class), 0);
		KUNIT_ASSERT_EQ(test, hf_pool_grow(heap), 0);
	}
	hf_pool_shrink(class);
	hf_pool_shrink(heap);
	KUNIT_EXPECT_EQ(test, hf_stats(class).free, 1024 + PAGE_ALIGN(SZ_32K));
	KUNIT_EXPECT_EQ(test, hf_stats(heap).regions, 2);
	KUNIT_EXPECT_GE(test, hf_stats(heap).max_alloc, SZ_32K - HF_TAG_BYTES);
}

/* One corrupt length, while the first region is too full to hold the reserve. */
static void ordinary_step_replaces_an_oversized_reserve(struct kunit *test)
{
	struct hf_pool *pool = shrinking_heap(test, SZ_4M);
	size_t before;

	hf_leaves_blocks_live(test);
	KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, 3 * SZ_1M));
	hf_settle(pool);
	hf_must_alloc(test, pool, 60 * SZ_1K);
	hf_settle(pool);
	before = hf_stats(pool).region_bytes;
	KUNIT_ASSERT_GT(test, before, 3 * SZ_1M);
	KUNIT_EXPECT_EQ(test, hf_pool_shrink(pool), before - SZ_64K - PAGE_ALIGN(SZ_32K + 32));
	KUNIT_EXPECT_EQ(test, hf_stats(pool).region_bytes, SZ_64K + PAGE_ALIGN(SZ_32K + 32));
}

static void rising_block_is_served_up_to_the_limit(struct kunit *test)
{
	struct hf_pool *pool = shrinking_heap(test, SZ_8M);
	size_t size;

	for (size = 1000; size < SZ_8M - SZ_128K; size += size / 10) {
		void *ptr = hf_pool_alloc_or_grow(pool, size, 0, GFP_KERNEL);

		KUNIT_ASSERT_NOT_NULL_MSG(test, ptr, "%zu bytes", size);
		hf_pool_free(pool, ptr);
	}
	KUNIT_EXPECT_EQ(test, hf_stats(pool).failures, 0);
}

static void emptied_pool_serves_what_a_new_one_would(struct kunit *test)
{
	struct hf_pool *pool = shrinking_heap(test, SZ_4M);
	size_t size = SZ_4M - SZ_64K - PAGE_SIZE;

	hf_leaves_blocks_live(test);
	free_burst(pool, burst(pool, 1500, SIZE_MAX));
	hf_pool_free(pool, hf_pool_alloc_or_grow(pool, size, 0, GFP_KERNEL));
	KUNIT_EXPECT_EQ(test, hf_stats(pool).failures, 1);

	hf_pool_shrink(pool);
	free_burst(pool, burst(pool, 1500, SIZE_MAX));
	hf_settle_after_retry(pool);
	KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, size));
	hf_settle(pool);
	hf_must_alloc(test, pool, size);
}

struct racer {
	struct work_struct work;
	struct hf_pool *pool;
};

static void race_to_shrink(struct work_struct *work)
{
	hf_pool_shrink(container_of(work, struct racer, work)->pool);
}

/* The request finds the pool at its limit, and its idle regions waiting for a grace period. */
static void request_takes_the_room_that_another_context_is_making(struct kunit *test)
{
	struct hf_pool *pool = shrinking_heap(test, SZ_4M);
	struct racer *racer = kunit_kzalloc(test, sizeof(*racer), GFP_KERNEL);
	void *ptr;

	KUNIT_ASSERT_NOT_NULL(test, racer);
	free_burst(pool, burst(pool, 1500, SIZE_MAX));
	racer->pool = pool;
	INIT_WORK(&racer->work, race_to_shrink);
	queue_work(system_long_wq, &racer->work);
	while (hf_stats(pool).regions > 1 && work_busy(&racer->work))
		usleep_range(100, 200);
	ptr = hf_pool_alloc_or_grow(pool, 3 * SZ_1M, 0, GFP_KERNEL);
	flush_work(&racer->work);
	KUNIT_EXPECT_NOT_NULL(test, ptr);
	hf_pool_free(pool, ptr);
}

static void scan_has_freed_what_it_reports(struct kunit *test)
{
	struct hf_pool *pool = shrinking_heap(test, SZ_4M);
	size_t grown;

	free_burst(pool, burst(pool, 1500, 2000));
	grown = hf_stats(pool).region_bytes;
	KUNIT_EXPECT_EQ(test, hf_scan(pool), PFN_DOWN(grown - SZ_64K));
	KUNIT_EXPECT_EQ(test, pool->regions.leaving, 0);
}

/* A reader of debugfs holds pool->mutex for its whole walk. */
static void walk_keeps_only_the_region_that_it_is_in(struct kunit *test)
{
	struct hf_pool *pool = shrinking_heap(test, SZ_4M);

	free_burst(pool, burst(pool, 1500, 2000));
	mutex_lock(&pool->mutex);
	pool->regions.visited = list_last_entry(&pool->regions.list, struct hf_region, list);
	hf_scan(pool);
	pool->regions.visited = NULL;
	mutex_unlock(&pool->mutex);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).regions, 2);
}

static void request_that_races_with_scans_is_served_by_its_third_try(struct kunit *test)
{
	struct hf_pool *pool = shrinking_heap(test, SZ_4M);
	unsigned int tries;
	void *ptr = NULL;

	for (tries = 1; tries <= 3; tries++) {
		ptr = hf_pool_alloc(pool, 300 * SZ_1K);
		if (ptr)
			break;
		hf_settle(pool);
		hf_scan(pool);
	}
	KUNIT_EXPECT_EQ(test, tries, 3);
	/* A region that has been used waits for nothing. */
	hf_pool_free(pool, ptr);
	hf_scan(pool);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).regions, 1);
}

static void scan_takes_an_oversized_reserve_and_the_refill_follows(struct kunit *test)
{
	struct hf_pool *pool = shrinking_heap(test, SZ_4M);
	/* Whatever the page size, this block leaves no room for the pin in its region. */
	void *large = hf_pool_alloc_or_grow(pool, 3 * SZ_1M - SZ_1K, 0, GFP_KERNEL);
	void *pin = hf_must_alloc(test, pool, 60 * SZ_1K);

	KUNIT_EXPECT_TRUE(test, hf_segment_of(pool, pin)->region->initial);
	hf_pool_free(pool, large);
	hf_settle(pool);
	hf_scan(pool);
	hf_settle(pool);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).region_bytes, SZ_64K + PAGE_ALIGN(SZ_32K + 32));
	hf_pool_free(pool, pin);
}

static void short_lived_slots_leave_the_added_regions(struct kunit *test)
{
	struct hf_pool *pool = shrinking(test, DECLARED({ 1500, 64 }), SZ_16M);
	void **ptr = kunit_kcalloc(test, 2000, sizeof(*ptr), GFP_KERNEL);
	unsigned int n;

	KUNIT_ASSERT_NOT_NULL(test, ptr);
	for (n = 0; n < 2000; n++)
		ptr[n] = hf_pool_alloc_or_grow(pool, 1500, 0, GFP_KERNEL);
	hf_settle(pool);
	for (n = 0; n < 2000; n++)
		hf_pool_free(pool, xchg(&ptr[n], NULL));
	for (n = 0; n < 64; n++) {
		hf_pool_free(pool, xchg(&ptr[n % 16], hf_must_alloc(test, pool, 1500)));
		if (n % 16 == 15)
			hf_pool_shrink(pool);
	}
	KUNIT_EXPECT_EQ(test, hf_stats(pool).regions, 1);
	for (n = 0; n < 16; n++)
		hf_pool_free(pool, ptr[n]);
}

static void without_the_flag_every_region_stays(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_from(test, (struct hf_pool_params){
		.size = SZ_64K, .max_bytes = SZ_1M });

	free_burst(pool, burst(pool, 1500, SIZE_MAX));
	KUNIT_EXPECT_NULL(test, hf_pool_alloc_or_grow(pool, SZ_512K, 0, GFP_KERNEL));
	hf_settle(pool);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).region_bytes, SZ_1M);
}

static void request_that_would_not_fit_anyway_releases_nothing(struct kunit *test)
{
	struct hf_pool *pool = shrinking_heap(test, SZ_1M);
	void **last = burst(pool, 1500, 500);
	size_t before;

	hf_leaves_blocks_live(test);
	free_burst(pool, *last);
	before = hf_stats(pool).region_bytes;
	KUNIT_EXPECT_NULL(test, hf_pool_alloc_or_grow(pool, 950 * SZ_1K, 0, GFP_KERNEL));
	hf_settle(pool);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).region_bytes, before);
}

static void one_class_gets_what_another_has_freed(struct kunit *test)
{
	struct hf_pool *pool = shrinking(test, DECLARED({ 256, 16 }, { 1024, 16 }), SZ_2M);

	free_burst(pool, burst(pool, 256, SIZE_MAX));
	KUNIT_EXPECT_EQ(test, free_burst(pool, burst(pool, 1024, 1000)), 1000);
}

static void refill_takes_no_other_reserve(struct kunit *test)
{
	struct hf_pool_params params = DECLARED({ PAGE_SIZE / 2, 2 }, { PAGE_SIZE, 2 });
	struct hf_pool *pool = shrinking(test, params, 5 * PAGE_SIZE);

	hf_leaves_blocks_live(test);
	/* Each of the two pages that growth may add becomes a class's reserve. */
	burst(pool, PAGE_SIZE / 2, 2);
	burst(pool, PAGE_SIZE, 2);
	KUNIT_ASSERT_EQ(test, hf_stats(pool).regions, 3);
	burst(pool, PAGE_SIZE, 1);
	KUNIT_EXPECT_EQ(test, pool->classes[0].supply.count, 4);
	KUNIT_EXPECT_EQ(test, pool->classes[1].supply.count, 3);

	/* A request that would fail does take it. */
	KUNIT_EXPECT_NOT_NULL(test, burst(pool, PAGE_SIZE, 1));
	KUNIT_EXPECT_EQ(test, pool->classes[0].supply.count, 2);
}

static void refill_leaves_a_region_that_waits_for_its_request(struct kunit *test)
{
	struct hf_pool_params params = DECLARED({ PAGE_SIZE, 2 });
	struct hf_pool *pool;
	void *ptr;

	/* The request needs both pages that growth may add, and the class's reserve has one. */
	hf_leaves_blocks_live(test);
	params.spare_bytes = PAGE_SIZE;
	pool = shrinking(test, params, 5 * PAGE_SIZE);
	burst(pool, PAGE_SIZE, 2);
	KUNIT_EXPECT_NULL(test, hf_pool_alloc(pool, PAGE_SIZE + 100));
	hf_settle_after_retry(pool);
	hf_settle_after_retry(pool);
	ptr = hf_must_alloc(test, pool, PAGE_SIZE + 100);
	hf_pool_free(pool, ptr);
}

/* The limit leaves a fragmented heap less than its reserve. */
static void remainder_below_the_limit_is_added_only_once(struct kunit *test)
{
	struct hf_pool *pool = shrinking_heap(test, SZ_64K + PAGE_SIZE);
	void *first = hf_must_alloc(test, pool, 30 * SZ_1K);

	if (PAGE_SIZE >= SZ_32K)
		kunit_skip(test, "a page would hold the reserve");
	hf_leaves_blocks_live(test);
	hf_must_alloc(test, pool, 4 * SZ_1K);
	hf_pool_free(pool, first);
	hf_settle(pool);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).regions, 2);
	hf_scan(pool);
	hf_settle_after_retry(pool);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).regions, 1);
}

static void reset_peaks_keeps_what_is_in_use(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_of_kind(test);

	hf_leaves_blocks_live(test);
	hf_must_alloc(test, pool, 100);
	hf_pool_free(pool, hf_must_alloc(test, pool, 1000));
	KUNIT_EXPECT_NULL(test, hf_pool_alloc_aligned(pool, 2000, 3));
	KUNIT_EXPECT_GT(test, hf_stats(pool).peak_used, hf_stats(pool).used);
	hf_pool_reset_peaks(pool);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).peak_used, hf_stats(pool).used);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).peak_request, 0);
	hf_must_alloc(test, pool, 20);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).peak_used, hf_stats(pool).used);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).peak_request, 20);
}

/* Enough regions for three levels of the index, released in an order of their own. */
static void index_finds_exactly_the_regions_that_are_left(struct kunit *test)
{
	struct hf_pool *pool = shrinking(test, DECLARED({ PAGE_SIZE, 1 }), SZ_1G);
	unsigned int nr = min_t(unsigned long, 1500, totalram_pages() / 8), n, round;
	void **ptr = kunit_kcalloc(test, nr, sizeof(*ptr), GFP_KERNEL);

	hf_leaves_blocks_live(test);
	KUNIT_ASSERT_NOT_NULL(test, ptr);
	hf_must_alloc(test, pool, 1);
	for (round = 2; round <= 6; round++) {
		hf_add_pages(test, pool, nr + 1);
		for (n = 0; n < nr; n++)
			ptr[n] = ptr[n] ?: hf_must_alloc(test, pool, 1);
		for (n = 0; n < nr; n++)
			if (n % round || n < nr / round)
				hf_pool_free(pool, ptr[n]);
		hf_pool_shrink(pool);
		for (n = 0; n < nr; n++) {
			bool live = !(n % round || n < nr / round);

			KUNIT_ASSERT_EQ(test, hf_pool_contains(pool, ptr[n]), live);
			KUNIT_ASSERT_EQ(test, hf_pool_contains(pool, ptr[n] + PAGE_SIZE - 1), live);
			ptr[n] = live ? ptr[n] : NULL;
		}
	}
	for (n = 0; n < nr; n++)
		hf_pool_free(pool, ptr[n]);
	hf_pool_shrink(pool);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).regions, 1);
	KUNIT_EXPECT_EQ(test, rcu_access_pointer(pool->index.root)->height, 0);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).bad_frees, 0);
}

static struct kunit_case hf_shrink_cases[] = {
	KUNIT_CASE(flag_needs_max_bytes),
	HF_CASE_FOR_EACH_KIND(shrink_releases_all_that_max_bytes_has_added),
	HF_CASE_FOR_EACH_KIND(live_block_keeps_its_region_and_stale_pointer_is_refused),
	KUNIT_CASE(deferred_block_keeps_its_region),
	KUNIT_CASE(class_and_heap_keep_their_reserve),
	KUNIT_CASE(ordinary_step_replaces_an_oversized_reserve),
	KUNIT_CASE(rising_block_is_served_up_to_the_limit),
	KUNIT_CASE(emptied_pool_serves_what_a_new_one_would),
	KUNIT_CASE(request_takes_the_room_that_another_context_is_making),
	KUNIT_CASE(scan_has_freed_what_it_reports),
	KUNIT_CASE(walk_keeps_only_the_region_that_it_is_in),
	KUNIT_CASE(request_that_races_with_scans_is_served_by_its_third_try),
	KUNIT_CASE(scan_takes_an_oversized_reserve_and_the_refill_follows),
	KUNIT_CASE(short_lived_slots_leave_the_added_regions),
	KUNIT_CASE(without_the_flag_every_region_stays),
	KUNIT_CASE(request_that_would_not_fit_anyway_releases_nothing),
	KUNIT_CASE(one_class_gets_what_another_has_freed),
	KUNIT_CASE(refill_takes_no_other_reserve),
	KUNIT_CASE(refill_leaves_a_region_that_waits_for_its_request),
	KUNIT_CASE(remainder_below_the_limit_is_added_only_once),
	HF_CASE_FOR_EACH_KIND(reset_peaks_keeps_what_is_in_use),
	KUNIT_CASE(index_finds_exactly_the_regions_that_are_left),
	{ }
};

HF_SUITE(shrink);
