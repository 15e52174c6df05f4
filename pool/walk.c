// SPDX-License-Identifier: GPL-2.0-only
/*
 * Looking inside a pool that is in use.
 *
 * A walk copies a few blocks at a time under the lock, and visits them after
 * dropping it. Its cursor only moves forward, so it ends however busy the pool
 * is. It is exact on an idle pool; on a busy one each block was as described
 * when the walk passed it.
 */
#include "debug/debug.h"
#include "regions/regions.h"
#include "state.h"

/* This sets how long a walk keeps interrupts off. */
#define HF_WALK_BATCH	5

struct hf_walk {
	struct hf_segment *segment;
	unsigned long slot;	/* the cursor, in a class */
	void *lost;		/* where a heap's tags stopped making sense */
	bool stopped;
	unsigned int nr;
	struct hf_walk_entry batch[HF_WALK_BATCH];
};

/* The two functions that hold the lock are noinline for the benchmark's probe. */
static noinline void hf_walk_begin(struct hf_segment *segment)
{
	unsigned long flags = hf_lock_irqsave(&segment->arena->lock);

	if (!hf_has_slots(segment))
		hf_heap_rewind(hf_heap_of(segment));
	hf_unlock_irqrestore(&segment->arena->lock, flags);
}

static void hf_read_track(struct hf_segment *segment, struct hf_walk_entry *entry)
{
	size_t usable = entry->block.bytes - (hf_has_slots(segment) ? 0 : HF_TAG_BYTES);
	void *payload = entry->block.payload;

	/* Only a damaged tag gives a block without room for its red zones. */
	if (usable < hf_debug_bytes(true))
		return;
	entry->track = hf_debug_track(payload, usable);
	entry->red_zone_hit = !hf_debug_intact(payload, entry->track.size, HF_DEBUG_TAIL);
	/* A free that does not wait for the lock may have begun to poison the block. */
	smp_rmb();
	if (!entry->block.overrun && !hf_live_size(segment, payload)) {
		entry->block.state = HF_CLAIMED;
		entry->red_zone_hit = false;
	}
}

static bool hf_advance(struct hf_walk *walk, struct hf_block_info *block)
{
	struct hf_heap *heap;

	if (hf_has_slots(walk->segment))
		return hf_slots_describe(hf_slots_of(walk->segment), walk->slot++, block);
	heap = hf_heap_of(walk->segment);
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
	struct hf_arena *arena = walk->segment->arena;
	unsigned long flags = hf_lock_irqsave(&arena->lock);

	for (walk->nr = 0; walk->nr < HF_WALK_BATCH; walk->nr++) {
		struct hf_walk_entry *entry = &walk->batch[walk->nr];

		*entry = (struct hf_walk_entry){ .segment = walk->segment };
		if (!hf_advance(walk, &entry->block))
			break;
		if (entry->block.state == HF_CLAIMED &&
		    hf_is_mapped(walk->segment, entry->block.payload))
			entry->block.state = HF_LIVE;
		if (entry->block.state == HF_LIVE && hf_is_debug(arena->pool))
			hf_read_track(walk->segment, entry);
	}
	if (walk->stopped)
		hf_update_segment(to_heap_segment(walk->segment), (unsigned long)hf_pool_check);
	hf_unlock_irqrestore(&arena->lock, flags);
}

static void hf_report_tag(struct hf_pool *pool, enum hf_error error, const void *ptr)
{
	struct hf_report report = { .error = error };

	hf_report_damage(pool, &report, ptr);
}

/* The segment's first block is at @offset in the pool. Returns false if damage cut this short. */
static bool hf_walk_segment(struct hf_segment *segment, size_t offset, hf_visit_t *visit,
			    void *data)
{
	struct hf_pool *pool = segment->arena->pool;
	struct hf_walk walk = { .segment = segment };
	struct hf_walk_entry *entry;

	hf_walk_begin(segment);
	do {
		cond_resched();
		hf_walk_step(&walk);
		for (entry = walk.batch; entry < walk.batch + walk.nr; entry++) {
			if (entry->block.overrun)
				hf_report_tag(pool, HF_TAIL_TAG, entry->block.payload);
			entry->block.offset += offset;
			visit(entry, data);
		}
	} while (walk.nr && !walk.lost);

	if (walk.lost && !walk.stopped)
		hf_report_tag(pool, HF_HEAD_TAG, walk.lost);
	return !walk.lost && !walk.stopped;
}

/*
 * Visit each block, from the oldest region on, and report the damage on the way.
 * Returns -EUCLEAN if damage cut the walk short.
 */
int hf_pool_walk(struct hf_pool *pool, hf_visit_t *visit, void *data)
{
	struct hf_region *region;
	size_t offset = 0;
	unsigned int n;
	int err = 0;

	mutex_lock(&pool->mutex);
	hf_kasan_disable(pool);
	while ((region = hf_visit_next_region(pool))) {
		for (n = 0; n < region->nr_segments; n++) {
			if (!hf_walk_segment(region->segments[n], offset, visit, data))
				err = -EUCLEAN;
			offset += hf_segment_capacity(region->segments[n]);
		}
	}
	hf_kasan_enable(pool);
	mutex_unlock(&pool->mutex);
	hf_log_print(pool);
	return err;
}

static void hf_check_entry(const struct hf_walk_entry *entry, void *pool)
{
	if (entry->red_zone_hit)
		hf_report_red_zone(pool, entry->block.payload, entry->track,
				   (unsigned long)hf_pool_check);
}

/**
 * hf_pool_check() - check a pool's tags, links and red zones
 * @pool: the pool, which may be in use meanwhile
 *
 * The check reads no poison, and only 16 bytes of each red zone. It reports an overrun
 * of a live block, and the pool goes on serving requests.
 *
 * Context: May sleep. Linear in the number of blocks, with interrupts off for
 * a few blocks at a time.
 * Return: 0, or -EUCLEAN if this or any earlier call found the pool's memory
 * overwritten. The log says where.
 */
int hf_pool_check(struct hf_pool *pool)
{
	int err = hf_pool_walk(pool, hf_check_entry, pool);

	return atomic64_read(&pool->counters.corruptions) ? -EUCLEAN : err;
}
EXPORT_SYMBOL_GPL(hf_pool_check);
