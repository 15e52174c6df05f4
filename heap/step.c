// SPDX-License-Identifier: GPL-2.0-only
/* The steps by which a class or a heap grows. See step.h. */
#include <linux/overflow.h>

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

	return (struct hf_supply){
		.reserve = hf_reserve(class->count, percent),
		.stride = layout.stride,
		.first = layout.first,
	};
}

struct hf_supply hf_heap_supply(size_t bytes, unsigned int percent)
{
	return (struct hf_supply){ .reserve = hf_reserve(bytes, percent), .stride = 1 };
}

/* The next region: a quarter more, or the reserve, or @least bytes, in whole pages. */
size_t hf_step(const struct hf_supply *supply, size_t least, size_t page)
{
	size_t count = max((supply->count + 3) / 4, supply->reserve);
	size_t bytes = size_add(supply->first, size_mul(count, supply->stride));

	bytes = min_t(size_t, max(bytes, least), HF_MAX_REGION);
	return ALIGN(bytes, page);
}

/* The largest region of @limit bytes or less that has no page to spare. 0 if it holds nothing. */
size_t hf_step_within(const struct hf_supply *supply, size_t limit, size_t page)
{
	limit = ALIGN_DOWN(limit, page);
	if (limit < hf_least_region(supply))
		return 0;
	return ALIGN(supply->first + hf_count_in(supply, limit) * supply->stride, page);
}
