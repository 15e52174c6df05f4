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

/* Requests of one kind fail for one reason, until growth or damage changes the arena. */
enum hf_note_kind {
	HF_NOTE_SHORTAGE,	/* a new region might serve the request */
	HF_NOTE_BEYOND_GROWTH,
	HF_NOTE_BEYOND_ANY_REGION,
	HF_NOTE_SPILL,		/* no failure: the spare room has served a class's request */
	HF_NR_NOTE_KINDS
};

enum hf_note_state { HF_NOTE_OPEN, HF_NOTE_WRITING, HF_NOTE_WRITTEN, HF_NOTE_READ };

/* A request that a call leaves for the log. Only an open note is news. */
struct hf_note {
	atomic_t state;
	unsigned int mode;
	size_t size;
	size_t align;
	unsigned long caller;
};

struct hf_arena_log {
	size_t too_large;		/* no region could ever serve a request of this size */
	struct hf_note notes[HF_NR_NOTE_KINDS];
	unsigned long logged;		/* a class's lines: see hf_record_once() */
};

/* The bits of log->logged. A class's word has HF_NO_ROOM_LINES and HF_SPARE_USED_LINE. */
#define HF_NO_ROOM_LINES	0
#define HF_SPARE_USED_LINE	HF_NR_REASONS
#define HF_LAST_REGION_LINE	(HF_NR_REASONS + 1)
#define HF_MISTAKE_LINES	(HF_NR_REASONS + 2)

/* The least time between two lines that say that requests keep failing. */
#define HF_FAILURE_LINE_JIFFIES	(60 * HZ)

struct hf_log {
	struct mutex lock;		/* for printing, and what only print.c changes */
	struct hf_ring errors;		/* can happen again and again, so they may be dropped */
	struct hf_ring once;		/* are printed once each, whatever the rate limit says */
	unsigned long logged;		/* which of those have been recorded */
	atomic64_t dropped;
	u64 dropped_logged;
	struct ratelimit_state limit;
	unsigned long last_dropped_line; /* this field and the next are in jiffies */
	unsigned long last_failure_line;
	atomic64_t failures_told;	/* that a line has covered, or that get no line */
	bool failing;			/* the pool's work will compare that with the failures */
	struct hf_arena_log *arenas;
	struct hf_report reports[];
};

/* record.c: these count and record, in bounded time and under any lock. */
void hf_report(struct hf_pool *pool, const struct hf_report *report);
void hf_report_damage(struct hf_pool *pool, struct hf_report *report, const void *addr);
void hf_report_pointer(struct hf_pool *pool, struct hf_segment *segment, const void *payload,
		       enum hf_error call, unsigned long caller);
void hf_report_heap_damage(struct hf_heap_segment *segment, unsigned long caller);
void hf_record_or_drop(struct hf_pool *pool, const struct hf_report *report);
bool hf_record_once(struct hf_pool *pool, unsigned long *logged, unsigned int line,
		    const struct hf_report *report);

/* failures.c: the first four are for a call, which holds no lock. Those that fail it kick. */
void *hf_fail(struct hf_arena *arena, size_t size, size_t align, dma_addr_t *dma, unsigned int mode,
	      unsigned long caller);
void *hf_fail_invalid(struct hf_pool *pool, size_t size, size_t align, dma_addr_t *dma,
		      unsigned int mode, unsigned long caller);
void hf_fail_unlogged(struct hf_pool *pool, size_t size, size_t align, unsigned long caller);
unsigned int hf_write_spill_note(struct hf_arena *class, size_t size, unsigned long caller);
void hf_read_log_notes(struct hf_arena *arena);

/* The spare room has served a request that found @class full. Returns HF_NEWS or 0. */
static inline unsigned int hf_note_spill(struct hf_arena *class, size_t size, unsigned long caller)
{
	if (likely(atomic_read(&class->log->notes[HF_NOTE_SPILL].state) != HF_NOTE_OPEN))
		return 0;
	return hf_write_spill_note(class, size, caller);
}

/* The reason for which the arena's requests fail may have changed. */
static inline void hf_reopen_log_notes(struct hf_arena *arena)
{
	enum hf_note_kind kind;

	for (kind = 0; kind < HF_NOTE_SPILL; kind++)
		atomic_cmpxchg(&arena->log->notes[kind].state, HF_NOTE_READ, HF_NOTE_OPEN);
}

static inline void hf_reopen_all_log_notes(struct hf_pool *pool)
{
	unsigned int n;

	for (n = 0; n < hf_nr_arenas(pool); n++)
		hf_reopen_log_notes(hf_arena_at(pool, n));
}

/* Log no failure of a heap for @reason. */
static inline void hf_skip_line(struct hf_pool *pool, enum hf_reason reason)
{
	set_bit(HF_NO_ROOM_LINES + reason, &pool->log->logged);
}

/* For a request that locks no arena. Of two such requests at once, the smaller may be kept. */
static inline void hf_raise_peak_request(struct hf_pool *pool, size_t size)
{
	if (size > READ_ONCE(pool->counters.peak_request))
		WRITE_ONCE(pool->counters.peak_request, size);
}

/* lines.c */
void hf_print_line(struct hf_pool *pool, const struct hf_report *report);

/* print.c */
struct hf_log *hf_log_create(unsigned int nr_arenas, int node);
void hf_log_destroy(struct hf_log *log);
void hf_log_print(struct hf_pool *pool);
void hf_log_flush(struct hf_pool *pool);
unsigned long hf_log_later_failures(struct hf_pool *pool);

#endif /* _HALFFIT_LOG_H */
