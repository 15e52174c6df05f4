// SPDX-License-Identifier: GPL-2.0-only
/* Taking deferred frees off their stacks, and finishing them. See defer.h. */
#include "../debug/debug.h"
#include "../log/log.h"
#include "block.h"
#include "defer.h"

/* The most deferred frees that one interrupt finishes. */
#define HF_DRAIN_BATCH	8

/* Claim a block that is or was on a stack, and set @link to the one below it. */
static bool hf_claim_deferred(struct hf_region *region, void *payload, u32 *link)
{
	struct hf_pool *pool = region->arena->pool;
	struct hf_report report = { .ptr = hf_pointer_to(pool, payload) };
	bool claimed;

	if (hf_has_slots(region))
		claimed = hf_slots_claim_deferred(&region->slots, payload, link);
	else
		claimed = hf_heap_claim_deferred(&region->heap, payload, link);
	if (claimed && *link != HF_BAD_LINK)
		return true;

	report.error = claimed ? HF_QUEUE_LINK : HF_RACING_FREE;
	WRITE_ONCE(pool->deferred.link_lost, true);
	hf_report(pool, &report);
	*link = 0;
	return claimed;
}

/* Free a deferred block, and set @link to the one below it. */
static void hf_free_deferred(struct hf_region *region, void *payload, u32 *link)
{
	struct hf_report report = { .error = HF_RACING_FREE, .ptr = payload };
	unsigned long flags;

	if (!hf_claim_deferred(region, payload, link))
		return;
	flags = hf_lock(&region->arena->lock);
	if (!hf_free_claimed_locked(region, payload, _THIS_IP_, flags))
		hf_report(region->arena->pool, &report);
}

/* Go on to the blocks of the next region that is waiting, unless that has no link yet. */
static void hf_pop_region(struct hf_deferred *deferred)
{
	struct hf_region *region = deferred->waiting, *next;

	next = smp_load_acquire(&region->next_deferred); /* pairs with hf_push_deferred() */
	if (!next)
		return;
	deferred->waiting = next == region ? NULL : next;
	WRITE_ONCE(region->next_deferred, NULL);
	/* From here on, the next deferred free puts the region on the pool's stack again. */
	deferred->link = xchg(&region->deferred, 0);
	deferred->draining = region;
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
		hf_pop_region(deferred);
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
 * its region's stack is found empty, nothing leads to it. Its own link may be stale by now.
 */
static bool hf_free_if_lost(struct hf_region *region, void *payload)
{
	struct hf_deferred *deferred = &region->arena->pool->deferred;
	unsigned long flags;
	bool decided = true;
	u32 link;

	raw_spin_lock_irqsave(&deferred->lock, flags);
	if (hf_size_in_state(region, payload, HF_DEFERRED)) {
		decided = !deferred->link && !READ_ONCE(region->deferred);
		if (decided)
			hf_free_deferred(region, payload, &link);
	}
	raw_spin_unlock_irqrestore(&deferred->lock, flags);
	return decided;
}

/* The blocks behind a lost link are still marked as deferred, so a walk finds them. */
static void hf_recover(const struct hf_walk_entry *entry, void *pool)
{
	if (entry->block.state != HF_DEFERRED)
		return;
	while (!hf_free_if_lost(entry->region, entry->block.payload)) {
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

void hf_drain_all(struct hf_pool *pool)
{
	while (hf_drain_one(pool))
		cond_resched();
	while (xchg(&pool->deferred.link_lost, false))
		hf_pool_walk(pool, hf_recover, pool);
}
