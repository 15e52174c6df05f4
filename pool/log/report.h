/* SPDX-License-Identifier: GPL-2.0-only */
/* A line of the log, from the call that records it until it is printed. */
#ifndef _HALFFIT_REPORT_H
#define _HALFFIT_REPORT_H

#include "../../heap/block.h"

enum hf_error {
	/* Each of these is logged once for each of its reasons. */
	HF_NO_ROOM,
	HF_CLASS_FULL,
	HF_SPARE_USED,
	HF_BAD_REQUEST,
	HF_LAST_REGION,
	/* This one is logged at most once a minute. */
	HF_THREAD_STARVED,
	/* A pointer is no live block. */
	HF_BAD_USABLE_SIZE,
	HF_BAD_FREE,
	HF_BAD_REALLOC,
	HF_RACING_FREE,
	/* The pool's memory is overwritten. */
	HF_RED_ZONE,
	HF_POISON,
	HF_TAIL_TAG,
	HF_HEAD_TAG,
	HF_QUEUE_LINK,
	HF_HEAP_STOPPED,
};

/* Why a class or a heap has no room. */
enum hf_reason {
	HF_NOT_GROWN_YET,
	HF_GROWTH_FAILED,	/* the kernel has just refused a region of that size */
	HF_COULD_NOT_SLEEP,	/* hf_pool_alloc_or_grow() got no memory with its gfp */
	HF_AT_MAX_BYTES,
	HF_AT_MAX_REGIONS,
	HF_ABOVE_SIZE,		/* with max_regions, a copy of the first region is too small */
	HF_ABOVE_MAX_REGION,
	HF_AFTER_DAMAGE,
	HF_NR_REASONS
};

/* Why no class or heap was even tried. */
enum hf_mistake {
	HF_ABOVE_CLASSES,
	HF_BELOW_CLASSES,
	HF_ABOVE_CLASS_ALIGN,
	HF_BAD_ALIGN,
	HF_NOT_DMA,
};

/* Each error fills in the fields that its line shows. Every pool has 20 or more of these. */
struct hf_report {
	enum hf_error error:8;
	enum hf_reason reason:8;
	enum hf_mistake mistake:8;
	enum hf_cause cause:8;
	u16 site;			/* that allocated the block */
	u8 byte;			/* that was found in place of poison */
	unsigned long caller;
	unsigned long freed_by;		/* who freed the block, if that is known */
	union {
		size_t size;		/* of the request or the block */
		ssize_t offset_in_block;
		unsigned long wait_us;	/* of the growth thread */
	};
	union {
		const void *ptr;	/* that is no live block */
		size_t offset;		/* of overwritten memory, in the pool */
		size_t align;		/* of a bad request */
	};
};

#endif /* _HALFFIT_REPORT_H */
