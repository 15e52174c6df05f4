// SPDX-License-Identifier: GPL-2.0-only
/* Recording what is to be logged. */
#include "../calls/block.h"
#include "../debug/debug.h"
#include "log.h"

static bool hf_begin_record(struct hf_record *record)
{
	return READ_ONCE(record->state) == HF_EMPTY &&
	       cmpxchg(&record->state, HF_EMPTY, HF_WRITING) == HF_EMPTY;
}

static void hf_end_record(struct hf_pool *pool, struct hf_record *record,
			  const struct hf_report *report)
{
	record->report = *report;
	smp_store_release(&record->state, HF_WRITTEN); /* pairs with hf_is_written() */
	hf_kick(pool);
}

static void hf_count_error(struct hf_pool *pool, enum hf_error error)
{
	switch (error) {
	case HF_BAD_FREE ... HF_RACING_FREE:
		atomic64_inc(&pool->bad_frees);
		break;
	case HF_RED_ZONE ... HF_HEAP_STOPPED:
		atomic64_inc(&pool->corruptions);
		break;
	default:
		break;
	}
}

/* What can happen again and again goes into the ring, or is dropped if that is full. */
void hf_report(struct hf_pool *pool, const struct hf_report *report)
{
	unsigned int n = atomic_fetch_inc(&pool->log.next);
	struct hf_record *record = &pool->log.ring[n % HF_MAX_REPORTS];

	hf_count_error(pool, report->error);
	if (hf_begin_record(record)) {
		hf_end_record(pool, record, report);
	} else {
		atomic64_inc(&pool->log.dropped);
		hf_kick(pool);
	}
}

/*
 * Record line number @line of @once, unless that was done before. While another of
 * its lines waits to be printed, this one is left for the next time that it is true.
 */
static bool hf_report_once(struct hf_pool *pool, struct hf_once *once, unsigned int line,
			   const struct hf_report *report)
{
	if (hf_was_logged(once, line) || !hf_begin_record(&once->record))
		return false;
	if (test_and_set_bit(line, &once->logged)) {
		smp_store_release(&once->record.state, HF_EMPTY); /* pairs with the cmpxchg() */
		return false;
	}
	hf_count_error(pool, report->error);
	hf_end_record(pool, &once->record, report);
	return true;
}

/* @payload is no live block. */
void hf_report_pointer(struct hf_region *region, void *payload, unsigned long caller,
		       enum hf_error call)
{
	struct hf_pool *pool = region->arena->pool;
	struct hf_report report = {
		.error = call,
		.cause = hf_diagnose(region, payload),
		.caller = caller,
		.first_caller = hf_freed_by(pool, payload),
		.ptr = hf_pointer_to(pool, payload),
	};

	hf_report(pool, &report);
}

void hf_report_stop(struct hf_region *region, unsigned long caller)
{
	struct hf_pool *pool = region->arena->pool;
	struct hf_report report = {
		.error = HF_HEAP_STOPPED,
		.caller = caller,
		.ptr = hf_cell(region->heap.origin, region->heap.damage),
	};

	WRITE_ONCE(pool->heap_stopped, true);
	hf_report_once(pool, &region->stopped, 0, &report);
}

/* Returns whether this request is the one that is logged. */
bool hf_report_class_full(struct hf_arena *class, size_t size, unsigned long caller,
			  enum hf_shortage shortage)
{
	struct hf_report report = {
		.error = HF_CLASS_FULL,
		.shortage = shortage,
		.caller = caller,
		.size = size,
	};

	return hf_report_once(class->pool, &class->was_full, shortage, &report);
}

void hf_report_no_room(struct hf_pool *pool, size_t size, unsigned long caller,
		       enum hf_shortage shortage)
{
	struct hf_report report = {
		.error = HF_NO_ROOM,
		.shortage = shortage,
		.caller = caller,
		.size = size,
	};

	hf_report_once(pool, &pool->log.no_room, shortage, &report);
}

void hf_report_mistake(struct hf_pool *pool, size_t size, unsigned long caller, size_t align,
		       enum hf_mistake mistake)
{
	struct hf_report report = {
		.error = HF_BAD_REQUEST,
		.mistake = mistake,
		.caller = caller,
		.size = size,
		.align = align,
	};

	hf_report_once(pool, &pool->log.bad_request, mistake, &report);
}

void hf_report_last_region(struct hf_pool *pool)
{
	struct hf_report report = { .error = HF_LAST_REGION };

	hf_report_once(pool, &pool->log.last_region, 0, &report);
}
