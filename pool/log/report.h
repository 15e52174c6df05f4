/* SPDX-License-Identifier: GPL-2.0-only */
/* A line of the log, from the call that has something to say until it is printed. */
#ifndef _HALFFIT_REPORT_H
#define _HALFFIT_REPORT_H

#include <linux/mutex.h>
#include <linux/ratelimit.h>

#include "../../heap/block.h"

#define HF_MAX_REPORTS	16

enum hf_error {
	/* A request has failed. Each of these is logged once for each of its causes. */
	HF_NO_ROOM,
	HF_CLASS_FULL,
	HF_BAD_REQUEST,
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

	HF_LAST_REGION,
};

/* Why a class or a heap has no room. */
enum hf_shortage {
	HF_NOT_GROWN_YET,	/* for this and the next, a region that is allowed would help */
	HF_GROWTH_FAILED,
	HF_COULD_NOT_SLEEP,	/* hf_pool_alloc_or_grow() got no memory with its gfp */
	HF_AT_MAX_BYTES,
	HF_AT_MAX_CHUNKS,
	HF_ABOVE_SIZE,		/* no region of the size that the pool has would serve it */
	HF_ABOVE_MAX_REGION,
	HF_AFTER_DAMAGE,
};

/* Why no class or heap was even asked. */
enum hf_mistake {
	HF_ABOVE_CLASSES,
	HF_BELOW_CLASSES,
	HF_ABOVE_CLASS_ALIGN,
	HF_BAD_ALIGN,
	HF_NOT_DMA,
};

/*
 * Each error fills in the fields that its line shows. A pool has some twenty of
 * these, and they are packed so that one with a single class fits into a page.
 */
struct hf_report {
	enum hf_error error:8;
	enum hf_shortage shortage:8;
	enum hf_mistake mistake:8;
	enum hf_cause cause:8;
	u16 site;			/* that allocated the block */
	u8 byte;			/* that was found in place of poison */
	unsigned long caller;
	unsigned long first_caller;	/* that freed the block before, if that is known */
	const void *ptr;
	size_t size;
	size_t align;
};

struct hf_record {
	enum { HF_EMPTY, HF_WRITING, HF_WRITTEN } state;
	struct hf_report report;
};

/* For lines that are printed once, and that neither the ring nor the rate limit can drop. */
struct hf_once {
	unsigned long logged;	/* a bit for each of them */
	struct hf_record record;
};

struct hf_log {
	atomic_t next;
	unsigned int first;
	struct hf_record ring[HF_MAX_REPORTS];
	struct hf_once no_room;
	struct hf_once bad_request;
	struct hf_once last_region;
	atomic64_t dropped;
	u64 dropped_logged;
	struct ratelimit_state limit;
	struct ratelimit_state dropped_limit;
	struct mutex lock;	/* see the top of pool.h */
};

#endif /* _HALFFIT_REPORT_H */
