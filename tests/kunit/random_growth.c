// SPDX-License-Identifier: GPL-2.0-only
/*
 * The promises of growth in docs/using.md, under seeded random histories of random pools. Whenever
 * the pool has settled, a history checks its footprint, its reserves, and what shrinking has left.
 */
#include <linux/prandom.h>

#include "fixture.h"

#define HISTORIES	36
#define TURNS		40
#define BLOCKS		400

struct history {
	struct kunit *test;
	struct hf_pool *pool;
	struct rnd_state random;
	unsigned int seed, turn;
	size_t max_size;
	void *blocks[BLOCKS];
};

static void check(struct history *h, bool holds, const char *promise)
{
	KUNIT_ASSERT_TRUE_MSG(h->test, holds, "seed %u, turn %u: %s", h->seed, h->turn, promise);
}

static u32 below(struct history *h, u32 limit)
{
	return prandom_u32_state(&h->random) % limit;
}

/* Small numbers are as likely as large ones. */
static size_t up_to_bits(struct history *h, unsigned int bits)
{
	return 1 + below(h, 2U << below(h, bits));
}

static void choose_classes(struct history *h, struct hf_pool_params *params,
			   struct hf_class *classes)
{
	unsigned int n;

	params->flags |= HF_POOL_GUARANTEED;
	params->classes = classes;
	params->nr_classes = 1 + below(h, 3);
	h->max_size = 0;
	for (n = 0; n < params->nr_classes; n++) {
		h->max_size += up_to_bits(h, 12);
		classes[n] = (struct hf_class){ h->max_size, up_to_bits(h, 6), 16 << below(h, 3) };
	}
	params->size = 0;
	params->spare_bytes = below(h, 2) ? up_to_bits(h, 15) : 0;
	h->max_size += params->spare_bytes;
}

static void create_pool(struct history *h)
{
	bool can_dma = HF_WITH_DMA && IS_ENABLED(CONFIG_HAS_DMA);
	struct hf_pool_params params = { .size = 255 + up_to_bits(h, 17) };
	struct hf_class classes[3];
	size_t start;

	h->max_size = up_to_bits(h, 14);
	if (HF_WITH_DEBUG && !below(h, 5))
		params.flags |= HF_POOL_DEBUG;
	if (can_dma && !below(h, 4))
		params.flags |= HF_POOL_DMA;
	if (can_dma && h->seed % 12 == 0 && totalram_pages() > 32 * PFN_DOWN(KMALLOC_MAX_SIZE)) {
		/* This pool starts in pieces. */
		params.size = 3 * KMALLOC_MAX_SIZE;
		params.flags = HF_POOL_DMA;
		h->max_size = SZ_128K;
	} else if (below(h, 2)) {
		choose_classes(h, &params, classes);
	} else if (!below(h, 3)) {
		params.flags |= HF_POOL_PERCPU;
		params.size = (params.size + SZ_1K) * num_present_cpus();
	}

	start = params.size ?: hf_pool_size_for(&params) + params.spare_bytes + 256;
	if (start < KMALLOC_MAX_SIZE / 4 && !below(h, 5)) {
		params.max_regions = 2 + below(h, 31);
	} else {
		params.max_bytes = start + (below(h, 3) ? SZ_16M : up_to_bits(h, 20));
		params.reserve_percent = below(h, 2) ? below(h, 101) : 0;
		params.flags |= below(h, 4) ? HF_POOL_SHRINK : 0;
	}
	h->pool = hf_pool_from(h->test, params);
}

/* The step that @arena takes next, at most, if no request is larger than the history's. */
static size_t step_of(struct history *h, struct hf_arena *arena)
{
	const struct hf_supply *supply = &arena->supply;
	size_t bytes = max3(supply->count * supply->stride / 4, supply->reserve_bytes,
			    h->max_size + SZ_1K);

	return supply->copy ?: PAGE_ALIGN(bytes + supply->stride);
}

/* Of @arena's segments: the bytes of the idle ones, and the largest free block of a heap. */
struct survey {
	size_t idle;
	size_t largest;
	size_t free_in_newest;
	bool has_kept_region;
};

