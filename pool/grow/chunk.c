// SPDX-License-Identifier: GPL-2.0-only
/* Making a chunk and its regions, which nobody else can see yet, and destroying them. */
#include <linux/random.h>
#include <linux/sched/signal.h>

#include "../debug/debug.h"
#include "grow.h"

/* Each page also takes a pointer, and an entry in a page table. */
#define HF_BYTES_TO_MAP_A_PAGE	16

static unsigned int hf_nr_regions(const struct hf_pool *pool, const struct hf_order *order)
{
	return order->arena ? 1 : hf_nr_arenas(pool);
}

/* The arena that gets region @n of a chunk. */
static struct hf_arena *hf_arena_of(const struct hf_pool *pool, const struct hf_order *order,
				    unsigned int n)
{
	return order->arena ?: pool->arenas[n];
}

/* The slots, or the bytes, that an order gives to one of its arenas. */
static size_t hf_count_for(const struct hf_arena *arena, const struct hf_order *order)
{
	return hf_count_in(&arena->supply, order->arena ? order->bytes : arena->share_bytes);
}

static size_t hf_region_struct_bytes(const struct hf_arena *arena, const struct hf_order *order)
{
	if (hf_is_class(arena))
		return sizeof(struct hf_region) + hf_count_for(arena, order) * sizeof(u32);
	return sizeof(struct hf_region) + (arena->pool->by_cpu ? HF_CPU_GAP : 0);
}

size_t hf_bookkeeping_bytes(const struct hf_pool *pool, const struct hf_order *order)
{
	unsigned int n;
	size_t bytes = 0;

	for (n = 0; n < hf_nr_regions(pool, order); n++)
		bytes += hf_region_struct_bytes(hf_arena_of(pool, order, n), order);
	return bytes;
}

static struct hf_region *hf_region_alloc(struct hf_arena *arena, const struct hf_order *order)
{
	struct hf_pool *pool = arena->pool;

	/* That one is in the pool, so that a plain pool's calls follow no pointer to it. */
	if (arena == &pool->heap && !READ_ONCE(arena->nr_regions))
		return memset(&pool->first_region, 0, sizeof(pool->first_region));
	return hf_bookkeeping_alloc(hf_region_struct_bytes(arena, order), order->gfp, arena->node);
}

static void hf_chunk_free(struct hf_pool *pool, struct hf_chunk *chunk)
{
	unsigned int n;

	for (n = 0; n < chunk->nr_regions; n++)
		if (chunk->regions[n] != &pool->first_region)
			kvfree(chunk->regions[n]);
	kvfree(chunk->mappings);
	kvfree(chunk);
}

static void hf_init_region(struct hf_chunk *chunk, const struct hf_order *order,
			   struct hf_region *region, struct hf_arena *arena)
{
	void *mem = chunk->mem + (order->arena ? 0 : arena->share_offset);
	size_t count = hf_count_for(arena, order);

	region->arena = arena;
	region->chunk = chunk;
	region->mem = mem;
	region->dma_offset = chunk->dma - (unsigned long)chunk->mem;
	if (hf_has_slots(region))
		hf_slots_init(&region->slots, mem + arena->supply.first, arena->supply.stride,
			      count, (u32 *)(region + 1));
	else
		hf_heap_init(&region->heap, mem, count, get_random_u64());
}

/* Every byte of a chunk belongs to one of its regions, even if no block can have it. */
static void hf_init_regions(struct hf_pool *pool, struct hf_chunk *chunk,
			    const struct hf_order *order)
{
	void *end = chunk->mem + chunk->bytes;
	unsigned int n = chunk->nr_regions;

	while (n--) {
		struct hf_region *region = chunk->regions[n];

		hf_init_region(chunk, order, region, hf_arena_of(pool, order, n));
		if (!n)
			region->mem = chunk->mem;
		region->bytes = end - region->mem;
		end = region->mem;
	}
}

static struct hf_chunk *hf_chunk_alloc(struct hf_pool *pool, const struct hf_order *order)
{
	unsigned int n, nr = hf_nr_regions(pool, order);
	struct hf_chunk *chunk;
	int err = -ENOMEM;

	chunk = hf_bookkeeping_alloc(struct_size(chunk, regions, nr), order->gfp, NUMA_NO_NODE);
	if (!chunk)
		return ERR_PTR(-ENOMEM);
	chunk->bytes = order->bytes;
	chunk->nr_regions = nr;
	for (n = 0; n < nr; n++) {
		chunk->regions[n] = hf_region_alloc(hf_arena_of(pool, order, n), order);
		if (!chunk->regions[n])
			goto free_chunk;
	}
	err = hf_memory_alloc(pool, chunk, order);
	if (err)
		goto free_chunk;
	return chunk;

free_chunk:
	hf_chunk_free(pool, chunk);
	return ERR_PTR(err);
}

/* Returns the bytes that could not be given back. May sleep. */
static size_t hf_chunk_destroy(struct hf_pool *pool, struct hf_chunk *chunk)
{
	size_t lost;

	hf_kasan_unpoison(pool, chunk);
	lost = hf_memory_free(pool, chunk) ? 0 : chunk->bytes;
	hf_chunk_free(pool, chunk);
	return lost;
}

/* The same for all the chunks of a list. */
size_t hf_chunks_destroy(struct hf_pool *pool, struct llist_head *chunks)
{
	struct hf_chunk *chunk, *next;
	size_t lost = 0;

	llist_for_each_entry_safe(chunk, next, llist_del_all(chunks), node) {
		lost += hf_chunk_destroy(pool, chunk);
		cond_resched();
	}
	return lost;
}

static long hf_cost_in_pages(const struct hf_pool *pool, const struct hf_order *order)
{
	size_t bytes = hf_bookkeeping_bytes(pool, order);

	if (pool->own_memory)
		bytes += order->bytes + PFN_UP(order->bytes) * HF_BYTES_TO_MAP_A_PAGE;
	return PFN_UP(bytes);
}

/* Returns a chunk that is ready for use, or an ERR_PTR(). */
struct hf_chunk *hf_chunk_create(struct hf_pool *pool, const struct hf_order *order)
{
	long cost = hf_cost_in_pages(pool, order);
	struct hf_chunk *chunk;
	bool killed;

	if (!hf_can_afford(pool, cost))
		return ERR_PTR(-ENOMEM);
	chunk = hf_chunk_alloc(pool, order);
	hf_afforded(cost);
	if (IS_ERR(chunk))
		return chunk;

	hf_kasan_disable(pool);
	killed = hf_is_debug(pool) &&
		 !hf_debug_init_chunk(pool, chunk, gfpflags_allow_blocking(order->gfp));
	if (!killed)
		hf_init_regions(pool, chunk, order);
	hf_kasan_enable(pool);
	if (killed) {
		hf_chunk_destroy(pool, chunk);
		return ERR_PTR(-EINTR);
	}
	return chunk;
}
