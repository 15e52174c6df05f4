/* SPDX-License-Identifier: GPL-2.0-only */
/* From a user's file to a trace, with an account of every line. */
#ifndef _HFSIM_CAPTURE_H
#define _HFSIM_CAPTURE_H

#include <stdio.h>

#include "trace.h"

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

struct capture {
	const char *site;	/* keep blocks whose call site has this text */
	const char *pool;	/* keep the events of this pool */

	struct trace trace;
	u64 lines;
	struct tally skipped[NR_SKIPS];
	struct tally allocated_twice;
	struct tally losses;
	u64 lost_events;
	bool hashed, mixed, open_ended;
	u64 too_large_line;

	struct map blocks;
	char *first_pool;
};

/* Returns NULL, or why the file gives no trace. */
const char *capture_read(struct capture *capture, FILE *file);
/* Say on standard error what was skipped or repaired, and why. */
void capture_explain(const struct capture *capture);
void capture_destroy(struct capture *capture);

#endif /* _HFSIM_CAPTURE_H */
