// SPDX-License-Identifier: GPL-2.0-only
/*
 * Frees that could not have their arena's lock. "A block's states" in docs/design.md has the rules.
 *
 * Each segment has a stack of deferred blocks, and the pool has a stack of the segments that have
 * some. Neither is an llist, since a slot's link has to be outside the region, and llist_add() may
 * retry any number of times. Here one xchg() in hf_defer_claimed() pushes, and the link is written
 * afterwards. Until then, the block stays claimed and the segment's next_deferred is NULL.
 */
#include "log/log.h"
#include "state.h"

/* The most deferred frees that one interrupt finishes. */
#define HF_DRAIN_BATCH	8

static void hf_report_racing_free(struct hf_pool *pool, void *payload)
{
	struct hf_report report = { .error = HF_RACING_FREE, .ptr = hf_pointer_to(pool, payload) };

	hf_report(pool, &report);
}

/* Claim a block that is or was on a stack, and set @link to the one below it. */
static bool hf_claim_deferred(struct hf_segment *segment, void *payload, u32 *link)
{
	struct hf_pool *pool = segment->arena->pool;
	struct hf_report report = { .error = HF_QUEUE_LINK };
	bool claimed;

	if (hf_has_slots(segment))
		claimed = hf_slots_claim_deferred(hf_slots_of(segment), payload, link);
	else
		claimed = hf_heap_claim_deferred(hf_heap_of(segment), payload, link);
	if (claimed && *link != HF_BAD_LINK)
		return true;

	WRITE_ONCE(pool->deferred.link_lost, true);
	if (claimed)
		hf_report_damage(pool, &report, hf_pointer_to(pool, payload));
	else
		hf_report_racing_free(pool, payload);
	*link = 0;
	return claimed;
}

/* Free a deferred block, and set @link to the one below it. */
static void hf_free_deferred(struct hf_segment *segment, void *payload, u32 *link)
{
	struct hf_arena *arena = segment->arena;
	bool freed;

	if (!hf_claim_deferred(segment, payload, link))
		return;
	hf_lock(&arena->lock);
	freed = hf_put_claimed(segment, payload, _THIS_IP_);
	hf_unlock(&arena->lock);
	if (!freed)
		hf_report_racing_free(arena->pool, payload);
}

/* Go on to the blocks of the next segment that is waiting, unless that has no link yet. */
static void hf_pop_segment(struct hf_deferred *deferred)
{
	struct hf_segment *segment = deferred->waiting, *next;

	next = smp_load_acquire(&segment->next_deferred); /* pairs with hf_defer_claimed() */
	if (!next)
		return;
	deferred->waiting = next == segment ? NULL : next;
	WRITE_ONCE(segment->next_deferred, NULL);
	/* From here on, the next deferred free puts the segment on the pool's stack again. */
	deferred->link = xchg(&segment->deferred, 0);
	deferred->draining = segment;
}

/* Finish one deferred free, if it has its link. Returns false if there is none. */
static bool hf_drain_next(struct hf_deferred *deferred)
{
	void *payload;

	if (!deferred->link) {
		if (!deferred->waiting)
			deferred->waiting = xchg(&deferred->newest, NULL);
		if (!deferred->waiting)
			return false;
		hf_pop_segment(deferred);
		if (!deferred->link)
			return true;
	}
	payload = hf_linked_block(deferred->draining, deferred->link);
	if (!hf_size_in_state(deferred->draining, payload, HF_CLAIMED))
		hf_free_deferred(deferred->draining, payload, &deferred->link);
	return true;
}

static bool hf_drain_one(struct hf_pool *pool)
{
	unsigned long flags;
	bool found;

	hf_kasan_disable(pool);
	raw_spin_lock_irqsave(&pool->deferred.lock, flags);
	found = hf_drain_next(&pool->deferred);
	raw_spin_unlock_irqrestore(&pool->deferred.lock, flags);
	hf_kasan_enable(pool);
	return found;
}

/*
 * Free a block that may be behind a lost link. Returns false if it is too early to tell.
 *
 * A block is on its stack before it is marked as deferred. So if it is marked, and then
 * its segment's stack is found empty, nothing leads to it. Its own link may be stale by now.
 */
static bool hf_free_if_lost(struct hf_segment *segment, void *payload)
{
	struct hf_deferred *deferred = &segment->arena->pool->deferred;
	unsigned long flags;
	bool decided = true;
	u32 link;

	raw_spin_lock_irqsave(&deferred->lock, flags);
	if (hf_size_in_state(segment, payload, HF_DEFERRED)) {
		decided = !deferred->link && !READ_ONCE(segment->deferred);
		if (decided)
			hf_free_deferred(segment, payload, &link);
	}
	raw_spin_unlock_irqrestore(&deferred->lock, flags);
	return decided;
}

/* The blocks behind a lost link are still marked as deferred, so a walk finds them. */
static void hf_recover(const struct hf_walk_entry *entry, void *pool)
{
	if (entry->block.state != HF_DEFERRED)
		return;
	while (!hf_free_if_lost(entry->segment, entry->block.payload)) {
		hf_drain_one(pool);
		cond_resched();
	}
}

/* For an interrupt. */
void hf_drain_batch(struct hf_pool *pool)
{
	unsigned int n;

	for (n = 0; n < HF_DRAIN_BATCH; n++)
		if (!hf_drain_one(pool))
			break;
}

void hf_drain(struct hf_pool *pool)
{
	while (hf_drain_one(pool))
		cond_resched();
}

/* This can take pool->mutex. */
void hf_drain_and_recover(struct hf_pool *pool)
{
	hf_drain(pool);
	while (xchg(&pool->deferred.link_lost, false))
		hf_pool_walk(pool, hf_recover, pool);
}
