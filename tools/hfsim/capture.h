/* SPDX-License-Identifier: GPL-2.0-only */
/* From a user's file to a trace, with an account of every line. */
#ifndef _HFSIM_CAPTURE_H
#define _HFSIM_CAPTURE_H

#include <stdio.h>

#include "parse.h"
#include "sites.h"

#define MAX_FILTERS	64

enum skip {
	SKIP_OTHER,
	SKIP_FILTERED,
	SKIP_NULL_FREE,
	SKIP_UNKNOWN_FREE,
	SKIP_EMPTY,
	SKIP_FAILED,
	SKIP_PTRVAL,
	SKIP_MALFORMED,
	SKIP_CUT_OFF,
	SKIP_TWIN,
	SKIP_UNKNOWN_POOL,
	NR_SKIPS,
};

struct skip_reason {
	const char *key;	/* in JSON */
	const char *why;
};

extern const struct skip_reason skip_reasons[NR_SKIPS];

struct tally {
	u64 count;
	u64 first_line;
};

/* Keep the blocks whose call site has this text. */
struct filter {
	const char *text;
	bool matched;
};

struct last_event {
	u64 ptr;
	u64 size;
	u32 site;
	enum op_kind kind;
	enum source source;
};

struct dma_pool {
	u64 size, align;
	char *name;
};

struct capture {
	struct filter filters[MAX_FILTERS];
	unsigned int nr_filters;
	const char *pool;	/* keep the events of this pool */
	bool atomic;		/* keep the requests that could not sleep */

	struct trace trace;
	struct sites sites;
	unsigned int cpus;	/* 1 more than the highest, or 0 without a CPU column */
	u64 lines, events;
	struct tally skipped[NR_SKIPS];
	char first_malformed[80];	/* what is wrong with that line */
	struct tally allocated_twice;
	struct tally losses;
	u64 lost_events;
	bool hashed, mixed, open_ended, has_gfp;
	bool has_irq_flags;	/* some allocation shows whether interrupts were off */
	bool has_ticks;		/* some timestamps are in an unknown unit */
	bool dma;		/* some of the blocks are a dma_pool's */
	char error[200];

	struct map blocks;
	struct map dma_pool_at;
	struct dma_pool *dma_pools;
	size_t nr_dma_pools, dma_pools_room;
	char *first_pool;
	struct last_event last[MAX_CPUS];
};

/* Returns NULL, or why the file gives no trace. */
const char *capture_read(struct capture *capture, FILE *file);
/* Add the trace and the counts of another run, which starts with nothing live. */
void capture_add(struct capture *capture, const struct capture *run);
void capture_destroy(struct capture *capture);

#endif /* _HFSIM_CAPTURE_H */
