// SPDX-License-Identifier: GPL-2.0-only
/*
 * Looking inside a pool that is in use.
 *
 * A walk copies a few blocks at a time under the lock, and visits them after
 * dropping it. Its cursor only moves forward, so it ends however busy the pool
 * is. It is exact on an idle pool; on a busy one each block was as described
 * when the walk passed it.
 */
#include <linux/export.h>
#include <linux/sched.h>

#include "arena.h"
#include "walk.h"

/* This sets how long a walk keeps interrupts off. */
#define HF_WALK_BATCH	5

struct hf_walk {
	struct hf_arena *arena;
	unsigned long slot;	/* the cursor, in a class */
	void *lost;		/* where a heap's tags stopped making sense */
	bool stopped;
	unsigned int nr;
	struct hf_extent batch[HF_WALK_BATCH];
};

/* The two functions that hold the lock are noinline for the benchmark's probe. */
static noinline void hf_walk_begin(struct hf_arena *arena)
{
	unsigned long flags = hf_lock(&arena->lock);

	if (!hf_slotted(arena))
		hf_heap_rewind(&arena->heap);
	hf_unlock(&arena->lock, flags);
}

static void hf_describe(struct hf_arena *arena, struct hf_extent *extent)
{
	size_t usable = extent->block.bytes - (hf_slotted(arena) ? 0 : HF_TAG_BYTES);
	void *payload = extent->block.payload;

	/* Only a damaged tag gives a block without room for its red zones. */
	if (usable < hf_extra(true))
		return;
	extent->label = hf_debug_label(payload, usable);
	extent->red_zone_hit = !hf_debug_intact(payload, extent->label.size, HF_DEBUG_TAIL);
	/* A free that does not wait for the lock may have begun to poison the block. */
	smp_rmb();
	if (!extent->block.overrun && !hf_arena_call(arena, find, payload, HF_LIVE)) {
		extent->block.state = HF_CLAIMED;
		extent->red_zone_hit = false;
	}
}

static bool hf_advance(struct hf_walk *walk, struct hf_sight *block)
{
	struct hf_heap *heap = &walk->arena->heap;

	if (hf_slotted(walk->arena))
		return hf_slots_look(&walk->arena->slots, walk->slot++, block);
	/* The batch's last place is kept for getting past a free block. */
	if (walk->nr == HF_WALK_BATCH - 1 && hf_heap_can_pause(heap))
		return false;
	if (hf_heap_step(heap, block))
		return true;
	walk->stopped = hf_heap_stopped(heap);
	walk->lost = heap->cursor == heap->end ? NULL : hf_cell(heap->origin, heap->cursor);
	return false;
}

static noinline void hf_walk_step(struct hf_walk *walk)
{
	struct hf_arena *arena = walk->arena;
	unsigned long flags = hf_lock(&arena->lock);

	for (walk->nr = 0; walk->nr < HF_WALK_BATCH; walk->nr++) {
		struct hf_extent *extent = &walk->batch[walk->nr];

		*extent = (struct hf_extent){ .arena = arena };
		if (!hf_advance(walk, &extent->block))
			break;
		if (extent->block.state == HF_LIVE && hf_debugging(arena->pool))
			hf_describe(arena, extent);
	}
	hf_unlock(&arena->lock, flags);
}

/*
 * Visit each block in address order, and report the damage on the way.
 * Returns -EUCLEAN if damage cut the walk short.
 */
int hf_pool_walk(struct hf_pool *pool,
		 void (*visit)(const struct hf_extent *extent, void *data), void *data)
{
	struct hf_extent *extent;
	size_t offset = 0;
	unsigned int n;
	int err = 0;

	mutex_lock(&pool->walk_lock);
	hf_debug_enter(pool);
	for (n = 0; n < pool->nr_arenas; n++) {
		struct hf_walk walk = { .arena = pool->arenas[n] };

		hf_walk_begin(walk.arena);
		do {
			cond_resched();
			hf_walk_step(&walk);
			for (extent = walk.batch; extent < walk.batch + walk.nr; extent++) {
				if (extent->block.overrun)
					hf_report(pool, &(struct hf_report){
						HF_TAIL_TAG, .ptr = extent->block.payload });
				extent->block.offset += offset;
				visit(extent, data);
			}
		} while (walk.nr && !walk.lost);

		if (walk.stopped)
			hf_report_stop(walk.arena, _RET_IP_);
		else if (walk.lost)
			hf_report(pool, &(struct hf_report){ HF_HEAD_TAG, .ptr = walk.lost });
		if (walk.stopped || walk.lost)
			err = -EUCLEAN;
		offset += hf_capacity(walk.arena);
	}
	hf_debug_leave(pool);
	mutex_unlock(&pool->walk_lock);
	hf_reports_print(pool, false);
	return err;
}

static void hf_check_extent(const struct hf_extent *extent, void *pool)
{
	if (extent->red_zone_hit)
		hf_debug_report(pool, extent->block.payload, extent->label,
				(unsigned long)hf_pool_check);
}

/**
 * hf_pool_check() - check a pool's tags, links and red zones
 * @pool: the pool, which may be in use meanwhile
 *
 * It reads no poison, and only 16 bytes of each red zone. An overrun of a live
 * block is reported, and the pool goes on.
 *
 * Context: May sleep. Linear in the number of blocks, with interrupts off for
 * a few blocks at a time.
 * Return: 0, or -EUCLEAN if this or any earlier call found the pool's memory
 * overwritten. The log says where.
 */
int hf_pool_check(struct hf_pool *pool)
{
	int err = hf_pool_walk(pool, hf_check_extent, pool);

	return atomic64_read(&pool->corruptions) ? -EUCLEAN : err;
}
EXPORT_SYMBOL_GPL(hf_pool_check);
