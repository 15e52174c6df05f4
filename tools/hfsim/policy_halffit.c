// SPDX-License-Identifier: GPL-2.0-only
/* The module's heap and slots, on real memory of which only the tags are touched. */
#include <stdlib.h>
#include <sys/mman.h>

#include "heap/heap.h"
#include "heap/size.h"
#include "heap/slots.h"
#include "policy.h"

/* A plain pool has one heap, and a per-CPU pool one for each CPU. */
struct heaps {
	struct pool pool;
	void *mem;
	u64 size;
	bool debug;
	unsigned int nr;
	struct hf_heap heap[];
};

static struct pool *create(u64 size, const struct trace *trace)
{
	struct kind kind = trace ? trace->kind : (struct kind){ };
	u64 stride = kind.cpus ? ALIGN_DOWN(size / kind.cpus, CACHE_LINE) : size;
	unsigned int n, nr = stride < HF_MIN_REGION && kind.cpus ? 0 : kind.cpus ?: 1;
	struct heaps *heaps = zalloc(sizeof(*heaps) + nr * sizeof(*heaps->heap));

	*heaps = (struct heaps){ .size = size, .debug = kind.debug, .nr = nr };
	heaps->mem = mmap(NULL, size, PROT_READ | PROT_WRITE,
			  MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
	if (heaps->mem == MAP_FAILED)
		die("cannot map %llu bytes for a pool", size);
	for (n = 0; n < nr; n++)
		hf_heap_init(&heaps->heap[n], heaps->mem + n * stride, stride, 0);
	return &heaps->pool;
}

static void destroy(struct pool *pool)
{
	struct heaps *heaps = (struct heaps *)pool;

	munmap(heaps->mem, heaps->size);
	free(heaps);
}

static bool alloc_aligned(struct pool *pool, u64 size, u64 align, struct span *span)
{
	struct heaps *heaps = (struct heaps *)pool;
	struct hf_request req = { align > HF_POOL_ALIGN, align, hf_data_offset(heaps->debug), false };
	unsigned int turn;
	void *ptr;

	size += hf_debug_bytes(heaps->debug);
	for (turn = 0; turn < heaps->nr; turn++) {
		unsigned int n = (pool->cpu + turn) % heaps->nr;
		struct hf_heap *heap = &heaps->heap[n];
		u32 look = heap->heads[hf_list(hf_units(min(size, heap->limit)))];

		if (hf_heap_alloc(heap, size, req, &ptr) == HF_DONE) {
			*span = (struct span){ (uintptr_t)ptr - heaps->heap->base,
					       hf_block_bytes(size), n };
			pool->search = 1 + (look != heap->end &&
					    ptr != hf_payload(heap->origin, look));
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

	size += hf_debug_bytes(heaps->debug);
	if (!hf_heap_set_state(heap, ptr, HF_LIVE, HF_CLAIMED))
		die("the heap refused one of its own blocks");
	span->size = hf_heap_resize(heap, ptr, size, false) + HF_TAG_BYTES;
	hf_heap_set_state(heap, ptr, HF_CLAIMED, HF_LIVE);
	return span->size >= size + HF_TAG_BYTES;
}

const struct policy halffit = {
	"halffit", create, destroy, alloc, release, alloc_aligned, resize,
};

/* A guaranteed pool for the trace's workload, which has only one size. */
struct classes {
	struct pool pool;
	unsigned int nr;
	struct hf_class class[HF_MAX_CLASSES];
	struct hf_slots slots[HF_MAX_CLASSES];
};

static struct pool *create_classes(u64 size, const struct trace *trace)
{
	struct classes *classes = zalloc(sizeof(*classes));
	uintptr_t start = HF_POOL_ALIGN;
	unsigned int n;

	classes->nr = hf_classes_for(&trace->workload, false, classes->class);
	for (n = 0; n < classes->nr; n++) {
		struct hf_layout layout = hf_class_layout(&classes->class[n], false);
		size_t count = classes->class[n].count;

		hf_slots_init(&classes->slots[n], (void *)start, layout.stride, count,
			      zalloc(count * sizeof(u32)));
		start += layout.bytes;
	}
	return &classes->pool;
}

static void destroy_classes(struct pool *pool)
{
	struct classes *classes = (struct classes *)pool;

	while (classes->nr)
		free(classes->slots[--classes->nr].words);
	free(classes);
}

static bool alloc_slot(struct pool *pool, u64 size, struct span *span)
{
	struct classes *classes = (struct classes *)pool;
	unsigned int n = 0;
	void *ptr;

	while (n < classes->nr && size > classes->class[n].size)
		n++;
	if (n == classes->nr || hf_slots_alloc(&classes->slots[n], HF_LIVE, &ptr) != HF_DONE)
		return false;
	*span = (struct span){ (uintptr_t)ptr, classes->slots[n].stride, n };
	return true;
}

static void release_slot(struct pool *pool, struct span span)
{
	if (hf_slots_free(&((struct classes *)pool)->slots[span.cookie], (void *)span.addr, HF_LIVE))
		die("a class refused one of its own slots");
}

const struct policy halffit_guaranteed = {
	"halffit-guaranteed", create_classes, destroy_classes, alloc_slot, release_slot, NULL, NULL,
};

u64 guaranteed_size(const struct hf_workload *load, bool debug)
{
	struct hf_class classes[HF_MAX_CLASSES];

	return hf_size_classes(hf_classes_layout(classes, hf_classes_for(load, debug, classes), debug));
}
