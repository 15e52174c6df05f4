// SPDX-License-Identifier: GPL-2.0-only
/* A pool's own reasons to release regions: its driver says so, or a step needs the room. */
#include "internal.h"

/* Run a pass, and free what it has unpublished. Returns those bytes. */
static size_t hf_release(struct hf_pool *pool, struct hf_pass *pass)
{
	mutex_lock(&hf_release_lock);
	hf_unpublish_idle(pool, pass);
	hf_free_leaving();
	mutex_unlock(&hf_release_lock);
	return pass->bytes;
}

/* How many bytes have to go before the limits allow a region of @bytes. */
static size_t hf_excess(struct hf_pool *pool, size_t bytes)
{
	size_t room = pool->regions.max_bytes - READ_ONCE(pool->regions.bytes);

	if (pool->regions.max_bytes && bytes > room)
		return bytes - room;
	return READ_ONCE(pool->regions.nr) >= pool->regions.max_nr;
}

/*
 * Wait for the pool's leaving regions. With HF_POOL_SHRINK, also release idle regions until @step
 * fits, of which only a request may take a reserve. Returns whether @step is worth another try.
 */
bool hf_make_room(struct hf_pool *pool, struct hf_step step)
{
	bool may_shrink = pool->flags & HF_POOL_SHRINK;
	size_t idle = may_shrink ? hf_idle_bytes(pool) : 0;
	struct hf_pass surplus = { HF_TAKE_SURPLUS };
	struct hf_pass reserves = { HF_TAKE_RESERVES };

	/* A concurrent release lowers both figures, so the excess is read second. */
	if (idle < hf_excess(pool, step.least))
		return false;

	mutex_lock(&hf_release_lock);
	if (may_shrink) {
		surplus.goal = hf_excess(pool, step.bytes);
		hf_unpublish_idle(pool, &surplus);
		reserves.goal = step.for_request ? hf_excess(pool, step.least) : 0;
		hf_unpublish_idle(pool, &reserves);
	}
	hf_free_leaving();
	mutex_unlock(&hf_release_lock);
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
	for (turn = 0; turn <= hf_nr_arenas(pool); turn++) {
		struct hf_pass pass = { HF_TAKE_SURPLUS, .goal = SIZE_MAX };

		bytes += hf_release(pool, &pass);
		saved = pass.oversized ? hf_replace_oversized(pass.oversized, pass.step) : 0;
		if (!saved)
			break;
		bytes += saved;
	}
	return bytes;
}
EXPORT_SYMBOL_GPL(hf_pool_shrink);
