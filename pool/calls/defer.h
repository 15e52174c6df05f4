/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Claiming a block without its lock, and the stacks of blocks that wait for that lock.
 * This is "A block's states" in docs/design.md.
 *
 * Each region has a stack of blocks, and the pool a stack of the regions that have some.
 * Neither is an llist, since a slot's link has to be outside the region and an llist_add()
 * may go round any number of times. Here one xchg() pushes, and the link follows. Until
 * it is there, the block stays claimed, and the region's link is NULL.
 */
#ifndef _HALFFIT_DEFER_H
#define _HALFFIT_DEFER_H

#include "calls.h"

/* A block's link is its offset in units of its alignment, plus 1. 0 ends the stack. */
static __always_inline u32 hf_link_to(const struct hf_region *region, const void *payload)
{
	return (size_t)(payload - region->mem) / HF_POOL_ALIGN + 1;
}

static inline void *hf_linked_block(const struct hf_region *region, u32 link)
{
	return PTR_ALIGN(region->mem + (link - 1UL) * HF_POOL_ALIGN, HF_POOL_ALIGN);
}

/*
 * Claim a live block of a heap, with interrupts off. Returns its usable size, or 0.
 *
 * A tag cannot be changed atomically, so the region's one word keeps two claims of
 * a block apart. A stale pointer fails the lookup, and never gets in the way there.
 */
static __always_inline size_t hf_claim_block(struct hf_region *region, void *payload)
{
	struct hf_block block;
	size_t usable;
	void *other;

	if (!hf_lookup(hf_context(&region->heap, false), payload, HF_LIVE, &block))
		return 0;
	other = cmpxchg(&region->claiming, NULL, payload);
	if (other == payload)
		return 0;
	usable = hf_heap_set_state(&region->heap, payload, HF_LIVE, HF_CLAIMED);
	if (!other)
		smp_store_release(&region->claiming, NULL); /* pairs with the cmpxchg() */
	return usable;
}

#endif /* _HALFFIT_DEFER_H */
