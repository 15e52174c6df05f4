// SPDX-License-Identifier: GPL-2.0-only
/*
 * Putting a block on its region's stack, when a free cannot have the lock. The older
 * blocks wait for this one's link, so interrupts are off. See defer.h.
 */
#include "defer.h"

/* Returns the link that the block is to get. */
static __always_inline u32 hf_push_deferred(struct hf_region *region, const void *payload)
{
	u32 below = xchg(&region->deferred, hf_link_to(region, payload));
	struct hf_region *next;

	if (!below) {
		/* The region at the bottom links to itself. */
		next = xchg(&region->arena->pool->deferred.newest, region);
		smp_store_release(&region->next_deferred, next ?: region); /* see hf_pop_region() */
	}
	return below;
}

/* This and the next return false if @payload is no live block. Otherwise the caller kicks. */
noinline notrace bool hf_defer_slot(struct hf_region *region, void *payload)
{
	if (!hf_slots_set_state(&region->slots, payload, HF_LIVE, HF_CLAIMED))
		return false;
	hf_slots_defer(&region->slots, payload, hf_push_deferred(region, payload));
	return true;
}

noinline notrace bool hf_defer_block(struct hf_region *region, void *payload)
{
	if (!hf_claim_block(region, payload))
		return false;
	hf_heap_defer(&region->heap, payload, hf_push_deferred(region, payload));
	return true;
}

void hf_defer_claimed(struct hf_region *region, void *payload)
{
	unsigned long flags;
	u32 link;

	local_irq_save(flags);
	link = hf_push_deferred(region, payload);
	if (hf_has_slots(region))
		hf_slots_defer(&region->slots, payload, link);
	else
		hf_heap_defer(&region->heap, payload, link);
	local_irq_restore(flags);
	hf_kick(region->arena->pool);
}
