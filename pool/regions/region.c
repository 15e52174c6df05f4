// SPDX-License-Identifier: GPL-2.0-only
/* Creating a region and its segments, which no other context can see yet, and destroying them. */
#include <linux/random.h>

#include "../debug/debug.h"
#include "regions.h"

/* Each page also takes a pointer, and an entry in a page table. */
#define HF_BYTES_TO_MAP_A_PAGE	16

static unsigned int hf_nr_segments(const struct hf_pool *pool, const struct hf_region_spec *spec)
{
	return spec->shared ? hf_nr_arenas(pool) : 1;
}

/* Who gets segment @n of a new region, and where that segment lies. */
static struct hf_share hf_share_of(const struct hf_pool *pool, const struct hf_region_spec *spec,
				   unsigned int n)
{
	if (!spec->shared)
		return (struct hf_share){ .arena = spec->arena, .bytes = spec->bytes };
	return pool->shares[n];
}

static size_t hf_segment_struct_bytes(struct hf_share share)
{
	struct hf_arena *arena = share.arena;

	if (hf_is_class(arena))
		return sizeof(struct hf_class_segment) +
		       hf_count_in(&arena->supply, share.bytes) * sizeof(u32);
	return sizeof(struct hf_heap_segment) + (arena->pool->by_cpu ? HF_CPU_GAP : 0);
}

size_t hf_bookkeeping_bytes(const struct hf_pool *pool, const struct hf_region_spec *spec)
{
	unsigned int n;
	size_t bytes = 0;

	for (n = 0; n < hf_nr_segments(pool, spec); n++)
		bytes += hf_segment_struct_bytes(hf_share_of(pool, spec, n));
	return bytes;
}

static struct hf_segment *hf_segment_alloc(struct hf_share share, const struct hf_region_spec *spec)
{
	struct hf_arena *arena = share.arena;
	struct hf_segment *segment;
	void *mem;

	if (spec->initial && !hf_is_class(arena) && !arena->supply.count)
		mem = memset(&to_heap_arena(arena)->first, 0, sizeof(struct hf_heap_segment));
	else
		mem = hf_bookkeeping_alloc(&spec->source, hf_segment_struct_bytes(share),
					   arena->node);
	if (!mem)
		return NULL;
	if (hf_is_class(arena))
		segment = &((struct hf_class_segment *)mem)->segment;
	else
		segment = &((struct hf_heap_segment *)mem)->segment;
	segment->arena = arena;
	return segment;
}

static void hf_segment_free(struct hf_segment *segment)
{
	if (hf_has_slots(segment))
		kvfree(to_class_segment(segment));
	else if (to_heap_segment(segment) != &to_heap_arena(segment->arena)->first)
		kvfree(to_heap_segment(segment));
}

static void hf_free_structs(struct hf_region *region)
{
	unsigned int n;

	for (n = 0; n < region->nr_segments && region->segments[n]; n++)
		hf_segment_free(region->segments[n]);
	kvfree(region->mappings);
	kvfree(region);
}

static void hf_init_segment(struct hf_region *region, struct hf_segment *segment,
			    struct hf_share share)
{
	const struct hf_supply *supply = &share.arena->supply;
	void *mem = region->mem + share.offset;

	segment->region = region;
	segment->mem = mem;
	segment->dma_offset = region->dma - (unsigned long)region->mem;
	if (hf_has_slots(segment)) {
		hf_slots_init(hf_slots_of(segment), mem + supply->first, supply->stride,
			      hf_count_in(supply, share.bytes), to_class_segment(segment)->words);
	} else {
		hf_heap_init(hf_heap_of(segment), mem, share.bytes, get_random_u64());
		to_heap_segment(segment)->member.dma_offset = segment->dma_offset;
	}
}

/* Every byte of a region belongs to one of its segments, even if no block can have that byte. */
static void hf_init_segments(struct hf_pool *pool, struct hf_region *region,
			     const struct hf_region_spec *spec)
{
	void *end = region->mem + region->bytes;
	unsigned int n = region->nr_segments;

	while (n--) {
		struct hf_segment *segment = region->segments[n];

		hf_init_segment(region, segment, hf_share_of(pool, spec, n));
		if (!n)
			segment->mem = region->mem;
		segment->bytes = end - segment->mem;
		end = segment->mem;
	}
}

static struct hf_region *hf_region_alloc(struct hf_pool *pool, const struct hf_region_spec *spec)
{
	unsigned int n, nr = hf_nr_segments(pool, spec);
	struct hf_region *region;
	int err = -ENOMEM;

	region = hf_bookkeeping_alloc(&spec->source, struct_size(region, segments, nr),
				      pool->node);
	if (!region)
		return ERR_PTR(-ENOMEM);
	region->bytes = spec->bytes;
	region->initial = spec->initial;
	region->nr_segments = nr;
	for (n = 0; n < nr; n++) {
		region->segments[n] = hf_segment_alloc(hf_share_of(pool, spec, n), spec);
		if (!region->segments[n])
			goto free_structs;
	}
	err = hf_memory_alloc(pool, region, spec);
	if (err)
		goto free_structs;
	return region;

free_structs:
	hf_free_structs(region);
	return ERR_PTR(err);
}

/* Returns the bytes that could not be given back. May sleep. */
size_t hf_region_destroy(struct hf_pool *pool, struct hf_region *region)
{
	size_t lost;

	hf_kasan_unpoison(pool, region);
	lost = hf_memory_free(pool, region) ? 0 : region->bytes;
	if (pool->own_memory && !lost)
		hf_return_pages(PFN_DOWN(region->bytes));
	hf_free_structs(region);
	return lost;
}

static long hf_cost_in_pages(const struct hf_pool *pool, const struct hf_region_spec *spec)
{
	size_t bytes = hf_bookkeeping_bytes(pool, spec);

	if (pool->own_memory)
		bytes += spec->bytes + PFN_UP(spec->bytes) * HF_BYTES_TO_MAP_A_PAGE;
	return PFN_UP(bytes);
}

/* Returns a region that is ready to be published, or an ERR_PTR(). */
struct hf_region *hf_region_create(struct hf_pool *pool, struct hf_region_spec *spec)
{
	long pages = hf_cost_in_pages(pool, spec);
	struct hf_region *region;
	bool killed;
	int err;

	err = hf_plan_source(pool, spec, pages);
	if (err)
		return ERR_PTR(err);
	if (spec->source.needs_margin && !hf_begin_taking(pool, pages))
		return ERR_PTR(-ENOMEM);
	region = hf_region_alloc(pool, spec);
	if (spec->source.needs_margin)
		hf_end_taking(pages, !IS_ERR(region));
	if (IS_ERR(region))
		return region;

	hf_kasan_disable(pool);
	killed = hf_is_debug(pool) && !hf_debug_init_region(pool, region, spec->source.may_sleep);
	if (!killed)
		hf_init_segments(pool, region, spec);
	hf_kasan_enable(pool);
	if (killed) {
		hf_region_destroy(pool, region);
		return ERR_PTR(-EINTR);
	}
	return region;
}
