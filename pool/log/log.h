/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What a driver's author reads in the log. A driver's bug is no WARN() of ours.
 *
 * A call may hold the console's or the scheduler's lock, so it only records a
 * report, and the pool's work prints it.
 */
#ifndef _HALFFIT_LOG_H
#define _HALFFIT_LOG_H

#include "../pool.h"

/* record.c: these count and record, in bounded time and under any lock. */
void hf_report(struct hf_pool *pool, const struct hf_report *report);
void hf_report_pointer(struct hf_region *region, void *payload, unsigned long caller,
		       enum hf_error call);
void hf_report_stop(struct hf_region *region, unsigned long caller);
bool hf_report_class_full(struct hf_arena *class, size_t size, unsigned long caller,
			  enum hf_shortage shortage);
void hf_report_no_room(struct hf_pool *pool, size_t size, unsigned long caller,
		       enum hf_shortage shortage);
void hf_report_mistake(struct hf_pool *pool, size_t size, unsigned long caller, size_t align,
		       enum hf_mistake mistake);
void hf_report_last_region(struct hf_pool *pool);

/* Whether line number @line of @once is recorded or printed. */
static __always_inline bool hf_was_logged(const struct hf_once *once, unsigned int line)
{
	return likely(READ_ONCE(once->logged) & BIT(line));
}

/* lines.c */
void hf_print_line(struct hf_pool *pool, const struct hf_report *report);

/* print.c */
void hf_log_init(struct hf_log *log);
void hf_log_print(struct hf_pool *pool);
void hf_log_flush(struct hf_pool *pool);

#endif /* _HALFFIT_LOG_H */
