/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What a driver's author reads in the kernel log. A driver's bug never causes a WARN() here.
 *
 * A call may hold the console's or the scheduler's lock, so it only records a report, and the
 * pool's work prints it.
 */
#ifndef _HALFFIT_LOG_H
#define _HALFFIT_LOG_H

#include <linux/mutex.h>
#include <linux/ratelimit.h>

#include "../internal.h"

#define HF_MAX_REPORTS	16

/* Any number of contexts write to a ring without a lock. The holder of log->lock empties it. */
struct hf_ring {
	atomic_t next;
	unsigned int first;
	unsigned int size;		/* BITS_PER_LONG at most */
	unsigned long taken;		/* bit n: @reports[n] is being written, or has been */
	unsigned long written;
	struct hf_report *reports;
};

struct hf_log {
	struct mutex lock;		/* for printing, @dropped_logged and the rings' @first */
	struct hf_ring errors;		/* can happen again and again, so they may be dropped */
	struct hf_ring once;		/* are printed once each, whatever the rate limit says */
	unsigned long logged;		/* which of those have been recorded: see record.c */
	atomic64_t dropped;
	u64 dropped_logged;
	struct ratelimit_state limit;
	unsigned long next_dropped_line; /* in jiffies */
	struct hf_report reports[];
};

/* record.c: these count and record, in bounded time and under any lock. */
void hf_report(struct hf_pool *pool, const struct hf_report *report);
void hf_report_damage(struct hf_pool *pool, struct hf_report *report, const void *addr);
void hf_report_pointer(struct hf_pool *pool, struct hf_segment *segment, const void *payload,
		       enum hf_error call, unsigned long caller);
void hf_report_poison(struct hf_pool *pool, const void *addr, u8 byte, unsigned long caller);
void hf_report_heap_damage(struct hf_heap_segment *segment, unsigned long caller);
void hf_report_failure(struct hf_pool *pool, const struct hf_alloc_request *req);
void hf_report_spare_used(struct hf_pool *pool, const struct hf_alloc_request *req);
void hf_report_mistake(struct hf_pool *pool, const struct hf_alloc_request *req,
		       enum hf_mistake mistake);
void hf_report_last_region(struct hf_pool *pool);

/* lines.c */
void hf_print_line(struct hf_pool *pool, const struct hf_report *report);

/* print.c */
struct hf_log *hf_log_create(unsigned int nr_arenas, int node);
void hf_log_print(struct hf_pool *pool);
void hf_log_flush(struct hf_pool *pool);

#endif /* _HALFFIT_LOG_H */
