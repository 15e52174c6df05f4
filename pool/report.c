// SPDX-License-Identifier: GPL-2.0-only
/*
 * What a driver's author reads in the log. A driver's bug is no WARN() of ours.
 *
 * A call may hold the console's or the scheduler's lock, so it only records a
 * report, and the pool's work prints it. What happens once has a record of its
 * own, and is never dropped. The rest share a ring, and a rate limit.
 */
#include "internal.h"

/* What would help a pool that has run out, besides larger regions. */
enum hf_advice { HF_NO_ADVICE, HF_MORE_REGIONS, HF_GROW_EARLIER };

static bool hf_record(struct hf_pool *pool, struct hf_record *record,
		      const struct hf_report *report)
{
	if (READ_ONCE(record->state) != HF_EMPTY ||
	    cmpxchg(&record->state, HF_EMPTY, HF_WRITING) != HF_EMPTY)
		return false;
	record->report = *report;
	smp_store_release(&record->state, HF_WRITTEN); /* pairs with hf_print_record() */
	irq_work_queue(&pool->irq_work);
	return true;
}

void hf_report(struct hf_pool *pool, const struct hf_report *report)
{
	unsigned int n = (unsigned int)atomic_fetch_inc(&pool->next_report) % HF_MAX_REPORTS;

	if (report->error >= HF_BAD_FREE)
		atomic64_inc(report->error >= HF_RED_ZONE ? &pool->corruptions : &pool->bad_frees);
	if (hf_record(pool, &pool->reports[n], report))
		return;
	atomic64_inc(&pool->dropped_reports);
	irq_work_queue(&pool->irq_work);
}

/* @payload is no live block. */
void hf_refuse(struct hf_part *part, void *payload, unsigned long caller, enum hf_error call)
{
	struct hf_pool *pool = part->arena->pool;

	hf_report(pool, &(struct hf_report){ call, hf_part_call(part, diagnose, payload),
		  payload + hf_data_offset(hf_is_debug(pool)), caller });
}

void hf_report_stop(struct hf_part *part, unsigned long caller)
{
	struct hf_pool *pool = part->arena->pool;
	void *cell = hf_cell(part->heap.origin, part->heap.damage);

	if (hf_record(pool, &part->once, &(struct hf_report){ HF_HEAP_STOPPED, 0, cell, caller }))
		atomic64_inc(&pool->corruptions);
}

/* That @class is full; or without one, that a request has failed. */
void hf_report_no_room(struct hf_pool *pool, struct hf_arena *class, size_t size,
		       unsigned long caller, bool fits_region)
{
	struct hf_report report = { class ? HF_CLASS_FULL : HF_NO_ROOM, 0, class, caller, size };

	if (fits_region && hf_newest(pool)->index + 1 < pool->max_regions)
		report.detail = HF_GROW_EARLIER;
	else if (fits_region && pool->own_memory && pool->max_regions < HF_MAX_REGIONS)
		report.detail = HF_MORE_REGIONS;
	/* Without spare room that is a failure too, and one line does for both. */
	if (class && !pool->heap_size)
		cmpxchg(&pool->no_room.state, HF_EMPTY, HF_PRINTED);
	hf_record(pool, class ? &class->first.once : &pool->no_room, &report);
}