static struct survey survey_of(struct hf_arena *arena)
{
	struct survey survey = { };
	struct hf_segment *segment;
	struct hf_region *region;
	unsigned int n;
	size_t used;

	rcu_read_lock();
	list_for_each_entry_rcu(region, &arena->pool->regions.list, list) {
		for (n = 0; n < region->nr_segments; n++) {
			segment = region->segments[n];
			if (segment->arena != arena)
				continue;
			used = hf_is_class(arena) ? to_class_segment(segment)->live :
						    hf_heap_of(segment)->used * HF_UNIT;
			survey.idle += used || region->initial ? 0 : region->bytes;
			survey.has_kept_region |= segment->awaited &&
						  time_before(jiffies, region->keep_until + HZ);
			if (hf_is_class(arena))
				continue;
			survey.free_in_newest = hf_segment_capacity(segment) - used;
			survey.largest = max(survey.largest,
					     to_heap_segment(segment)->member.largest * HF_UNIT);
		}
	}
	rcu_read_unlock();
	return survey;
}

static bool has_reserve(struct hf_arena *arena)
{
	const struct hf_supply *supply = &arena->supply;

	if (hf_is_class(arena))
		return supply->count - arena->used >= supply->reserve;
	if (supply->copy)
		return survey_of(arena).free_in_newest >= round_down(supply->reserve, HF_UNIT);
	if (supply->in_pieces)
		return hf_heap_free_bytes(to_heap_arena(arena)) >= supply->reserve;
	/* A free can put a block of half the size in front of the reserve, and leaves no note. */
	return survey_of(arena).largest >= supply->reserve / 2;
}

static bool limit_allows(struct hf_pool *pool, size_t bytes)
{
	return hf_within_limits(pool, PAGE_ALIGN(bytes));
}

static void check_footprint(struct history *h)
{
	struct hf_regions *regions = &h->pool->regions;

	check(h, regions->nr <= regions->max_nr, "max_regions holds");
	check(h, !regions->max_bytes || regions->bytes <= regions->max_bytes, "max_bytes holds");
}

/* A heap that has enough free bytes in small blocks needs one large region. */
static size_t least_refill(struct hf_arena *arena)
{
	if (hf_is_class(arena) || hf_heap_free_bytes(to_heap_arena(arena)) < arena->supply.reserve)
		return hf_bytes_for(&arena->supply, 1);
	return arena->supply.reserve_bytes;
}

static void check_reserves(struct history *h)
{
	struct hf_share *share;

	for (share = h->pool->shares; share < hf_shares_end(h->pool); share++)
		if (!h->pool->regions.refuse_from &&
		    limit_allows(h->pool, least_refill(share->arena)))
			check(h, has_reserve(share->arena), "the reserve comes back");
}

/* A burst with interrupts off outruns growth. On PREEMPT_RT, kmalloc() would be illegal there. */
static void burst(struct history *h, gfp_t gfp)
{
	bool keeps_cpu = !gfp || (gfp == GFP_ATOMIC && !IS_ENABLED(CONFIG_PREEMPT_RT));
	unsigned int n, count = up_to_bits(h, 8);
	size_t size = 1 + below(h, h->max_size);
	unsigned long flags = 0;

	if (keeps_cpu)
		local_irq_save(flags);
	for (n = 0; n < BLOCKS && count; n++) {
		if (h->blocks[n])
			continue;
		h->blocks[n] = gfp ? hf_pool_alloc_or_grow(h->pool, size, 0, gfp) :
				     hf_pool_alloc(h->pool, size);
		count--;
	}
	if (keeps_cpu)
		local_irq_restore(flags);
}

/* An arena that a burst has made grow has no more to spare than its reserve and a few steps. */
static void check_burst(struct history *h, gfp_t gfp)
{
	struct hf_arena *arena = h->pool->shares[below(h, hf_nr_arenas(h->pool))].arena;
	bool grows_alone = h->pool->regions.max_bytes || hf_nr_arenas(h->pool) == 1;
	size_t idle = survey_of(arena).idle;

	burst(h, gfp);
	check_footprint(h);
	hf_settle(h->pool);
	if (grows_alone)
		check(h, survey_of(arena).idle <=
			 idle + arena->supply.reserve_bytes + 3 * step_of(h, arena),
		      "a burst adds only what it needs");
}

