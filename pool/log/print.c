// SPDX-License-Identifier: GPL-2.0-only
/* Printing what was recorded: in which order, and how often. */
#define pr_fmt(fmt) "halffit: " fmt

#include "log.h"

void hf_log_init(struct hf_log *log)
{
	mutex_init(&log->lock);
	ratelimit_default_init(&log->limit);
	ratelimit_state_init(&log->dropped_limit, DEFAULT_RATELIMIT_INTERVAL, 1);
	/* We count what they suppress ourselves. */
	ratelimit_set_flags(&log->limit, RATELIMIT_MSG_ON_RELEASE);
	ratelimit_set_flags(&log->dropped_limit, RATELIMIT_MSG_ON_RELEASE);
}

static bool hf_is_written(const struct hf_record *record)
{
	return smp_load_acquire(&record->state) == HF_WRITTEN; /* pairs with hf_end_record() */
}

static void hf_empty_record(struct hf_record *record)
{
	smp_store_release(&record->state, HF_EMPTY); /* pairs with hf_begin_record() */
}

/* Oldest first. */
static void hf_print_ring(struct hf_pool *pool)
{
	struct hf_log *log = &pool->log;
	unsigned int n, next = atomic_read(&log->next);

	for (n = 0; n < HF_MAX_REPORTS; n++) {
		struct hf_record *record = &log->ring[(log->first + n) % HF_MAX_REPORTS];

		if (!hf_is_written(record))
			continue;
		if (__ratelimit(&log->limit))
			hf_print_line(pool, &record->report);
		else
			atomic64_inc(&log->dropped);
		hf_empty_record(record);
	}
	log->first = next;
}

static void hf_print_once(struct hf_pool *pool, struct hf_once *once)
{
	if (hf_is_written(&once->record)) {
		hf_print_line(pool, &once->record.report);
		hf_empty_record(&once->record);
	}
}

static void hf_print_records(struct hf_pool *pool)
{
	struct hf_region *region;
	unsigned int n;

	hf_print_ring(pool);
	if (READ_ONCE(pool->heap_stopped))
		for (region = pool->oldest; region; region = hf_next_region(region))
			hf_print_once(pool, &region->stopped);
	hf_print_once(pool, &pool->log.last_region);
	for (n = 0; n < pool->nr_classes; n++)
		hf_print_once(pool, &pool->classes[n].was_full);
	hf_print_once(pool, &pool->log.no_room);
	hf_print_once(pool, &pool->log.bad_request);
}

static u64 hf_newly_dropped(struct hf_log *log)
{
	return atomic64_read(&log->dropped) - log->dropped_logged;
}

static void hf_print_dropped(struct hf_pool *pool)
{
	u64 dropped = hf_newly_dropped(&pool->log);

	if (dropped)
		pr_err("%s: %llu more reports were dropped\n", pool->name, dropped);
	pool->log.dropped_logged += dropped;
}

/* Print what was recorded. The count of dropped reports may be left for a later time. */
void hf_log_print(struct hf_pool *pool)
{
	mutex_lock(&pool->log.lock);
	hf_print_records(pool);
	if (hf_newly_dropped(&pool->log) && __ratelimit(&pool->log.dropped_limit))
		hf_print_dropped(pool);
	mutex_unlock(&pool->log.lock);
}

/* The same, when there may be no later time. */
void hf_log_flush(struct hf_pool *pool)
{
	mutex_lock(&pool->log.lock);
	hf_print_records(pool);
	hf_print_dropped(pool);
	mutex_unlock(&pool->log.lock);
}
