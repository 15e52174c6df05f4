// SPDX-License-Identifier: GPL-2.0-only
/*
 * A declared pool with max_bytes, which grows by the module's own rules in heap/set.c and
 * heap/step.c. The model assumes that growth finishes before the next call, that a failed request
 * is retried, and that the limit is never reached. It only counts the slots of a class.
 */
#include <stdlib.h>

#include "declare.h"
#include "heap/step.h"
#include "heaps.h"
#include "policy.h"

/* A step is at least 1/1024 of its heap, so a heap of 64 GiB has fewer regions than this. */
#define MOST_REGIONS	8192

struct growing_class {
	struct hf_supply supply;
	u64 live;
};

struct growing_heap {
	struct hf_supply supply;
	struct hf_set set;
	struct hf_member *holder;	/* the segment that is counted on to hold the reserve */
	unsigned int nr;
	struct hf_member *segments;
	struct mapping *mappings;
};

/* A span's cookie is its class, or else HF_MAX_CLASSES + heap * MOST_REGIONS + segment. */
struct growing {
	struct pool pool;
	const struct declaration *declared;
	const struct trace *trace;
	struct growing_class classes[HF_MAX_CLASSES];
	unsigned int nr_heaps;
	struct growing_heap heaps[];
};

/* As hf_attach_to_heap(). The segment starts @offset bytes into a page. */
static void add_segment(struct growing *pool, struct growing_heap *heap, u64 bytes, u64 offset)
{
	struct hf_member *segment = &heap->segments[heap->nr];
	struct mapping *mapping = &heap->mappings[heap->nr];

	if (heap->nr++ == MOST_REGIONS)
		die("the pool would grow without end");
	*mapping = map_region(bytes, pool->trace->max_align, pool->trace->kind.offset + offset);
	hf_heap_init(&segment->heap, mapping->mem, bytes, 0);
	heap->supply.count += bytes;
	hf_set_add(&heap->set, segment);
	heap->holder = segment;
}

/* Count the region that hf_next_step() chooses for @demand, and return its size. */
static u64 take_step(struct growing *pool, const struct hf_supply *supply, struct hf_demand demand)
{
	u64 bytes;

	demand.headroom = SIZE_MAX;
	demand.backoff = HF_NO_BACKOFF;
	bytes = hf_next_step(supply, &demand, PAGE).bytes;
	pool->pool.region_bytes += bytes;
	pool->pool.regions++;
	return bytes;
}

static void grow_class(struct growing *pool, struct growing_class *class, struct hf_demand demand)
{
	class->supply.count += hf_count_in(&class->supply, take_step(pool, &class->supply, demand));
}

static void grow_heap(struct growing *pool, struct growing_heap *heap, struct hf_demand demand)
{
	u64 bytes = take_step(pool, &heap->supply, demand);

	if (!bytes)
		die("no region may be as large as a request needs");
	add_segment(pool, heap, bytes, 0);
}

/* After a call has taken bytes. Below the limit, the heap's free bytes do not change the step. */
static void keep_reserve(struct growing *pool, struct growing_heap *heap)
{
	if (!hf_has_reserve(&heap->supply, &heap->set, &heap->holder, 0))
		grow_heap(pool, heap, (struct hf_demand){ .low = true });
}

static struct pool *create(u64 unused, const struct trace *trace)
{
	const struct declaration *declared = trace->kind.classes;
	unsigned int n, nr_heaps = declared->cpus ?: !!declared->heap_bytes;
	struct growing *pool = zalloc(sizeof(*pool) + nr_heaps * sizeof(*pool->heaps));
	u64 slots = hf_classes_layout(declared->class, declared->nr, trace->kind.debug).bytes;
	u64 share = bytes_per_heap(declared);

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
	for (n = 0; n < nr_heaps; n++) {
		pool->heaps[n].supply = hf_heap_supply(share, declared->reserve_percent);
		pool->heaps[n].segments = zalloc(MOST_REGIONS * sizeof(struct hf_member));
		pool->heaps[n].mappings = zalloc(MOST_REGIONS * sizeof(struct mapping));
		add_segment(pool, &pool->heaps[n], share, (slots + n * share) % PAGE);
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
		free(heap->segments);
		free(heap->mappings);
	}
	free(pool);
}