static void free_some(struct history *h, unsigned int percent)
{
	unsigned int n;

	for (n = 0; n < BLOCKS; n++)
		if (below(h, 100) < percent)
			hf_pool_free(h->pool, xchg(&h->blocks[n], NULL));
}

/* The kernel refuses every region meanwhile, so that no refill can hide the loss of a reserve. */
static void check_reserve_stays(struct history *h, struct hf_arena *arena)
{
	size_t refuse_from = xchg(&h->pool->regions.refuse_from, 1);
	bool had_reserve = has_reserve(arena);

	hf_pool_shrink(h->pool);
	check(h, !had_reserve || has_reserve(arena), "the reserve stays");
	WRITE_ONCE(h->pool->regions.refuse_from, refuse_from);
	hf_settle_after_retry(h->pool);
}

static void check_shrink(struct history *h)
{
	struct hf_arena *arena = h->pool->shares[below(h, hf_nr_arenas(h->pool))].arena;
	struct survey left;

	check_reserve_stays(h, arena);
	hf_pool_shrink(h->pool);
	hf_settle(h->pool);
	left = survey_of(arena);
	if (h->pool->regions.max_bytes && !h->pool->regions.refuse_from && !left.has_kept_region &&
	    limit_allows(h->pool, step_of(h, arena)))
		check(h, left.idle <= arena->supply.reserve_bytes + 2 * step_of(h, arena),
		      "shrinking leaves little else");
}

static void scan(struct history *h)
{
	if (h->pool->flags & HF_POOL_SHRINK)
		hf_scan(h->pool);
}

static void check_retried_request(struct history *h)
{
	size_t size = 1 + below(h, h->max_size);
	unsigned int tries;
	void *ptr = NULL;

	if (!h->pool->regions.max_bytes || h->pool->regions.refuse_from ||
	    !limit_allows(h->pool, SZ_4M))
		return;
	for (tries = 0; tries < 3 && !ptr; tries++) {
		ptr = hf_pool_alloc(h->pool, size);
		hf_settle(h->pool);
		scan(h);
	}
	check(h, ptr, "a request that is retried is served");
	hf_pool_free(h->pool, ptr);
}

static void take_turn(struct history *h)
{
	switch (below(h, 12)) {
	case 0 ... 2:
		check_burst(h, 0);
		break;
	case 3:
		check_burst(h, GFP_ATOMIC);
		break;
	case 4:
		check_burst(h, GFP_KERNEL);
		break;
	case 5 ... 6:
		free_some(h, below(h, 2) ? 100 : below(h, 100));
		break;
	case 7:
		WRITE_ONCE(h->pool->regions.refuse_from,
			   h->pool->regions.refuse_from ? 0 : up_to_bits(h, 16));
		break;
	case 8:
		check_shrink(h);
		break;
	case 9:
		/* The scan races with the growth that the burst has asked for. */
		burst(h, 0);
		free_some(h, below(h, 100));
		scan(h);
		break;
	case 10:
		check_retried_request(h);
		break;
	default:
		check(h, !hf_pool_check(h->pool), "the pool is intact");
	}
}

static void promises_hold_whenever_the_pool_has_settled(struct kunit *test)
{
	struct history *h = kunit_kzalloc(test, sizeof(*h), GFP_KERNEL);

	HF_NEEDS(test, GROWTH);
	KUNIT_ASSERT_NOT_NULL(test, h);
	h->test = test;
	for (h->seed = 1; h->seed <= HISTORIES; h->seed++) {
		prandom_seed_state(&h->random, h->seed);
		create_pool(h);
		for (h->turn = 0; h->turn < TURNS; h->turn++) {
			take_turn(h);
			hf_settle_after_retry(h->pool);
			check_footprint(h);
			check_reserves(h);
		}
		free_some(h, 100);
		h->pool->regions.refuse_from = 0;
		hf_pool_shrink(h->pool);
	}
}

static struct kunit_case hf_random_growth_cases[] = {
	KUNIT_CASE(promises_hold_whenever_the_pool_has_settled),
	{ }
};

HF_SUITE(random_growth);
