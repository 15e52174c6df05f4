/* SPDX-License-Identifier: GPL-2.0-only */
/* When a class or a heap grows under max_bytes, and by how much. hfsim follows the same rule. */
#ifndef _HALFFIT_STEP_H
#define _HALFFIT_STEP_H

#include "size.h"

#define HF_DEFAULT_RESERVE_PERCENT	50

/* What a class or a heap has. A class counts in slots, and a heap in bytes. */
struct hf_supply {
	size_t count;		/* in all its regions */
	size_t reserve;		/* it asks for more when less than this is free */
	size_t stride;		/* bytes to each one that is counted */
	size_t first;		/* bytes that come before the first of them, in a region */
};

/* Each of these has nothing yet, and the reserve for what it is to start with. */
struct hf_supply hf_class_supply(const struct hf_class *class, bool debug, unsigned int percent);
struct hf_supply hf_heap_supply(size_t bytes, unsigned int percent);

size_t hf_step(const struct hf_supply *supply, size_t least, size_t page);
size_t hf_step_within(const struct hf_supply *supply, size_t limit, size_t page);

/* How many a region of @bytes adds to the count. */
static inline size_t hf_count_in(const struct hf_supply *supply, size_t bytes)
{
	return (bytes - supply->first) / supply->stride;
}

/* The smallest region that is of any use. */
static inline size_t hf_least_region(const struct hf_supply *supply)
{
	return max_t(size_t, supply->first + supply->stride, HF_MIN_REGION);
}

/* How much of @capacity is in use once less than @reserve is free. */
static inline size_t hf_low_mark(size_t capacity, size_t reserve)
{
	return reserve > capacity ? 0 : capacity - reserve + 1;
}

#endif /* _HALFFIT_STEP_H */
