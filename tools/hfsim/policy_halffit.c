// SPDX-License-Identifier: GPL-2.0-only
/* The module's heap and bands, on real memory of which only the tags are touched. */
#include <stdlib.h>
#include <sys/mman.h>

#include "halffit_heap.h"
#include "halffit_size.h"
#include "policy.h"

struct heaps {
	struct pool pool;
	void *mem;
	u64 size;
	unsigned int nr_bands;
	struct hf_band bands[HF_MAX_BANDS];
	struct hf_heap heap[HF_MAX_BANDS];
};

static struct heaps *map_region(u64 size)
{
	struct heaps *heaps = zalloc(sizeof(*heaps));

	heaps->size = size;
	heaps->mem = mmap(NULL, size, PROT_READ | PROT_WRITE,
			  MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
	if (heaps->mem == MAP_FAILED)
		die("cannot map %llu bytes for a pool", size);
	return heaps;
}

static struct pool *create(u64 size, const struct hf_workload *load)
{
	struct heaps *heaps = map_region(size);

	hf_heap_init(heaps->heap, heaps->mem, size, 0);
	return &heaps->pool;
}

static void destroy(struct pool *pool)
{
	struct heaps *heaps = (struct heaps *)pool;

	munmap(heaps->mem, heaps->size);
	free(heaps);
}

static bool alloc_from(struct pool *pool, u32 n, u64 size, u64 align, struct span *span)
{
	struct hf_heap *heap = &((struct heaps *)pool)->heap[n];
	u32 look = heap->heads[hf_list(hf_units(min(size, heap->limit)))];
	void *ptr;

	if (align > HF_POOL_ALIGN ? !hf_heap_alloc_aligned(heap, size, align, 0, &ptr) :
				    !hf_heap_alloc(heap, size, &ptr))
		return false;
	*span = (struct span){ ptr - heap->base, hf_block_bytes(size), n };
	pool->search = 1 + (look != heap->end && ptr != hf_payload(heap->base, look));
	return true;
}

static bool alloc_aligned(struct pool *pool, u64 size, u64 align, struct span *span)
{
	return alloc_from(pool, 0, size, align, span);
}

static bool alloc(struct pool *pool, u64 size, struct span *span)
{
	return alloc_from(pool, 0, size, HF_POOL_ALIGN, span);
}

static void release(struct pool *pool, struct span span)
{
	struct hf_heap *heap = &((struct heaps *)pool)->heap[span.cookie];

	if (hf_heap_free(heap, heap->base + span.addr))
		die("the heap refused one of its own blocks");
}

static bool resize(struct pool *pool, u64 size, struct span *span)
{
	struct hf_heap *heap = ((struct heaps *)pool)->heap;
	struct hf_block block;
	bool done;

	if (hf_heap_claim(heap, heap->base + span->addr, &block))
		die("the heap refused one of its own blocks");
	done = hf_heap_resize(heap, &block, size, false);
	hf_heap_mark(heap, block, HF_LIVE);
	span->size = hf_usable(block) + HF_TAG_BYTES;
	return done;
}

const struct policy halffit = {
	"halffit", create, destroy, alloc, release, alloc_aligned, resize,
};

/* @size is at least what hf_size_bands() gives. */
static struct pool *create_bands(u64 size, const struct hf_workload *load)
{
	struct heaps *heaps = map_region(size);
	void *start = heaps->mem;
	unsigned int n;

	hf_size_bands(load, 0, heaps->bands, &heaps->nr_bands);
	for (n = 0; n < heaps->nr_bands; start += heaps->bands[n++].region)
		hf_heap_init(&heaps->heap[n], start, heaps->bands[n].region, 0);
	return &heaps->pool;
}

static bool alloc_slot(struct pool *pool, u64 size, struct span *span)
{
	struct heaps *heaps = (struct heaps *)pool;
	unsigned int n;

	for (n = 0; n < heaps->nr_bands; n++)
		if (size >= heaps->bands[n].min_size && size <= heaps->bands[n].max_size)
			return alloc_from(pool, n, heaps->bands[n].max_size, HF_POOL_ALIGN, span);
	return false;
}

const struct policy halffit_guaranteed = {
	"halffit-guaranteed", create_bands, destroy, alloc_slot, release, NULL, NULL,
};
