// SPDX-License-Identifier: GPL-2.0-only
/* The module's heaps: a plain pool, a per-CPU pool, or one that grows by max_regions. */
#include <stdlib.h>

#include "heaps.h"
#include "policy.h"

/* A per-CPU pool has a heap for each CPU, and a plain pool one for each region. */
struct heaps {
	struct pool pool;
	struct kind kind;
	struct mapping mapping;
	u64 stride;
	unsigned int nr;
	struct hf_heap heap[];
};

static void add_heap(struct heaps *heaps)
{
	hf_heap_init(&heaps->heap[heaps->nr], heaps->mapping.mem + heaps->nr * heaps->stride,
		     heaps->stride, 0);
	heaps->nr++;
	heaps->pool.regions = heaps->kind.grows ? heaps->nr : 1;
}

static struct pool *create(u64 size, const struct trace *trace)
{
	struct kind kind = trace ? trace->kind : (struct kind){ };
	unsigned int most = kind.grows ? MAX_REGIONS : kind.cpus ?: 1;
	struct heaps *heaps = zalloc(sizeof(*heaps) + most * sizeof(*heaps->heap));

	heaps->kind = kind;
	heaps->stride = kind.cpus ? ALIGN_DOWN(size / kind.cpus, CACHE_LINE) : size;
	heaps->mapping = map_region(most * heaps->stride, trace ? trace->max_align : 0,
				    kind.offset);
	while (heaps->nr < (kind.cpus ?: 1) && heaps->stride >= HF_MIN_REGION)
		add_heap(heaps);
	return &heaps->pool;
}

static void destroy(struct pool *pool)
{
	struct heaps *heaps = (struct heaps *)pool;

	unmap_region(heaps->mapping);
	free(heaps);
}

/* As in the module, but the next region is there as soon as it is asked for. */
static void grow_if_half_full(struct heaps *heaps)
{
	struct hf_heap *newest = &heaps->heap[heaps->nr - 1];

	if (heaps->kind.grows && heaps->nr < MAX_REGIONS && newest->used >= newest->granules)
		add_heap(heaps);
}

static bool alloc_from(struct heaps *heaps, unsigned int n, u64 size, struct hf_request req,
		       struct span *span)
{
	struct hf_heap *heap = &heaps->heap[n];
	u32 first = heap->heads[hf_list(hf_units(min(size, heap->limit)))];
	void *ptr;

	if (hf_heap_alloc(heap, size, req, &ptr) != HF_DONE)
		return false;
	*span = (struct span){ (uintptr_t)ptr - heaps->heap->base, hf_block_bytes(size), n };
	heaps->pool.search = 1 + (first != heap->end && ptr != hf_payload(heap->origin, first));
	grow_if_half_full(heaps);
	return true;
}

static bool alloc_aligned(struct pool *pool, u64 size, u64 align, struct span *span)
{
	struct heaps *heaps = (struct heaps *)pool;
	bool debug = heaps->kind.debug;
	struct hf_request req = request_for(align, debug);
	unsigned int turn;

	size += hf_debug_bytes(debug);
	if (heaps->kind.grows)
		return alloc_from(heaps, choose_region(heaps->heap, heaps->nr, size, req), size,
				  req, span);
	for (turn = 0; turn < heaps->nr; turn++) {
		if (alloc_from(heaps, (pool->cpu + turn) % heaps->nr, size, req, span)) {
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
	struct hf_heap *first = ((struct heaps *)pool)->heap;

	free_block(&first[span.cookie], (void *)first->base + span.addr);
}

static bool resize(struct pool *pool, u64 size, struct span *span)
{
	struct heaps *heaps = (struct heaps *)pool;
	struct hf_heap *heap = &heaps->heap[span->cookie];
	void *ptr = (void *)heaps->heap->base + span->addr;

	size += hf_debug_bytes(heaps->kind.debug);
	span->size = resize_block(heap, ptr, size);
	grow_if_half_full(heaps);
	return span->size >= size + HF_TAG_BYTES;
}

const struct policy halffit = {
	"halffit", create, destroy, alloc, release, alloc_aligned, resize,
};
