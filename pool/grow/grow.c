// SPDX-License-Identifier: GPL-2.0-only
/* What to order: a pool's first memory, and each step by which it grows. */
#include <linux/delay.h>

#include "../calls/block.h"
#include "ask.h"
#include "grow.h"

/* The pool may be what a disk needs to write, so by itself it does not wait for a write. */
#define HF_GROWTH_GFP	GFP_NOIO
/* After a failure, the workqueue is not asked again at once. */
#define HF_BACKOFF_MS	20

static bool hf_smaller_might_do(int err)
{
	return err == -ENOMEM || err == -ENOBUFS || err == -EINTR || err == -ENOSPC;
}

/* Add a region of @bytes to order->arena; or of half that, and so on down to @least. */
static int hf_add_region(struct hf_pool *pool, struct hf_order *order, size_t bytes, size_t least)
{
	const struct hf_supply *supply = &order->arena->supply;
	int err;

	least = PAGE_ALIGN(least);
	do {
		bytes = min(bytes, pool->max_bytes - READ_ONCE(pool->region_bytes));
		order->bytes = max(hf_step_within(supply, bytes, PAGE_SIZE), least);
		order->could_be_smaller = order->bytes > least;
		err = hf_add_chunk(pool, order);
		bytes = order->bytes / 2;
	} while (order->could_be_smaller && hf_smaller_might_do(err));
	return err;
}

/* Give an arena as much as its share, in as many regions as that takes. */
static int hf_add_share_in_pieces(struct hf_arena *arena, struct hf_order *order)
{
	const struct hf_supply *supply = &arena->supply;
	size_t count = hf_count_in(supply, arena->share_bytes), missing;
	int err;

	order->arena = arena;
	while (supply->count < count) {
		missing = PAGE_ALIGN(supply->first + (count - supply->count) * supply->stride);
		err = hf_add_region(arena->pool, order, missing, hf_least_region(supply));
		if (err)
			return err;
	}
	return 0;
}

/* @mem is the caller's, or NULL. */
int hf_add_first_chunks(struct hf_pool *pool, void *mem)
{
	struct hf_order order = {
		.bytes = pool->shared_bytes,
		.gfp = GFP_KERNEL,
		.could_be_smaller = pool->max_bytes && hf_is_dma(pool),
		.mem = mem,
	};
	int err = hf_add_chunk(pool, &order);
	unsigned int n;

	if (err == -ENOBUFS && order.could_be_smaller) {
		err = 0;
		for (n = 0; n < hf_nr_arenas(pool) && !err; n++)
			err = hf_add_share_in_pieces(pool->arenas[n], &order);
	}
	if (err)
		hf_explain_failure(pool, &order, err);
	return err;
}

static size_t hf_step_of(struct hf_arena *arena, size_t least, gfp_t gfp)
{
	unsigned long flags;
	size_t bytes;

	/*
	 * Without sleeping, uncached memory comes from a small pool that all devices share,
	 * and older kernels WARN() when that is short.
	 */
	if (!gfpflags_allow_blocking(gfp) && hf_may_be_uncached(arena->pool))
		return least;

	flags = hf_lock(&arena->lock);
	bytes = hf_step(&arena->supply, least, PAGE_SIZE);
	hf_unlock(&arena->lock, flags);
	return bytes;
}

/* Only the first of a run of failures is logged. A caller that was killed starts none. */
static void hf_note_failure(struct hf_pool *pool, const struct hf_order *order, int err)
{
	if (err == -ENOSPC || !gfpflags_allow_blocking(order->gfp))
		return;
	if (err == -EINTR || !xchg(&pool->growth_failed, true))
		hf_explain_failure(pool, order, err);
}

/* Add one step for @arena, of @least bytes or more. With max_regions, all others get one too. */
static int hf_add_step(struct hf_arena *arena, size_t least, struct hf_order *order)
{
	struct hf_pool *pool = arena->pool;
	int err;

	least = max(least, hf_least_region(&arena->supply));
	if (!hf_growth_would_help(hf_shortage(pool, least)))
		return -ENOSPC;

	if (pool->max_bytes) {
		order->arena = arena;
		err = hf_add_region(pool, order, hf_step_of(arena, least, order->gfp), least);
	} else {
		order->bytes = pool->shared_bytes;
		err = hf_add_chunk(pool, order);
	}
	if (err == -EALREADY)
		return 0;
	if (err)
		hf_note_failure(pool, order, err);
	return err;
}

/* Returns 0 once @arena has more regions than @regions_seen, whoever has added one. */
int hf_grow_arena(struct hf_arena *arena, size_t least, unsigned int regions_seen, gfp_t gfp)
{
	struct hf_order order = { .gfp = gfp, .short_arena = arena, .regions_seen = regions_seen };

	if (READ_ONCE(arena->nr_regions) != regions_seen)
		return 0;
	return hf_add_step(arena, least, &order);
}

/* Returns whether the arena had asked for a region. */
static bool hf_grow_if_asked(struct hf_arena *arena)
{
	unsigned long flags = hf_lock(&arena->lock);
	unsigned int regions_seen = arena->nr_regions;
	size_t wanted = arena->wanted;
	bool is_low;
	int err;

	is_low = wanted && *arena->gauge >= hf_asking_mark(arena);
	hf_unlock(&arena->lock, flags);
	if (!wanted)
		return false;

	err = hf_grow_arena(arena, wanted, regions_seen, HF_GROWTH_GFP);
	/* A large request that cannot be served must not keep the reserve from being filled. */
	if (err && is_low && !hf_is_class(arena) && wanted > PAGE_SIZE)
		hf_grow_arena(arena, HF_MIN_REGION, regions_seen, HF_GROWTH_GFP);
	if (!err)
		return true;

	if (err != -ENOSPC)
		msleep(HF_BACKOFF_MS);
	flags = hf_lock(&arena->lock);
	hf_arm(arena);
	hf_unlock(&arena->lock, flags);
	return false;
}

/* The workqueue's job. An arena that asks again meanwhile also queues the work again. */
void hf_grow_as_asked(struct hf_pool *pool)
{
	unsigned int n;
	bool grew;

	hf_chunks_destroy(pool, &pool->not_needed);
	do {
		grew = false;
		for (n = 0; n < hf_nr_arenas(pool); n++)
			grew |= hf_grow_if_asked(pool->arenas[n]);
		cond_resched();
	} while (grew);
}

/**
 * hf_pool_grow() - make a pool larger now
 * @pool: the pool
 *
 * A pool grows by itself, but a burst of requests can outrun that. Call this at
 * probe to reserve more than it started with. With max_bytes, each class and heap
 * gets one step, while the limit allows. With max_regions, the pool gets one region.
 *
 * Context: May sleep, but starts no I/O. Linear in the bytes that it adds.
 * Return: 0; -ENOSPC if nothing more fits within the pool's limit; or -ENOMEM, also
 * once a DMA pool's device is unbound. The first of a run of -ENOMEMs is logged.
 */
int hf_pool_grow(struct hf_pool *pool)
{
	unsigned int n, steps = pool->max_bytes ? hf_nr_arenas(pool) : 1;
	int result = -ENOSPC;

	might_sleep();
	for (n = 0; n < steps; n++) {
		struct hf_order order = { .gfp = HF_GROWTH_GFP };
		int err = hf_add_step(pool->arenas[n], 0, &order);

		if (!err)
			result = 0;
		else if (err != -ENOSPC)
			return -ENOMEM;
	}
	return result;
}
EXPORT_SYMBOL_GPL(hf_pool_grow);
