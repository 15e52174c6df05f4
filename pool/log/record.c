// SPDX-License-Identifier: GPL-2.0-only
/* Recording what is to be logged. */
#include "../debug/debug.h"
#include "../state.h"
#include "log.h"

/* Returns false if the ring is full. The caller kicks the pool. */
static __always_inline bool hf_record(struct hf_ring *ring, const struct hf_report *report)
{
	unsigned int n = (unsigned int)atomic_fetch_inc(&ring->next) % ring->size;

	if (test_and_set_bit_lock(n, &ring->taken))
		return false;
	ring->reports[n] = *report;
	/* This is fully ordered, so the report is there for whoever clears the bit. */
	test_and_set_bit(n, &ring->written);
	return true;
}

/* For a line that can come again and again. */
void hf_record_or_drop(struct hf_pool *pool, const struct hf_report *report)
{
	if (!hf_record(&pool->log->errors, report))
		atomic64_inc(&pool->log->dropped);
	hf_kick_to_finish(pool);
}

/*
 * Record @report, unless bit @line of @logged says that it has been. If the ring is full, that bit
 * stays clear. Returns whether there is a new line to print, for which the caller kicks the pool.
 */
bool hf_record_once(struct hf_pool *pool, unsigned long *logged, unsigned int line,
		    const struct hf_report *report)
{
	if (test_and_set_bit(line, logged))
		return false;
	if (!hf_record(&pool->log->once, report)) {
		clear_bit(line, logged);
		return false;
	}
	WRITE_ONCE(pool->work.finish_due, true);
	return true;
}

/* For a pointer that is no live block. */
void hf_report(struct hf_pool *pool, const struct hf_report *report)
{
	if (report->error != HF_BAD_USABLE_SIZE)
		atomic64_inc(&pool->counters.bad_frees);
	hf_record_or_drop(pool, report);
}

/* @payload is no live block. @segment holds that address, or is NULL. */
void hf_report_pointer(struct hf_pool *pool, struct hf_segment *segment, const void *payload,
		       enum hf_error call, unsigned long caller)
{
	struct hf_report report = {
		.error = call,
		.cause = segment ? hf_diagnose(segment, payload) : HF_OUTSIDE,
		.caller = caller,
		.freed_by = hf_freed_by(pool, payload),
		.ptr = hf_pointer_to(pool, payload),
	};

	hf_report(pool, &report);
}

/* The region may be released before the line is printed, so the offset is worked out now. */
static size_t hf_offset_in_pool(struct hf_pool *pool, const void *addr)
{
	struct hf_segment *segment;
	size_t offset = 0;

	rcu_read_lock_sched_notrace();
	segment = hf_index_find(&pool->index, addr);
	if (segment)
		offset = READ_ONCE(segment->region->offset) + (addr - segment->region->mem);
	rcu_read_unlock_sched_notrace();
	return offset;
}

/* For memory that is overwritten at @addr. */
void hf_report_damage(struct hf_pool *pool, struct hf_report *report, const void *addr)
{
	report->offset = hf_offset_in_pool(pool, addr);
	atomic64_inc(&pool->counters.corruptions);
	if (report->error == HF_HEAP_STOPPED && hf_record(&pool->log->once, report))
		hf_kick_to_finish(pool);
	else
		hf_record_or_drop(pool, report);
}

/* Report what Half-Fit has found in @segment and is not reported yet. The caller has the lock. */
void hf_report_heap_damage(struct hf_heap_segment *segment, unsigned long caller)
{
	struct hf_report report = { .error = HF_HEAP_STOPPED, .caller = caller };
	struct hf_arena *arena = segment->segment.arena;
	struct hf_heap *heap = &segment->member.heap;

	if (heap->bad_poison) {
		hf_report_poison(arena->pool, heap->bad_poison, heap->bad_poison_value, caller);
		heap->bad_poison = NULL;
	}
	if (hf_heap_stopped(heap) && !segment->stop_reported) {
		segment->stop_reported = true;
		WRITE_ONCE(to_heap_arena(arena)->nr_stopped, to_heap_arena(arena)->nr_stopped + 1);
		hf_reopen_log_notes(arena);
		hf_report_damage(arena->pool, &report, hf_cell(heap->origin, heap->damage));
	}
}
