/* SPDX-License-Identifier: GPL-2.0-only */
/* Breadth-first search over the states of a small heap. */
#ifndef _HALFFIT_EXPLORE_H
#define _HALFFIT_EXPLORE_H

#include "audit.h"

#define EXPLORE_MAX_REGION	1024

struct world {
	u8 region[EXPLORE_MAX_REGION] __aligned(EXPLORE_MAX_REGION);
	struct hf_heap heap;
	/* The state being visited. Blocks are in address order. */
	struct shape shape;
	struct hf_block live[64];	/* counted from the heap's start */
	unsigned int nr_live;
};

/*
 * Call @visit once in each state that it can reach from an empty heap, and
 * return their number. It tries each call in turn, and follows each with
 * explore_next(), which notes the new state and brings back the visited one.
 */
size_t explore(size_t region, void (*visit)(struct world *world));
struct shape explore_next(struct world *world);

void *take(struct hf_heap *heap, size_t size, size_t align);
bool give(struct hf_heap *heap, void *ptr);
bool resize(struct hf_heap *heap, void *ptr, size_t size);

static inline void *payload(struct world *w, struct hf_block block)
{
	return (void *)w->heap.base + block.at * HF_UNIT;
}

#endif /* _HALFFIT_EXPLORE_H */
