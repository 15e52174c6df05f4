// SPDX-License-Identifier: GPL-2.0-only
/* Carrying out an order: putting a new chunk to use, or finding that it is not needed. */
#include <linux/sched/mm.h>

#include "../debug/debug.h"
#include "../log/log.h"
#include "ask.h"
#include "grow.h"

/* How high an arena's gauge is once it should ask for a region. */
size_t hf_asking_mark(const struct hf_arena *arena)
{
	if (hf_is_class(arena))
		return hf_low_mark(arena->supply.count, arena->supply.reserve);
	if (arena->pool->max_bytes)
		return DIV_ROUND_UP(hf_low_mark(arena->capacity, arena->supply.reserve), HF_UNIT);
	return hf_heap_capacity(&arena->first->heap) / 2 / HF_UNIT;
}

/* Let an arena that wants nothing now ask when its reserve runs low. The caller has its lock. */
void hf_arm(struct hf_arena *arena)
{
	enum hf_shortage shortage = hf_shortage(arena->pool, hf_least_region(&arena->supply));

	arena->wanted = 0;
	arena->shortage_is_known = false;
	if (hf_may_grow(arena->pool) && hf_growth_would_help(shortage))
		arena->ask_at = hf_asking_mark(arena);
	else
		arena->ask_at = HF_NEVER;
}

static void hf_attach_slots(struct hf_arena *class, struct hf_region *region)
{
	class->supply.count += region->slots.count;
	class->gauge = &class->live;
	region->next_with_room = class->with_room;
	class->with_room = region;
	hf_expect_slot(class, region->slots.words);
}

static void hf_attach_heap(struct hf_arena *heap, struct hf_region *region)
{
	heap->supply.count += region->bytes;
	/* With max_regions, it is the newest region that must not be half full. */
	heap->gauge = heap->pool->max_bytes ? &heap->used : &region->heap.used;
	if (heap->tree)
		hf_attach_leaf(region);
}

/* From here on, calls allocate from @region. */
static void hf_attach(struct hf_region *region)
{
	struct hf_arena *arena = region->arena;
	unsigned long flags = hf_lock(&arena->lock);
	size_t wanted = arena->wanted;

	if (!arena->first)
		arena->first = region;
	if (hf_has_slots(region))
		hf_attach_slots(arena, region);
	else
		hf_attach_heap(arena, region);
	arena->capacity += hf_region_capacity(region);
	WRITE_ONCE(arena->nr_regions, arena->nr_regions + 1);

	hf_arm(arena);
	/* If the workqueue was asked and this is not enough, it goes on. */
	if (arena->pool->max_bytes && wanted > region->bytes)
		arena->wanted = wanted;
	else if (wanted && *arena->gauge >= arena->ask_at)
		arena->wanted = HF_MIN_REGION;
	hf_unlock(&arena->lock, flags);
}

static void hf_list_regions(struct hf_pool *pool, struct hf_chunk *chunk)
{
	unsigned int n;

	for (n = 0; n < chunk->nr_regions; n++) {
		if (pool->newest)
			/* Pairs with hf_next_region(). */
			smp_store_release(&pool->newest->next, chunk->regions[n]);
		else
			pool->oldest = chunk->regions[n];
		pool->newest = chunk->regions[n];
	}
}

/* A free finds a region before any call can allocate from it. The caller has the grow lock. */
static void hf_put_to_use(struct hf_pool *pool, struct hf_chunk *chunk, struct hf_table *table)
{
	unsigned int n;

	chunk->offset = pool->region_bytes;
	WRITE_ONCE(pool->region_bytes, pool->region_bytes + chunk->bytes);
	WRITE_ONCE(pool->growth_failed, false);
	llist_add(&chunk->node, &pool->chunks);
	hf_table_replace(pool, table);

	hf_kasan_disable(pool);
	for (n = 0; n < chunk->nr_regions; n++)
		hf_attach(chunk->regions[n]);
	hf_kasan_enable(pool);
	hf_list_regions(pool, chunk);
	/* Pairs with hf_pool_get_stats(). */
	smp_store_release(&pool->nr_chunks, pool->nr_chunks + 1);
	if (pool->max_bytes && pool->nr_chunks == pool->max_chunks)
		hf_report_last_region(pool);
}

