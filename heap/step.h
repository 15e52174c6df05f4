/* SPDX-License-Identifier: GPL-2.0-only */
/* When a class or a heap grows under max_bytes, and by how much. hfsim follows the same rule. */
#ifndef _HALFFIT_STEP_H
#define _HALFFIT_STEP_H

#include "size.h"

#define HF_DEFAULT_RESERVE_PERCENT	50

/* What a class or a heap has. A class counts in slots, and a heap in bytes. */
struct hf_supply {
	size_t count;		/* in all its regions */
	size_t reserve;		/* free slots, or the size of one free block, to keep ready */
	size_t reserve_bytes;	/* the smallest region that holds the reserve */
	size_t stride;		/* bytes to each one that is counted */
	size_t first;		/* bytes that come before the first of them, in a region */
};

/* Each of these has nothing yet, and the reserve for what it is to start with. */
struct hf_supply hf_class_supply(const struct hf_class *class, bool debug, unsigned int percent);
struct hf_supply hf_heap_supply(size_t bytes, unsigned int percent);

size_t hf_step(const struct hf_supply *supply, size_t min_bytes, size_t page);
size_t hf_step_within(const struct hf_supply *supply, size_t limit, size_t page);
size_t hf_heap_refill(const struct hf_supply *supply, size_t free, size_t limit, size_t page);

/* How many a region of @bytes adds to the count. */
static inline size_t hf_count_in(const struct hf_supply *supply, size_t bytes)
{
	return (bytes - supply->first) / supply->stride;
}

/* The smallest region that is of any use. */
static inline size_t hf_min_region(const struct hf_supply *supply)
{
	return max_t(size_t, supply->first + supply->stride, HF_MIN_REGION);
}

/* How many slots of a class can be live while its reserve is free. */
static inline size_t hf_class_watermark(const struct hf_supply *supply)
{
	return supply->count - min(supply->count, supply->reserve);
}

#endif /* _HALFFIT_STEP_H */
