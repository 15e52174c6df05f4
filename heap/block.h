/* SPDX-License-Identifier: GPL-2.0-only */
/* What Half-Fit and slots both say of a block. */
#ifndef _HALFFIT_BLOCK_H
#define _HALFFIT_BLOCK_H

#include <linux/bitops.h>
#include <linux/kernel.h>

#include "../halffit.h"
#ifdef __KERNEL__
#include "../compat/compat.h"
#endif

#define HF_MIN_REGION	256
#define HF_MAX_REGION	(1UL << (BITS_PER_LONG == 64 ? 34 : 30))

/* docs/design.md says who may change a block's state, and under what. */
enum hf_state {
	HF_FREE,
	HF_LIVE,
	HF_CLAIMED,	/* some call is working on it, outside the lock */
	HF_DEFERRED,	/* freed, and queued until the lock can be had */
};

/* Why a pointer is not a live block. */
enum hf_cause {
	HF_OUTSIDE,	/* not in this part of the region */
	HF_NO_BLOCK,	/* in it, but no block starts there */
	HF_FREED,	/* a block that is free, or is being freed */
	HF_OVERRUN,	/* a live head tag whose tail tag is gone */
};

/* Of an allocation or a free. */
enum hf_result {
	HF_DONE,
	HF_REFUSED,	/* there is no room, or no such block; nothing has changed */
	HF_DAMAGED,	/* the heap has stopped; a block that was to be freed is freed */
};

/* What a deferred block's link reads as once it has been overwritten. */
#define HF_BAD_LINK	0xffffffffU

/* A block as a walk finds it. */
struct hf_block_info {
	void *payload;
	size_t offset;		/* in the capacity */
	size_t bytes;		/* tags included */
	enum hf_state state;
	bool overrun;		/* its tail tag is gone */
};

/* A number that is no multiple of 2^@shift comes out huge, so one test does for two. */
static __always_inline unsigned long hf_ror(unsigned long word, unsigned int shift)
{
	return word >> shift | word << (-shift & (BITS_PER_LONG - 1));
}

#endif /* _HALFFIT_BLOCK_H */
