// SPDX-License-Identifier: GPL-2.0-only
/* The reserve of a class or a heap. See supply.h. */
#include "heap.h"
#include "supply.h"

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
