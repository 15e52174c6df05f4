// SPDX-License-Identifier: GPL-2.0-only
/* The module's heaps: a plain pool, a per-CPU pool, or one that grows by max_regions. */
#include <stdlib.h>

#include "heaps.h"
#include "policy.h"

/* A per-CPU pool has one segment for each CPU, and a plain pool has one for each region. */
struct heaps {
	struct pool pool;
	struct kind kind;
	struct mapping mapping;
	u64 stride;
	struct hf_set set;	/* of a pool that grows */
	unsigned int nr;
	struct hf_member segments[];
};

static void add_segment(struct heaps *heaps)
{
	struct hf_member *segment = &heaps->segments[heaps->nr];

	hf_heap_init(&segment->heap, heaps->mapping.mem + heaps->nr * heaps->stride, heaps->stride,
		     0);
	heaps->nr++;
	heaps->pool.regions = heaps->kind.grows ? heaps->nr : 1;
	if (heaps->kind.grows)
		hf_set_add(&heaps->set, segment);
}

static struct pool *create(u64 size, const struct trace *trace)
{
	struct kind kind = trace ? trace->kind : (struct kind){ };
	unsigned int most = kind.grows ? MAX_REGIONS : kind.cpus ?: 1;
	struct heaps *heaps = zalloc(sizeof(*heaps) + most * sizeof(*heaps->segments));

	heaps->kind = kind;
	heaps->stride = kind.cpus ? ALIGN_DOWN(size / kind.cpus, CACHE_LINE) : size;
	heaps->mapping = map_region(most * heaps->stride, trace ? trace->max_align : 0,
				    kind.offset);
	while (heaps->nr < (kind.cpus ?: 1) && heaps->stride >= HF_MIN_REGION)
		add_segment(heaps);
	return &heaps->pool;
}

static void destroy(struct pool *pool)
{
	struct heaps *heaps = (struct heaps *)pool;

	unmap_region(heaps->mapping);
	free(heaps);
}

/* After a call on @segment. As in the module, but a new region is there at once. */
static void update(struct heaps *heaps, struct hf_member *segment)
{
	struct hf_heap *newest = &heaps->segments[heaps->nr - 1].heap;

	if (!heaps->kind.grows)
		return;
	hf_set_update(&heaps->set, segment);
	if (heaps->nr < MAX_REGIONS && newest->used >= newest->granules)
		add_segment(heaps);
}

static void *payload_of(const struct heaps *heaps, struct span span)
{
	return (void *)heaps->segments->heap.base + span.addr;
}

static bool alloc_from(struct heaps *heaps, struct hf_member *segment, u64 size,
		       struct hf_request req, struct span *span)
{
	struct hf_heap *heap = &segment->heap;
	u32 first = heap->heads[hf_list(hf_units(min(size, heap->limit)))];
	void *ptr;

	if (hf_heap_alloc(heap, size, req, &ptr) != HF_DONE)
		return false;
	*span = (struct span){
		.addr = (uintptr_t)ptr - heaps->segments->heap.base,
		.size = hf_block_bytes(size),
		.cookie = segment - heaps->segments,
	};
	heaps->pool.search = 1 + (first != heap->end && ptr != hf_payload(heap->origin, first));
	update(heaps, segment);
	return true;
}

static bool alloc_aligned(struct pool *pool, u64 size, u64 align, struct span *span)
{
	struct heaps *heaps = (struct heaps *)pool;
	bool debug = heaps->kind.debug;
	struct hf_request req = request_for(align, debug);
	struct hf_member *segment;
	unsigned int turn;

	size += hf_debug_bytes(debug);
	if (heaps->kind.grows) {
		segment = choose_segment(&heaps->set, size, req);
		return segment && alloc_from(heaps, segment, size, req, span);
	}
	for (turn = 0; turn < heaps->nr; turn++) {
		segment = &heaps->segments[(pool->cpu + turn) % heaps->nr];
		if (alloc_from(heaps, segment, size, req, span)) {
			pool->borrowed += turn > 0;
			return true;
		}
	}
	return false;
}

static bool alloc(struct pool *pool, u64 size, struct span *span)
{
	return alloc_aligned(pool, size, HF_POOL_ALIGN, span);
}

static void release(struct pool *pool, struct span span)
{
	struct heaps *heaps = (struct heaps *)pool;
	struct hf_member *segment = &heaps->segments[span.cookie];

	free_block(&segment->heap, payload_of(heaps, span));
	update(heaps, segment);
}

static bool resize(struct pool *pool, u64 size, struct span *span)
{
	struct heaps *heaps = (struct heaps *)pool;
	struct hf_member *segment = &heaps->segments[span->cookie];

	size += hf_debug_bytes(heaps->kind.debug);
	span->size = resize_block(&segment->heap, payload_of(heaps, *span), size);
	update(heaps, segment);
	return span->size >= size + HF_TAG_BYTES;
}

const struct policy halffit = {
	"halffit", create, destroy, alloc, release, alloc_aligned, resize,
};
