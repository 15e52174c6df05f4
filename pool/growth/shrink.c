// SPDX-License-Identifier: GPL-2.0-only
/* A pool's own reasons to release regions: its driver says so, or a step needs the room. */
#include "internal.h"

/* Unlike reclaim, these wait for a walk of the pool, so that it keeps no region from them. */
static void hf_begin_release(struct hf_pool *pool)
{
	mutex_lock(&pool->mutex);
	mutex_lock(&hf_release_lock);
}

static void hf_end_release(struct hf_pool *pool)
{
	mutex_unlock(&pool->mutex);
	hf_free_leaving();
	mutex_unlock(&hf_release_lock);
}

/* Run a pass, and free what it has unpublished. Returns those bytes. */
static size_t hf_release(struct hf_pool *pool, struct hf_pass *pass)
{
	hf_begin_release(pool);
	hf_unpublish_idle(pool, pass);
	hf_end_release(pool);
	return pass->bytes;
}

/* How many bytes have to go before the limits allow a region of @bytes. */
static size_t hf_excess(struct hf_pool *pool, size_t bytes)
{
	return bytes - min(bytes, hf_headroom_soon(pool));
}

/*
 * Wait for the pool's leaving regions. With HF_POOL_SHRINK, also release idle regions until @step
 * fits. Only a request may take a reserve, or a region that waits for another request. Returns
 * whether @step is worth another try.
 */
bool hf_make_headroom(struct hf_pool *pool, struct hf_step step)
{
	struct hf_pass surplus = { step.for_request ? HF_TAKE_SURPLUS : HF_TAKE_UNAWAITED };
	struct hf_pass reserves = { HF_TAKE_RESERVES };
	bool may_shrink = pool->flags & HF_POOL_SHRINK;
	size_t idle = may_shrink ? hf_idle_bytes(pool) : 0;

	/* A concurrent release lowers both figures, so the excess is read second. */
	if (idle < hf_excess(pool, step.least))
		return false;

	hf_begin_release(pool);
	if (may_shrink) {
		surplus.goal = hf_excess(pool, step.bytes);
		hf_unpublish_idle(pool, &surplus);
		reserves.goal = step.for_request ? hf_excess(pool, step.least) : 0;
		hf_unpublish_idle(pool, &reserves);
	}
	hf_end_release(pool);
	return surplus.bytes || reserves.bytes || !hf_excess(pool, step.least);
}

/* Give @arena a region of @step, so that its oversized one becomes surplus, and release that. */
static size_t hf_replace_oversized(struct hf_arena *arena, size_t step)
{
	struct hf_pass pass = { HF_TAKE_SURPLUS, .goal = SIZE_MAX, .above = 2 * step };

	if (hf_excess(arena->pool, step) || hf_grow_by(arena, step))
		return 0;
	return hf_release(arena->pool, &pass) > step ? pass.bytes - step : 0;
}

/**
 * hf_pool_shrink() - give a pool's idle regions back to the kernel
 * @pool: the pool, which may be in use meanwhile
 *
 * A region is idle if growth has added it, and it holds no live, deferred or pinned
 * block. The pool keeps the regions that it started with, and each class and heap keeps
 * its reserve. If only an oversized region holds a reserve, and the limit allows one
 * more step, the pool adds that step and then releases the oversized region.
 *
 * The pool needs max_bytes, but not HF_POOL_SHRINK. A DMA pool whose device has been
 * unbound releases nothing.
 *
 * Context: Process context; may sleep. The time is linear in the number of regions, and
 * the call waits for an RCU grace period.
 * Return: By how many bytes the pool has shrunk. The kernel has that memory back.
 */
size_t hf_pool_shrink(struct hf_pool *pool)
{
	size_t saved, bytes = 0;
	unsigned int turn;

	might_sleep();
	if (!pool->regions.max_bytes)
		return 0;
	hf_prefer_initial_slots(pool);
	for (turn = 0; turn <= hf_nr_arenas(pool); turn++) {
		struct hf_pass pass = { HF_TAKE_SURPLUS, .goal = SIZE_MAX };

		bytes += hf_release(pool, &pass);
		saved = 0;
		if (pass.oversized)
			saved = hf_replace_oversized(pass.oversized, pass.replacement_bytes);
		if (!saved)
			break;
		bytes += saved;
	}
	return bytes;
}
EXPORT_SYMBOL_GPL(hf_pool_shrink);
