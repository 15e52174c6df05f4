// SPDX-License-Identifier: GPL-2.0-only
/* The steps by which a class or a heap grows. See step.h. */
#include <linux/overflow.h>

#include "heap.h"
#include "step.h"

/* Rounded down, and without overflow. */
static size_t hf_reserve(size_t count, unsigned int percent)
{
	if (!percent)
		percent = HF_DEFAULT_RESERVE_PERCENT;
	return count / 100 * percent + count % 100 * percent / 100;
}

struct hf_supply hf_class_supply(const struct hf_class *class, bool debug, unsigned int percent)
{
	struct hf_layout layout = hf_class_layout(class, debug);
	size_t reserve = hf_reserve(class->count, percent);

	return (struct hf_supply){
		.reserve = reserve,
		.reserve_bytes = layout.first + reserve * layout.stride,
		.stride = layout.stride,
		.first = layout.first,
	};
}

/* The reserve is no larger than the one free block that a heap of @bytes starts with. */
struct hf_supply hf_heap_supply(size_t bytes, unsigned int percent)
{
	size_t reserve = min_t(size_t, ALIGN(hf_reserve(bytes, percent), HF_POOL_ALIGN),
			       ALIGN_DOWN(bytes, HF_POOL_ALIGN) - HF_EDGE_BYTES);

	return (struct hf_supply){
		.reserve = reserve,
		.reserve_bytes = reserve + HF_EDGE_BYTES,
		.stride = 1,
	};
}

/* The next region has max(current size / 4, reserve, @min_bytes), rounded up to whole pages. */
size_t hf_step(const struct hf_supply *supply, size_t min_bytes, size_t page)
{
	size_t bytes = size_add(supply->first, size_mul((supply->count + 3) / 4, supply->stride));

	bytes = max(bytes, supply->reserve_bytes);
	bytes = min_t(size_t, max(bytes, min_bytes), HF_MAX_REGION);
	return ALIGN(bytes, page);
}

/* The largest region of @limit bytes or less that has no page to spare. 0 if it holds nothing. */
size_t hf_step_within(const struct hf_supply *supply, size_t limit, size_t page)
{
	limit = ALIGN_DOWN(limit, page);
	if (limit < hf_min_region(supply))
		return 0;
	return ALIGN(supply->first + hf_count_in(supply, limit) * supply->stride, page);
}

/*
 * The smallest region that is worth adding to a heap which has no free block as large as its
 * reserve. The heap has @free bytes in smaller blocks, and may grow by @limit bytes.
 */
size_t hf_heap_refill(const struct hf_supply *supply, size_t free, size_t limit, size_t page)
{
	if (free < supply->reserve)
		return hf_min_region(supply);
	if (limit < page)
		return supply->reserve_bytes;
	return min_t(size_t, supply->reserve_bytes, ALIGN_DOWN(limit, page));
}
