// SPDX-License-Identifier: GPL-2.0-only
/*
 * A declared pool with max_bytes, which grows by the module's own steps. The workqueue is done
 * before the next call, and a request that fails is made again. Classes are only counted.
 */
#include <stdlib.h>

#include "declare.h"
#include "heap/step.h"
#include "heaps.h"
#include "policy.h"

/* Steps of a quarter pass all the memory that there is long before this. */
#define MOST_REGIONS	256

struct growing_class {
	struct hf_supply supply;
	u64 live;
};

struct growing_heap {
	struct hf_supply supply;
	u64 capacity, used;
	unsigned int nr;
	struct hf_heap *regions;
	struct mapping mappings[MOST_REGIONS];
};

/* A span's cookie is its class; or else HF_MAX_CLASSES, plus the number of its heap's region. */
struct growing {
	struct pool pool;
	const struct declaration *declared;
	const struct trace *trace;
	struct growing_class classes[HF_MAX_CLASSES];
	unsigned int nr_heaps;
	struct growing_heap heaps[];
};

/* It starts @offset bytes into a page. */
static void add_region(struct growing *pool, struct growing_heap *heap, u64 bytes, u64 offset)
{
	struct mapping *mapping = &heap->mappings[heap->nr];

	if (heap->nr == MOST_REGIONS)
		die("the pool would grow without end");
	*mapping = map_region(bytes, pool->trace->max_align, pool->trace->kind.offset + offset);
	hf_heap_init(&heap->regions[heap->nr], mapping->mem, bytes, 0);
	heap->capacity += hf_heap_capacity(&heap->regions[heap->nr++]);
	heap->supply.count += bytes;
}

/* Returns the bytes of the next step. */
static u64 take_step(struct growing *pool, const struct hf_supply *supply, u64 least)
{
	u64 bytes = hf_step(supply, max(least, hf_least_region(supply)), PAGE);

	bytes = hf_step_within(supply, bytes, PAGE);
	pool->pool.region_bytes += bytes;
	pool->pool.regions++;
	return bytes;
}

static void grow_class(struct growing *pool, struct growing_class *class)
{
	class->supply.count += hf_count_in(&class->supply, take_step(pool, &class->supply, 0));
}

static void grow_heap(struct growing *pool, struct growing_heap *heap, u64 least)
{
	add_region(pool, heap, take_step(pool, &heap->supply, least), 0);
}

static void fill_reserve(struct growing *pool, struct growing_heap *heap)
{
	while (heap->used >= hf_low_mark(heap->capacity, heap->supply.reserve))
		grow_heap(pool, heap, 0);
}

static struct pool *create(u64 unused, const struct trace *trace)
{
	const struct declaration *declared = trace->kind.classes;
	unsigned int n, nr_heaps = declared->cpus ?: !!declared->heap_bytes;
	struct growing *pool = zalloc(sizeof(*pool) + nr_heaps * sizeof(*pool->heaps));
	u64 slots = hf_classes_layout(declared->class, declared->nr, trace->kind.debug).bytes;
	u64 share = declared->heap_bytes;

	pool->declared = declared;
	pool->trace = trace;
	pool->nr_heaps = nr_heaps;
	pool->pool.regions = 1;
	pool->pool.region_bytes = slots + declared->heap_bytes;
	for (n = 0; n < declared->nr; n++) {
		pool->classes[n].supply = hf_class_supply(&declared->class[n], trace->kind.debug,
							  declared->reserve_percent);
		pool->classes[n].supply.count = declared->class[n].count;
	}
	if (declared->cpus)
		share = ALIGN_DOWN(share / declared->cpus, CACHE_LINE);
	for (n = 0; n < nr_heaps; n++) {
		pool->heaps[n].supply = hf_heap_supply(share, declared->reserve_percent);
		pool->heaps[n].regions = zalloc(MOST_REGIONS * sizeof(struct hf_heap));
		add_region(pool, &pool->heaps[n], share, (slots + n * share) % PAGE);
	}
	return &pool->pool;
}

