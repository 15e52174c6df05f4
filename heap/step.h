/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The decision to grow: which region a class or a heap needs next. It depends only on the present
 * state, so taking it again is always right. hfsim takes the same decision.
 */
#ifndef _HALFFIT_STEP_H
#define _HALFFIT_STEP_H

#include "set.h"
#include "supply.h"

/* For each purpose, the smallest region that could not be had lately, or else SIZE_MAX. */
struct hf_backoff {
	size_t step;		/* it was larger than necessary, so steps are half of that */
	size_t request;
	size_t refill;
};

#define HF_NO_BACKOFF	((struct hf_backoff){ SIZE_MAX, SIZE_MAX, SIZE_MAX })

/* What a class or a heap lacks, and what stands in the way. */
struct hf_demand {
	size_t largest;		/* the bytes that would serve a request that found no room, or 0 */
	size_t smallest;	/* the same for the smallest such request */
	bool low;		/* the reserve has to be refilled */
	bool noted_low;		/* a call has just taken it */
	size_t free;		/* free slots, or free bytes in blocks of any size */
	size_t headroom;	/* the bytes that the pool's limits allow */
	struct hf_backoff backoff;
};

struct hf_step {
	size_t bytes;		/* of the region to add, or 0 for none */
	size_t least;		/* a region this small would still help */
	bool for_request;	/* otherwise it is a refill */
};

struct hf_step hf_next_step(const struct hf_supply *supply, const struct hf_demand *demand,
			    size_t page);
size_t hf_step(const struct hf_supply *supply, size_t request, size_t page);
size_t hf_uncapped_step(const struct hf_supply *supply, size_t page);
size_t hf_max_request(const struct hf_supply *supply, size_t limit, size_t refused, size_t page);

/* How many slots of a class can be live while its reserve is free. */
static inline size_t hf_live_beside_reserve(const struct hf_supply *supply)
{
	return supply->count - min(supply->count, supply->reserve);
}

/*
 * Whether a heap with @free bytes has its reserve. *@holder is the segment that is counted on for
 * that, at first the newest. If another segment has the reserve, it becomes the holder.
 */
static __always_inline bool hf_has_reserve(const struct hf_supply *supply, const struct hf_set *set,
					   struct hf_member **holder, size_t free)
{
	unsigned long units = supply->reserve / HF_UNIT;
	struct hf_member *member = *holder;

	/* With max_regions, the reserve is any free bytes of the newest segment. */
	if (supply->copy)
		return hf_heap_capacity(&member->heap) / HF_UNIT - member->heap.used >= units;
	if (supply->in_pieces)
		return free >= supply->reserve;
	if (member->largest < units)
		member = hf_set_holder(set, units);
	if (member)
		*holder = member;
	return member;
}

#endif /* _HALFFIT_STEP_H */
