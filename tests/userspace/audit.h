/* SPDX-License-Identifier: GPL-2.0-only */
/* A second opinion on a heap, which shares no code with its own checks. */
#ifndef _HALFFIT_AUDIT_H
#define _HALFFIT_AUDIT_H

#include "heap/heap.h"
#include "util.h"

#define require(condition) \
	((condition) ? (void)0 : die("%s:%d: failed: %s", __FILE__, __LINE__, #condition))

/* A heap's blocks, with a bit for each 16 bytes. Whole only up to 1 KiB. */
struct shape {
	u64 starts;
	u64 live;	/* at the start of each live block */
	u8 order[16];	/* free blocks by list, first to last: start + 1 */
};

/* Require every invariant of a heap whose blocks are all free or live. */
struct shape audit(const struct hf_heap *heap);
/* Require that the heap's own walk finds it sound, and agrees on its size. */
void audit_walk(struct hf_heap *heap);

#endif /* _HALFFIT_AUDIT_H */
