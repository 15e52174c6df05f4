// SPDX-License-Identifier: GPL-2.0-only
/*
 * Looking inside a pool that is in use.
 *
 * A walk copies a few blocks at a time under the lock, and visits them after
 * dropping it. Its cursor only moves forward, so it ends however busy the pool
 * is. It is exact on an idle pool; on a busy one each block was as described
 * when the walk passed it.
 */
#include "arena.h"

/* This sets how long a walk keeps interrupts off. */
#define HF_WALK_BATCH	5

struct hf_walk {
	struct hf_part *part;
	unsigned long slot;	/* the cursor, in a class */
	void *lost;		/* where a heap's tags stopped making sense */
	bool stopped;
	unsigned int nr;
	struct hf_walk_entry batch[HF_WALK_BATCH];
};

/* The two functions that hold the lock are noinline for the benchmark's probe. */
static noinline void hf_walk_begin(struct hf_part *part)
{
	unsigned long flags = hf_lock(&part->arena->lock);

	if (!part->arena->class.count)
		hf_heap_rewind(&part->heap);
	hf_unlock(&part->arena->lock, flags);
}

static void hf_read_track(struct hf_part *part, struct hf_walk_entry *entry)
{
	size_t usable = entry->block.bytes - (part->arena->class.count ? 0 : HF_TAG_BYTES);
	void *payload = entry->block.payload;

	/* Only a damaged tag gives a block without room for its red zones. */
	if (usable < hf_debug_bytes(true))
		return;
	entry->track = hf_debug_track(payload, usable);
	entry->red_zone_hit = !hf_debug_intact(payload, entry->track.size, HF_DEBUG_TAIL);
	/* A free that does not wait for the lock may have begun to poison the block. */
	smp_rmb();
	if (!entry->block.overrun && !hf_part_call(part, lookup, payload, HF_LIVE)) {
		entry->block.state = HF_CLAIMED;
		entry->red_zone_hit = false;
	}
}

static bool hf_advance(struct hf_walk *walk, struct hf_block_info *block)
{
	struct hf_heap *heap = &walk->part->heap;

	if (walk->part->arena->class.count)
		return hf_slots_describe(&walk->part->slots, walk->slot++, block);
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
	struct hf_arena *arena = walk->part->arena;
	unsigned long flags = hf_lock(&arena->lock);

	for (walk->nr = 0; walk->nr < HF_WALK_BATCH; walk->nr++) {
		struct hf_walk_entry *entry = &walk->batch[walk->nr];

		*entry = (struct hf_walk_entry){ .part = walk->part };
		if (!hf_advance(walk, &entry->block))
			break;
		if (entry->block.state == HF_LIVE && hf_is_debug(arena->pool))
			hf_read_track(walk->part, entry);
	}
	if (walk->stopped)
		hf_update_room(arena, walk->part, hf_mode(arena));
	hf_unlock(&arena->lock, flags);
}

/*
 * Visit each block, region by region in address order, and report the damage on the way.
 * Returns -EUCLEAN if damage cut the walk short.
 */
int hf_pool_walk(struct hf_pool *pool,
		 void (*visit)(const struct hf_walk_entry *entry, void *data), void *data)
{
	struct hf_walk_entry *entry;
	size_t offset = 0;
	unsigned int n;
	int err = 0;

	mutex_lock(&pool->walk_lock);
	hf_kasan_disable(pool);
	for (n = 0; n < (hf_newest(pool)->index + 1) * pool->nr_arenas; n++) {
		struct hf_region *region = pool->regions[n / pool->nr_arenas];
		struct hf_walk walk = { region->parts[n % pool->nr_arenas] };

		hf_walk_begin(walk.part);
		do {
			cond_resched();
			hf_walk_step(&walk);
			for (entry = walk.batch; entry < walk.batch + walk.nr; entry++) {
				if (entry->block.overrun)
					hf_report(pool, &(struct hf_report){
						HF_TAIL_TAG, .ptr = entry->block.payload });
				entry->block.offset += offset;
				visit(entry, data);
			}
		} while (walk.nr && !walk.lost);

		if (walk.stopped)
			hf_report_stop(walk.part, _RET_IP_);
		else if (walk.lost)
			hf_report(pool, &(struct hf_report){ HF_HEAD_TAG, .ptr = walk.lost });
		if (walk.stopped || walk.lost)
			err = -EUCLEAN;
		offset += hf_capacity(walk.part->arena);
	}
	hf_kasan_enable(pool);
	mutex_unlock(&pool->walk_lock);
	hf_reports_print(pool, false);
	return err;
}

static void hf_check_entry(const struct hf_walk_entry *entry, void *pool)
{
	if (entry->red_zone_hit)
		hf_report(pool, &(struct hf_report){ HF_RED_ZONE, entry->track.site,
			  entry->block.payload, (unsigned long)hf_pool_check, entry->track.size });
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
	int err = hf_pool_walk(pool, hf_check_entry, pool);

	return atomic64_read(&pool->corruptions) ? -EUCLEAN : err;
}
EXPORT_SYMBOL_GPL(hf_pool_check);