static void destroy(struct pool *base)
{
	struct growing *pool = (struct growing *)base;
	struct growing_heap *heap;

	for (heap = pool->heaps; heap < pool->heaps + pool->nr_heaps; heap++) {
		while (heap->nr)
			unmap_region(heap->mappings[--heap->nr]);
		free(heap->regions);
	}
	free(pool);
}

static bool take_block(struct growing *pool, unsigned int n, u64 size, struct hf_request req,
		       struct span *span)
{
	struct growing_heap *heap = &pool->heaps[n];
	unsigned int region = choose_region(heap->regions, heap->nr, size, req);
	void *ptr;

	if (hf_heap_alloc(&heap->regions[region], size, req, &ptr) != HF_DONE)
		return false;
	*span = (struct span){
		.addr = (uintptr_t)ptr,
		.size = hf_block_bytes(size),
		.cookie = HF_MAX_CLASSES + n * MOST_REGIONS + region,
	};
	heap->used += span->size;
	fill_reserve(pool, heap);
	return true;
}

/* The request's own heap asks for a region if it has no room, even if another's serves. */
static bool try_heaps(struct growing *pool, u64 size, u64 align, struct span *span)
{
	struct hf_request req = request_for(align, pool->trace->kind.debug);
	unsigned int turn;

	size += hf_debug_bytes(pool->trace->kind.debug);
	for (turn = 0; turn < pool->nr_heaps; turn++) {
		unsigned int n = (pool->pool.cpu + turn) % pool->nr_heaps;

		if (take_block(pool, n, size, req, span))
			return true;
		if (!turn)
			grow_heap(pool, &pool->heaps[n], hf_region_for(size, req.align));
	}
	return false;
}

static bool try_class(struct growing *pool, unsigned int n, struct span *span)
{
	struct growing_class *class = &pool->classes[n];

	if (class->live == class->supply.count) {
		grow_class(pool, class);
		return false;
	}
	*span = (struct span){ .size = class->supply.stride, .cookie = n };
	class->live++;
	while (class->live >= hf_low_mark(class->supply.count, class->supply.reserve))
		grow_class(pool, class);
	return true;
}

static bool try_pool(struct growing *pool, u64 size, u64 align, struct span *span)
{
	int n = class_that_serves(pool->declared, size, align);

	if (n < 0)
		return try_heaps(pool, size, align, span);
	return try_class(pool, n, span) ||
	       try_heaps(pool, size, max(align, pool->declared->class[n].align), span);
}

static bool alloc_aligned(struct pool *base, u64 size, u64 align, struct span *span)
{
	struct growing *pool = (struct growing *)base;

	if (try_pool(pool, size, align, span))
		return true;
	return try_pool(pool, size, align, span);
}

static bool alloc(struct pool *pool, u64 size, struct span *span)
{
	return alloc_aligned(pool, size, HF_POOL_ALIGN, span);
}

static struct growing_heap *heap_of(struct growing *pool, struct span span)
{
	return &pool->heaps[(span.cookie - HF_MAX_CLASSES) / MOST_REGIONS];
}

static struct hf_heap *region_of(struct growing *pool, struct span span)
{
	return &heap_of(pool, span)->regions[(span.cookie - HF_MAX_CLASSES) % MOST_REGIONS];
}

static void release(struct pool *base, struct span span)
{
	struct growing *pool = (struct growing *)base;

	if (span.cookie < HF_MAX_CLASSES) {
		pool->classes[span.cookie].live--;
		return;
	}
	free_block(region_of(pool, span), (void *)span.addr);
	heap_of(pool, span)->used -= span.size;
}

static bool resize(struct pool *base, u64 size, struct span *span)
{
	struct growing *pool = (struct growing *)base;
	u64 before = span->size;

	size += hf_debug_bytes(pool->trace->kind.debug);
	if (span->cookie < HF_MAX_CLASSES)
		return size <= span->size;
	span->size = resize_block(region_of(pool, *span), (void *)span->addr, size);
	heap_of(pool, *span)->used += span->size - before;
	fill_reserve(pool, heap_of(pool, *span));
	return span->size >= size + HF_TAG_BYTES;
}

const struct policy halffit_growing = {
	"halffit-growing", create, destroy, alloc, release, alloc_aligned, resize,
};