static bool take_block(struct growing *pool, unsigned int n, u64 size, struct hf_request req,
		       struct span *span)
{
	struct growing_heap *heap = &pool->heaps[n];
	struct hf_member *segment = choose_segment(&heap->set, size, req);
	void *ptr;

	if (!segment || hf_heap_alloc(&segment->heap, size, req, &ptr) != HF_DONE)
		return false;
	*span = (struct span){
		.addr = (uintptr_t)ptr,
		.size = hf_block_bytes(size),
		.cookie = HF_MAX_CLASSES + n * MOST_REGIONS + (segment - heap->segments),
	};
	hf_set_update(&heap->set, segment);
	keep_reserve(pool, heap);
	return true;
}

/* With @ask, a local heap without room asks for a region, even if another CPU's heap has room. */
static bool try_heaps(struct growing *pool, u64 size, u64 align, bool ask, struct span *span)
{
	struct hf_request req = request_for(align, pool->trace->kind.debug);
	unsigned int turn;

	size += hf_debug_bytes(pool->trace->kind.debug);
	for (turn = 0; turn < pool->nr_heaps; turn++) {
		unsigned int n = (pool->pool.cpu + turn) % pool->nr_heaps;

		if (take_block(pool, n, size, req, span))
			return true;
		if (ask && !turn)
			grow_heap(pool, &pool->heaps[n],
				  (struct hf_demand){ .largest = hf_region_for(size, req.align) });
	}
	return false;
}

static bool try_class(struct growing *pool, unsigned int n, struct span *span)
{
	struct growing_class *class = &pool->classes[n];

	if (class->live == class->supply.count) {
		grow_class(pool, class,
			   (struct hf_demand){ .largest = hf_bytes_for(&class->supply, 1) });
		return false;
	}
	*span = (struct span){ .size = class->supply.stride, .cookie = n };
	class->live++;
	while (class->live > hf_live_beside_reserve(&class->supply))
		grow_class(pool, class, (struct hf_demand){ .low = true });
	return true;
}

/* As hf_try_arenas(). Only the first class or heap that has no room asks for a region. */
static bool try_pool(struct growing *pool, u64 size, u64 align, struct span *span)
{
	int n = class_that_serves(pool->declared, size, align);

	if (n < 0)
		return try_heaps(pool, size, align, true, span);
	return try_class(pool, n, span) ||
	       try_heaps(pool, size, max(align, pool->declared->class[n].align), false, span);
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

static struct hf_member *segment_of(struct growing *pool, struct span span)
{
	return &heap_of(pool, span)->segments[(span.cookie - HF_MAX_CLASSES) % MOST_REGIONS];
}

static void release(struct pool *base, struct span span)
{
	struct growing *pool = (struct growing *)base;

	if (span.cookie < HF_MAX_CLASSES) {
		pool->classes[span.cookie].live--;
		return;
	}
	free_block(&segment_of(pool, span)->heap, (void *)span.addr);
	hf_set_update(&heap_of(pool, span)->set, segment_of(pool, span));
}

static bool resize(struct pool *base, u64 size, struct span *span)
{
	struct growing *pool = (struct growing *)base;
	struct hf_member *segment;

	size += hf_debug_bytes(pool->trace->kind.debug);
	if (span->cookie < HF_MAX_CLASSES)
		return size <= span->size;
	segment = segment_of(pool, *span);
	span->size = resize_block(&segment->heap, (void *)span->addr, size);
	hf_set_update(&heap_of(pool, *span)->set, segment);
	keep_reserve(pool, heap_of(pool, *span));
	return span->size >= size + HF_TAG_BYTES;
}

const struct policy halffit_growing = {
	"halffit-growing", create, destroy, alloc, release, alloc_aligned, resize,
};
