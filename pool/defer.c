// SPDX-License-Identifier: GPL-2.0-only
/*
 * Claiming a block, and the stacks of blocks that wait for their arena's lock.
 * This is "A block's states" in docs/design.md.
 *
 * A stack is no llist, since a slot's link has to be outside the region and an
 * llist_add() may go round any number of times. Here one xchg() pushes a block,
 * which stays claimed until it has its link.
 */
#include "internal.h"

/*
 * A tag cannot be changed atomically, so the part's one word keeps two claims of
 * a block apart. A stale pointer fails the lookup, and never gets in the way there.
 */
static __always_inline size_t hf_claim_block(struct hf_part *part, void *payload)
{
	struct hf_block block;
	size_t usable;
	void *other;

	if (!hf_lookup(hf_context(&part->heap, false), payload, HF_LIVE, &block))
		return 0;
	other = cmpxchg(&part->claiming, NULL, payload);
	if (other == payload)
		return 0;
	usable = hf_heap_set_state(&part->heap, payload, HF_LIVE, HF_CLAIMED);
	if (!other)
		smp_store_release(&part->claiming, NULL); /* pairs with the cmpxchg() */
	return usable;
}

/* Claim a live block, with or without the lock. Returns its usable size, or 0. */
size_t hf_claim(struct hf_part *part, void *payload)
{
	unsigned long flags;
	size_t usable;

	if (part->arena->class.count)
		return hf_slots_set_state(&part->slots, payload, HF_LIVE, HF_CLAIMED);
	local_irq_save(flags);
	usable = hf_claim_block(part, payload);
	local_irq_restore(flags);
	return usable;
}

/* A link is a block's offset in units of its alignment, plus 1. 0 ends the stack. */
static __always_inline u32 hf_push_deferred(struct hf_region *region, const void *payload)
{
	return xchg(&region->deferred, (size_t)(payload - region->mem) / HF_POOL_ALIGN + 1);
}

/* The older blocks wait for this one's link, so nothing may preempt us. */
static __always_inline void hf_defer(struct hf_part *part, void *payload, unsigned long caller,
				     enum hf_state state, bool slot)
{
	unsigned long flags;

	local_irq_save(flags);
	if (state == HF_LIVE &&
	    !(slot ? hf_slots_set_state(&part->slots, payload, state, HF_CLAIMED) :
		     hf_claim_block(part, payload)))
		hf_refuse(part, payload, caller, HF_BAD_FREE);
	else if (slot)
		hf_slots_defer(&part->slots, payload, hf_push_deferred(part->region, payload));
	else
		hf_heap_defer(&part->heap, payload, hf_push_deferred(part->region, payload));
	local_irq_restore(flags);
	irq_work_queue(&part->arena->pool->irq_work);
}

void hf_defer_claimed(struct hf_part *part, void *payload)
{
	hf_defer(part, payload, 0, HF_CLAIMED, part->arena->class.count);
}

noinline notrace void hf_defer_slot(struct hf_part *part, void *payload, unsigned long caller)
{
	hf_defer(part, payload, caller, HF_LIVE, true);
}

noinline notrace void hf_defer_block(struct hf_part *part, void *payload, unsigned long caller)
{
	hf_defer(part, payload, caller, HF_LIVE, false);
}

/* Claim a block that is or was on a stack, and set @link to the one below it. */
static bool hf_pop_deferred(struct hf_pool *pool, void *payload, u32 *link)
{
	bool claimed = hf_part_call(hf_part_of(pool, payload), claim_deferred, payload, link);

	if (!claimed || *link == HF_BAD_LINK) {
		hf_report(pool, &(struct hf_report){
			claimed ? HF_QUEUE_LINK : HF_RACING_FREE,
			.ptr = payload + hf_data_offset(hf_is_debug(pool)) });
		WRITE_ONCE(pool->link_lost, true);
		*link = 0;
	}
	return claimed;
}

/*
 * Claim the next deferred block, under the drain lock. Returns false if there is
 * none. Otherwise @payload is the block, or NULL if it cannot be had this time.
 *
 * @lost is NULL, or a block that may be behind a lost link. A block is on its
 * stack before it is marked as deferred, so if it is marked and then every stack
 * is found empty, nothing leads to it. Its own link may be stale by now.
 */
bool hf_claim_deferred(struct hf_pool *pool, void *lost, void **payload)
{
	bool marked = lost && hf_part_call(hf_part_of(pool, lost), lookup, lost, HF_DEFERRED);
	unsigned int n;
	u32 link;

	for (n = 0; n <= hf_newest(pool)->index; n++) {
		struct hf_region *region = pool->regions[n];

		if (!region->draining && !READ_ONCE(region->deferred))
			continue;
		region->draining = region->draining ?: xchg(&region->deferred, 0);
		*payload = PTR_ALIGN(region->mem + (region->draining - 1UL) * HF_POOL_ALIGN,
				     HF_POOL_ALIGN);
		if (hf_part_call(hf_part_of(pool, *payload), lookup, *payload, HF_CLAIMED) ||
		    !hf_pop_deferred(pool, *payload, &region->draining))
			*payload = NULL;
		return true;
	}
	*payload = marked && hf_pop_deferred(pool, lost, &link) ? lost : NULL;
	return *payload;
}
