// SPDX-License-Identifier: GPL-2.0-only
/* The module's heaps, on real memory of which only the tags are touched. */
#include <stdlib.h>
#include <sys/mman.h>

#include "heap/heap.h"
#include "heap/size.h"
#include "policy.h"

/* A per-CPU pool has a heap for each CPU, and a plain pool one for each region. */
struct heaps {
	struct pool pool;
	struct kind kind;
	void *map, *mem;
	u64 map_size, stride;
	unsigned int nr;
	struct hf_heap heap[];
};

static void add_heap(struct heaps *heaps)
{
	hf_heap_init(&heaps->heap[heaps->nr], heaps->mem + heaps->nr * heaps->stride,
		     heaps->stride, 0);
	heaps->nr++;
	heaps->pool.regions = heaps->kind.grows ? heaps->nr : 1;
}

static struct pool *create(u64 size, const struct trace *trace)
{
	struct kind kind = trace ? trace->kind : (struct kind){ };
	unsigned int most = kind.grows ? MAX_REGIONS : kind.cpus ?: 1;
	struct heaps *heaps = zalloc(sizeof(*heaps) + most * sizeof(*heaps->heap));
	u64 align = max(trace ? trace->max_align : 0, PAGE);

	heaps->kind = kind;
	heaps->stride = kind.cpus ? ALIGN_DOWN(size / kind.cpus, CACHE_LINE) : size;
	heaps->map_size = most * heaps->stride + align + kind.offset;
	heaps->map = mmap(NULL, heaps->map_size, PROT_READ | PROT_WRITE,
			  MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
	if (heaps->map == MAP_FAILED)
		die("cannot map %llu bytes for a pool", heaps->map_size);
	heaps->mem = PTR_ALIGN(heaps->map, align) + kind.offset;
	while (heaps->nr < (kind.cpus ?: 1) && heaps->stride >= HF_MIN_REGION)
		add_heap(heaps);
	return &heaps->pool;
}

static void destroy(struct pool *pool)
{
	struct heaps *heaps = (struct heaps *)pool;

	munmap(heaps->map, heaps->map_size);
	free(heaps);
}

/* As in the module, but the next region is there as soon as it is asked for. */
static void grow_if_half_full(struct heaps *heaps)
{
	struct hf_heap *newest = &heaps->heap[heaps->nr - 1];

	if (heaps->kind.grows && heaps->nr < MAX_REGIONS && newest->used >= newest->granules)
		add_heap(heaps);
}

/* As hf_choose_part(): the oldest region that has @room, or else that has the most. */
static unsigned int choose_region(const struct heaps *heaps, u64 room)
{
	unsigned int n, best = 0;
	u32 most = 0;

	for (n = 0; n < heaps->nr && most < room; n++) {
		if (hf_heap_largest(&heaps->heap[n]) > most) {
			most = hf_heap_largest(&heaps->heap[n]);
			best = n;
		}
	}
	return best;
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
	struct hf_request req = { align > HF_POOL_ALIGN, align, hf_data_offset(debug), false };
	unsigned int turn;

	size += hf_debug_bytes(debug);
	if (heaps->kind.grows)
		return alloc_from(heaps, choose_region(heaps, hf_units(size) + hf_max_gap(req)),
				  size, req, span);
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

	if (hf_heap_free(&first[span.cookie], (void *)first->base + span.addr, HF_LIVE, false))
		die("the heap refused one of its own blocks");
}

static bool resize(struct pool *pool, u64 size, struct span *span)
{
	struct heaps *heaps = (struct heaps *)pool;
	struct hf_heap *heap = &heaps->heap[span->cookie];
	void *ptr = (void *)heaps->heap->base + span->addr;

	size += hf_debug_bytes(heaps->kind.debug);
	if (!hf_heap_set_state(heap, ptr, HF_LIVE, HF_CLAIMED))
		die("the heap refused one of its own blocks");
	span->size = hf_heap_resize(heap, ptr, size, false) + HF_TAG_BYTES;
	hf_heap_set_state(heap, ptr, HF_CLAIMED, HF_LIVE);
	grow_if_half_full(heaps);
	return span->size >= size + HF_TAG_BYTES;
}

const struct policy halffit = {
	"halffit", create, destroy, alloc, release, alloc_aligned, resize,
};
