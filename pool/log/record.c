// SPDX-License-Identifier: GPL-2.0-only
/* Recording what is to be logged. */
#include "../debug/debug.h"
#include "../regions/regions.h"
#include "../state.h"
#include "log.h"

/* The bits of log->logged. A class's word has HF_NO_ROOM_LINES and HF_SPARE_USED_LINE. */
#define HF_NO_ROOM_LINES	0
#define HF_SPARE_USED_LINE	HF_NR_REASONS
#define HF_LAST_REGION_LINE	(HF_NR_REASONS + 1)
#define HF_MISTAKE_LINES	(HF_NR_REASONS + 2)

/* Returns false if the ring is full. */
static bool hf_record(struct hf_pool *pool, struct hf_ring *ring, const struct hf_report *report)
{
	unsigned int n = (unsigned int)atomic_fetch_inc(&ring->next) % ring->size;

	if (test_and_set_bit_lock(n, &ring->taken))
		return false;
	ring->reports[n] = *report;
	/* This is fully ordered, so the report is there for whoever clears the bit. */
	test_and_set_bit(n, &ring->written);
	hf_kick(pool, HF_PENDING_FINISH);
	return true;
}

static void hf_record_or_drop(struct hf_pool *pool, const struct hf_report *report)
{
	if (!hf_record(pool, &pool->log->errors, report)) {
		atomic64_inc(&pool->log->dropped);
		hf_kick(pool, HF_PENDING_FINISH);
	}
}

/* Record @report unless bit @line of @logged is set. If the ring is full, a later call does. */
static inline void hf_report_once(struct hf_pool *pool, unsigned long *logged, unsigned int line,
				  const struct hf_report *report)
{
	if (!test_and_set_bit(line, logged) && !hf_record(pool, &pool->log->once, report))
		clear_bit(line, logged);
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
	if (report->error != HF_HEAP_STOPPED || !hf_record(pool, &pool->log->once, report))
		hf_record_or_drop(pool, report);
}

/* A debug pool has found @byte at @addr, in memory that is free. */
void hf_report_poison(struct hf_pool *pool, const void *addr, u8 byte, unsigned long caller)
{
	struct hf_report report = { .error = HF_POISON, .byte = byte, .caller = caller };
	const void *payload;

	report.freed_by = hf_freed_around(pool, addr, &payload);
	if (report.freed_by)
		report.offset_in_block = addr - hf_pointer_to(pool, payload);
	hf_report_damage(pool, &report, addr);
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
		hf_report_damage(arena->pool, &report, hf_cell(heap->origin, heap->damage));
	}
}

static __always_inline void hf_report_request(struct hf_pool *pool,
					      const struct hf_alloc_request *req,
					      enum hf_error error, enum hf_reason reason)
{
	unsigned long *logged = error == HF_NO_ROOM ? &pool->log->logged : &req->arena->logged;
	unsigned int line = error == HF_SPARE_USED ? HF_SPARE_USED_LINE : HF_NO_ROOM_LINES + reason;

	if (!test_bit(line, logged))
		hf_report_once(pool, logged, line, &(struct hf_report){
			.error = error, .reason = reason, .caller = req->caller, .size = req->size,
		});
}

/* A class had no free slot, and the spare room has served the request. */
void hf_report_spare_used(struct hf_pool *pool, const struct hf_alloc_request *req)
{
	hf_report_request(pool, req, HF_SPARE_USED, req->reason);
}

void hf_report_mistake(struct hf_pool *pool, const struct hf_alloc_request *req,
		       enum hf_mistake mistake)
{
	if (!test_bit(HF_MISTAKE_LINES + mistake, &pool->log->logged))
		hf_report_once(pool, &pool->log->logged, HF_MISTAKE_LINES + mistake,
			       &(struct hf_report){
			.error = HF_BAD_REQUEST, .mistake = mistake, .caller = req->caller,
			.size = req->size, .align = req->align,
		});
}

/* A pool without spare room has no class for @size, or that class is not aligned enough. */
static enum hf_mistake hf_why_undeclared(const struct hf_pool *pool, size_t size)
{
	if (size < pool->min_size)
		return HF_BELOW_CLASSES;
	return size > pool->by_size[HF_FANOUT - 1].last ? HF_ABOVE_CLASSES : HF_ABOVE_CLASS_ALIGN;
}

/* A held lock is no lack of room, and damage that this request has found has its own line. */
void hf_report_failure(struct hf_pool *pool, const struct hf_alloc_request *req)
{
	enum hf_reason reason = req->reason;

	if (req->found_damage)
		set_bit(HF_NO_ROOM_LINES + HF_AFTER_DAMAGE, &pool->log->logged);
	if (req->contended || req->found_damage)
		return;
	if (!req->arena) {
		hf_report_mistake(pool, req, hf_why_undeclared(pool, req->size));
		return;
	}

	if (reason == HF_NOT_GROWN_YET && req->gfp && !gfpflags_allow_blocking(req->gfp))
		reason = HF_COULD_NOT_SLEEP;
	if (!hf_is_class(req->arena) && READ_ONCE(to_heap_arena(req->arena)->nr_stopped))
		reason = HF_AFTER_DAMAGE;
	hf_report_request(pool, req, hf_is_class(req->arena) ? HF_CLASS_FULL : HF_NO_ROOM, reason);
}

void hf_report_last_region(struct hf_pool *pool)
{
	struct hf_report report = { .error = HF_LAST_REGION };

	hf_report_once(pool, &pool->log->logged, HF_LAST_REGION_LINE, &report);
}
