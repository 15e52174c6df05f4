/* SPDX-License-Identifier: GPL-2.0-only */
/* How much a class or a heap has, and how much a region adds to that. */
#ifndef _HALFFIT_SUPPLY_H
#define _HALFFIT_SUPPLY_H

#include "size.h"

#define HF_DEFAULT_RESERVE_PERCENT	50

/* A class counts in slots, and a heap in bytes. */
struct hf_supply {
	size_t count;		/* in all its regions */
	size_t reserve;		/* free slots, or the size of one free block, to keep ready */
	size_t reserve_bytes;	/* the smallest region that holds the reserve */
	size_t stride;		/* bytes to each one that is counted */
	size_t first;		/* bytes that come before the first of them, in a region */
	size_t copy;		/* with max_regions, the bytes that each region adds; else 0 */
	bool in_pieces;		/* the heap has started without a block as large as its reserve */
};

/* Each of these has nothing yet, and the reserve for what it is to start with. */
struct hf_supply hf_class_supply(const struct hf_class *class, bool debug, unsigned int percent);
struct hf_supply hf_heap_supply(size_t bytes, unsigned int percent);

/* How many a region of @bytes adds to the count. */
static inline size_t hf_count_in(const struct hf_supply *supply, size_t bytes)
{
	return (bytes - supply->first) / supply->stride;
}

/* The bytes that hold @count. */
static inline size_t hf_bytes_for(const struct hf_supply *supply, size_t count)
{
	return supply->first + count * supply->stride;
}

/* The largest region of @limit bytes or less that has no page to spare. 0 if it holds nothing. */
static inline size_t hf_region_within(const struct hf_supply *supply, size_t limit, size_t page)
{
	limit = ALIGN_DOWN(limit, page);
	if (limit < hf_bytes_for(supply, 1))
		return 0;
	return ALIGN(hf_bytes_for(supply, hf_count_in(supply, limit)), page);
}

#endif /* _HALFFIT_SUPPLY_H */
