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
	struct hf_block live[64];
	unsigned int nr_live;
};

/*
 * Call @visit once in each state that it can reach from an empty heap, and
 * return their number. It tries each call in turn, and follows each with
 * explore_next(), which notes the new state and brings back the visited one.
 */
size_t explore(size_t region, void (*visit)(struct world *world));
struct shape explore_next(struct world *world);

#endif /* _HALFFIT_EXPLORE_H */