static void hf_print(struct hf_pool *pool, const struct hf_report *report)
{
	static const char *const calls[] = {
		[HF_BAD_FREE]		= "free",
		[HF_BAD_REALLOC]	= "realloc",
		[HF_BAD_USABLE_SIZE]	= "usable_size",
	};
	static const char *const causes[] = {
		[HF_OUTSIDE]	= "not in this pool",
		[HF_NO_BLOCK]	= "not the start of a live block",
		[HF_FREED]	= "already freed",
		[HF_OVERRUN]	= "the tag at its end is overwritten (an overrun?)",
	};
	static const char *const advice[] = {
		"", " or max_regions", ", or call hf_pool_grow() earlier",
	};
	/* An offset counts through the regions, from the oldest on. */
	struct hf_region *region = hf_region_of(pool, report->ptr);
	size_t offset = region->index * pool->size + (report->ptr - region->mem);
	void *caller = (void *)report->caller;
	char site[HF_SITE_NAME_MAX];

	switch (report->error) {
	case HF_NO_ROOM:
		pr_err("%s: no room for %zu bytes, asked for by %pS: raise %s%s\n", pool->name,
		       report->size, caller, strcmp(pool->name, "default") ? "size" : "pool_size",
		       advice[report->detail]);
		break;
	case HF_CLASS_FULL:
		pr_err("%s: class %zu is full: no slot for %zu bytes, asked for by %pS: raise %s%s\n",
		       pool->name, ((struct hf_arena *)report->ptr)->class.size, report->size,
		       caller, pool->min_size ? "live_bytes" : "its count", advice[report->detail]);
		break;
	case HF_HEAP_STOPPED:
		pr_err("%s: damaged tag or link near offset %#zx, found by %pS: %s allocates no more\n",
		       pool->name, offset, caller,
		       pool->nr_arenas * pool->max_regions > 1 ? "this heap" : "the pool");
		break;
	case HF_RACING_FREE:
		pr_err("%s: bad free of %p: a deferred free raced with another call on it\n",
		       pool->name, report->ptr);
		break;
	case HF_RED_ZONE:
		pr_err("%s: red zone overwritten: %zu bytes from %s, at offset %#zx, found by %pS\n",
		       pool->name, report->size, hf_site_name(pool, report->detail, site),
		       offset + HF_DEBUG_HEAD, caller);
		break;
	case HF_POISON:
		pr_err("%s: write after free: 0x%02x at offset %#zx, found by %pS\n",
		       pool->name, report->detail, offset, caller);
		break;
	case HF_TAIL_TAG:
		pr_err("%s: overrun of the live block at offset %#zx: the tag at its end is overwritten\n",
		       pool->name, offset);
		break;
	case HF_HEAD_TAG:
		pr_err("%s: damaged tag near offset %#zx: the blocks after it cannot be checked\n",
		       pool->name, offset);
		break;
	case HF_QUEUE_LINK:
		pr_err("%s: write after a deferred free, at offset %#zx\n", pool->name, offset);
		break;
	default:
		pr_err("%s: bad %s of %p by %pS: %s\n", pool->name, calls[report->error],
		       report->ptr, caller, causes[report->detail]);
	}
}

static void hf_print_record(struct hf_pool *pool, struct hf_record *record, bool once)
{
	if (smp_load_acquire(&record->state) != HF_WRITTEN) /* pairs with hf_record() */
		return;
	if (once || __ratelimit(&pool->report_limit))
		hf_print(pool, &record->report);
	else
		atomic64_inc(&pool->dropped_reports);
	smp_store_release(&record->state, once ? HF_PRINTED : HF_EMPTY); /* as above */
}

/* Print what was recorded, oldest first. With @last, nothing waits for a later time. */
void hf_reports_print(struct hf_pool *pool, bool last)
{
	unsigned int i, n, next;
	u64 dropped;

	mutex_lock(&pool->report_lock);
	next = atomic_read(&pool->next_report);
	for (i = 0; i < HF_MAX_REPORTS; i++)
		hf_print_record(pool, &pool->reports[(pool->first_report + i) % HF_MAX_REPORTS],
				false);
	pool->first_report = next;
	for (n = 0; n <= hf_newest(pool)->index; n++)
		for (i = 0; i < pool->nr_arenas; i++)
			hf_print_record(pool, &pool->regions[n]->parts[i]->once, true);
	hf_print_record(pool, &pool->no_room, true);

	dropped = atomic64_read(&pool->dropped_reports);
	if (dropped != pool->dropped_logged && (last || __ratelimit(&pool->dropped_limit))) {
		pr_err("%s: %llu more reports were dropped\n", pool->name,
		       dropped - pool->dropped_logged);
		pool->dropped_logged = dropped;
	}
	mutex_unlock(&pool->report_lock);
}
