// SPDX-License-Identifier: GPL-2.0-only
/* The steps by which a class or a heap grows. See step.h. */
#include <linux/overflow.h>

#include "step.h"

/* The time that a step takes grows with its size, so the cap keeps it from following the pool's. */
#define HF_MIN_CAP	BIT(20)

static size_t hf_step_up_to(const struct hf_supply *supply, size_t request, size_t cap, size_t page)
{
	size_t bytes = min(hf_bytes_for(supply, (supply->count + 3) / 4), cap);

	bytes = max(bytes, max(supply->reserve_bytes, request));
	return ALIGN(min_t(size_t, bytes, HF_MAX_REGION), page);
}

/*
 * cap  = max(1 MiB, 4 * reserve, 4 * request, current size / 1024)
 * step = max(reserve, request, min(current size / 4, cap)), rounded up to whole pages
 */
size_t hf_step(const struct hf_supply *supply, size_t request, size_t page)
{
	size_t cap = size_mul(4, max(supply->reserve * supply->stride, request));

	cap = max_t(size_t, cap, HF_MIN_CAP);
	cap = max(cap, supply->count * supply->stride / 1024);
	return hf_step_up_to(supply, request, cap, page);
}

/* The step of hf_pool_grow(). */
size_t hf_uncapped_step(const struct hf_supply *supply, size_t page)
{
	return hf_step_up_to(supply, hf_bytes_for(supply, 1), SIZE_MAX, page);
}

/* The most bytes that one new region can give, if it must fit in @limit and be below @refused. */
size_t hf_max_request(const struct hf_supply *supply, size_t limit, size_t refused, size_t page)
{
	size_t bytes = min(limit, refused - 1);

	if (supply->copy)
		return bytes >= supply->copy ? supply->copy : 0;
	return ALIGN_DOWN(min_t(size_t, bytes, HF_MAX_REGION), page);
}

/*
 * The smallest region that is worth adding for the reserve. Any region helps a class, and a heap
 * that has few free bytes. A heap with many small blocks needs one large block. If the limit leaves
 * less, the heap gets that once, when it loses its reserve. Such a region is surplus while it is
 * idle, so adding it again after each release would never end.
 */
static size_t hf_least_refill(const struct hf_supply *supply, const struct hf_demand *demand,
			      size_t page)
{
	bool is_class = supply->stride > 1;

	if (is_class || supply->copy || supply->in_pieces || demand->free < supply->reserve)
		return hf_bytes_for(supply, 1);
	if (!demand->noted_low || demand->headroom < page)
		return supply->reserve_bytes;
	return min_t(size_t, supply->reserve_bytes, ALIGN_DOWN(demand->headroom, page));
}

/* The bytes of the most urgent need that can be met, or 0. */
static size_t hf_most_urgent(const struct hf_supply *supply, const struct hf_demand *demand,
			     size_t page, bool *for_request)
{
	size_t most = hf_max_request(supply, demand->headroom, demand->backoff.request, page);
	size_t refill = hf_least_refill(supply, demand, page);

	*for_request = true;
	if (demand->largest && demand->largest <= most)
		return demand->largest;
	/* A request that cannot be served holds up no smaller one. */
	if (demand->smallest && demand->smallest <= most)
		return demand->smallest;

	*for_request = false;
	most = hf_max_request(supply, demand->headroom, demand->backoff.refill, page);
	return demand->low && refill <= most ? refill : 0;
}

/* The region that a class or a heap needs next. */
struct hf_step hf_next_step(const struct hf_supply *supply, const struct hf_demand *demand,
			    size_t page)
{
	struct hf_step step = { };
	size_t bytes, need = hf_most_urgent(supply, demand, page, &step.for_request);

	if (!need)
		return step;
	if (supply->copy) {
		step.bytes = supply->copy;
		step.least = supply->copy;
		return step;
	}

	bytes = hf_step(supply, step.for_request ? need : 0, page);
	bytes = min(bytes, min(demand->headroom, demand->backoff.step / 2));
	step.least = ALIGN(need, page);
	step.bytes = max(hf_region_within(supply, bytes, page), step.least);
	return step;
}
