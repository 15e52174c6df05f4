// SPDX-License-Identifier: GPL-2.0-only
/* Printing what was recorded: in which order, and how often. */
#define pr_fmt(fmt) "halffit: " fmt

#include "log.h"

struct hf_log *hf_log_create(unsigned int nr_arenas, int node)
{
	/* An arena can fill, grow to the limit and fill again before the work prints a line. */
	unsigned int nr_once = min_t(unsigned int, 2 * nr_arenas + 2, BITS_PER_LONG);
	struct hf_log *log;

	log = kzalloc_node(struct_size(log, reports, HF_MAX_REPORTS + nr_once), GFP_KERNEL, node);
	if (!log)
		return NULL;
	log->arenas = kvcalloc(nr_arenas, sizeof(*log->arenas), GFP_KERNEL);
	if (!log->arenas) {
		kfree(log);
		return NULL;
	}
	mutex_init(&log->lock);
	log->errors = (struct hf_ring){ .size = HF_MAX_REPORTS, .reports = log->reports };
	log->once = (struct hf_ring){ .size = nr_once, .reports = log->reports + HF_MAX_REPORTS };
	ratelimit_default_init(&log->limit);
	/* log->dropped counts what the limit suppresses, so the limit need not print that. */
	ratelimit_set_flags(&log->limit, RATELIMIT_MSG_ON_RELEASE);
	log->last_dropped_line = jiffies - DEFAULT_RATELIMIT_INTERVAL;
	log->last_failure_line = jiffies;
	return log;
}

void hf_log_destroy(struct hf_log *log)
{
	kvfree(log->arenas);
	kfree(log);
}

static bool hf_is_about_a_failure(const struct hf_report *report)
{
	return report->error == HF_NO_ROOM || report->error == HF_CLASS_FULL ||
	       report->error == HF_BAD_REQUEST;
}

/* Oldest first. @limit may be NULL. */
static void hf_print_ring(struct hf_pool *pool, struct hf_ring *ring, struct ratelimit_state *limit)
{
	unsigned int turn, next = atomic_read(&ring->next);
	struct hf_report report;

	for (turn = 0; turn < ring->size; turn++) {
		unsigned int n = (ring->first + turn) % ring->size;

		if (!test_and_clear_bit(n, &ring->written))
			continue;
		report = ring->reports[n];
		clear_bit_unlock(n, &ring->taken);
		if (!limit || __ratelimit(limit))
			hf_print_line(pool, &report);
		else
			atomic64_inc(&pool->log->dropped);
		if (hf_is_about_a_failure(&report))
			pool->log->last_failure_line = jiffies;
	}
	ring->first = next;
}

static void hf_print_dropped(struct hf_pool *pool)
{
	struct hf_log *log = pool->log;
	u64 dropped = atomic64_read(&log->dropped) - log->dropped_logged;

	if (!dropped)
		return;
	pr_err("%s: %llu more reports were dropped\n", pool->name, dropped);
	log->dropped_logged += dropped;
	log->last_dropped_line = jiffies;
}

static void hf_print_all(struct hf_pool *pool, bool last_chance)
{
	struct hf_log *log = pool->log;
	unsigned int n;

	mutex_lock(&log->lock);
	/* The interrupt that reads a note may not have come yet. */
	for (n = 0; n < hf_nr_arenas(pool); n++)
		hf_read_log_notes(hf_arena_at(pool, n));
	hf_print_ring(pool, &log->errors, &log->limit);
	hf_print_ring(pool, &log->once, NULL);
	if (last_chance || !hf_is_recent(log->last_dropped_line, DEFAULT_RATELIMIT_INTERVAL))
		hf_print_dropped(pool);
	mutex_unlock(&log->lock);
}

/* Print what was recorded. The count of dropped reports may be left for a later time. */
void hf_log_print(struct hf_pool *pool)
{
	hf_print_all(pool, false);
}

/* The same, when there may be no later time. */
void hf_log_flush(struct hf_pool *pool)
{
	hf_print_all(pool, true);
}

/*
 * If a minute has passed since the last line about failures, say how many no line has covered.
 * Returns after how many jiffies to call this again, or 0 once the pool has stopped failing.
 */
unsigned long hf_log_later_failures(struct hf_pool *pool)
{
	struct hf_log *log = pool->log;
	long delay = 0;
	s64 untold;

	mutex_lock(&log->lock);
	if (READ_ONCE(log->failing) &&
	    !hf_is_recent(log->last_failure_line, HF_FAILURE_LINE_JIFFIES)) {
		smp_store_mb(log->failing, false); /* a failure that is not counted yet kicks */
		untold = atomic64_read(&pool->counters.failures);
		untold -= atomic64_read(&log->failures_told);
		if (untold > 0) {
			pr_err("%s: %lld more requests have failed\n", pool->name, untold);
			atomic64_add(untold, &log->failures_told);
			log->last_failure_line = jiffies;
			WRITE_ONCE(log->failing, true);
		}
	}
	if (READ_ONCE(log->failing))
		delay = max_t(long, log->last_failure_line + HF_FAILURE_LINE_JIFFIES - jiffies, 1);
	mutex_unlock(&log->lock);
	return delay;
}