/* Under the grow lock this is final. Without it, it saves getting memory for nothing. */
static int hf_check_order(const struct hf_pool *pool, const struct hf_order *order)
{
	if (order->short_arena && READ_ONCE(order->short_arena->nr_regions) != order->regions_seen)
		return -EALREADY;
	if (READ_ONCE(pool->nr_chunks) >= pool->max_chunks)
		return -ENOSPC;
	if (pool->max_bytes && order->bytes > pool->max_bytes - READ_ONCE(pool->region_bytes))
		return -ENOSPC;
	return 0;
}

static int hf_make_leaves(struct hf_pool *pool, struct hf_chunk *chunk, gfp_t gfp)
{
	unsigned int n;
	int err;

	for (n = 0; hf_may_grow(pool) && n < chunk->nr_regions; n++) {
		if (hf_has_slots(chunk->regions[n]))
			continue;
		err = hf_make_leaf(chunk->regions[n]->arena, gfp);
		if (err)
			return err;
	}
	return 0;
}

/* Returns -EAGAIN if another chunk came first, so that the table or a leaf will not do. */
static int hf_try_to_publish(struct hf_pool *pool, struct hf_chunk *chunk,
			     const struct hf_order *order)
{
	unsigned int nr_chunks = smp_load_acquire(&pool->nr_chunks); /* see hf_put_to_use() */
	struct hf_table *table;
	unsigned long flags;
	int err;

	err = hf_make_leaves(pool, chunk, order->gfp);
	if (err)
		return err;
	table = hf_table_with(pool, chunk, order->gfp);
	if (IS_ERR(table))
		return PTR_ERR(table);

	raw_spin_lock_irqsave(&pool->grow_lock, flags);
	err = hf_check_order(pool, order);
	if (!err && pool->nr_chunks != nr_chunks)
		err = -EAGAIN;
	if (!err)
		hf_put_to_use(pool, chunk, table);
	raw_spin_unlock_irqrestore(&pool->grow_lock, flags);
	if (err)
		hf_table_free(pool, table);
	return err;
}

static int hf_carry_out(struct hf_pool *pool, const struct hf_order *order)
{
	struct hf_chunk *chunk;
	int err;

	err = hf_check_order(pool, order);
	if (err)
		return err;
	chunk = hf_chunk_create(pool, order);
	if (IS_ERR(chunk))
		return PTR_ERR(chunk);

	do
		err = hf_try_to_publish(pool, chunk, order);
	while (err == -EAGAIN);
	if (!err)
		return 0;

	/* dma_free_coherent() is illegal with interrupts off. */
	llist_add(&chunk->node, &pool->not_needed);
	if (gfpflags_allow_blocking(order->gfp))
		hf_chunks_destroy(pool, &pool->not_needed);
	else
		hf_kick(pool);
	return err;
}

/* vmalloc() gets its page tables with GFP_KERNEL, so what the gfp forbids goes into a scope. */
int hf_add_chunk(struct hf_pool *pool, const struct hf_order *order)
{
	unsigned int scope;
	int err;

	if (!gfpflags_allow_blocking(order->gfp) || order->gfp & __GFP_FS)
		return hf_carry_out(pool, order);

	if (order->gfp & __GFP_IO) {
		scope = memalloc_nofs_save();
		err = hf_carry_out(pool, order);
		memalloc_nofs_restore(scope);
	} else {
		scope = memalloc_noio_save();
		err = hf_carry_out(pool, order);
		memalloc_noio_restore(scope);
	}
	return err;
}
