/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * How fast the load of a capture rises. A reserve has to cover the rise during the time that a
 * region takes to arrive.
 */
#ifndef _HFSIM_RISE_H
#define _HFSIM_RISE_H

#include "declare.h"

/* The time that hfsim allows for a region to arrive. */
#define RISE_MS		2

/* The most by which the use of each class or heap rose within RISE_MS. */
struct rises {
	bool known;			/* the trace has timestamps */
	u64 slots[HF_MAX_CLASSES];	/* in a pool with classes */
	u64 heap_bytes;			/* in a pool without: the highest rise of any one heap */
};

/* @declared is a pool for @trace, so if it has classes, they serve every request. */
struct rises find_rises(const struct trace *trace, const struct declaration *declared);

#endif /* _HFSIM_RISE_H */
