// SPDX-License-Identifier: GPL-2.0-only
/*
 * Requests that get NULL. A call counts the failure, and copies its request into one of its
 * arena's notes if that note is open. hf_read_log_notes() later works out the reason, and records
 * the line. The note stays closed from then on, so further failures of its kind kick nobody.
 */
#include <linux/dma-mapping.h>

#include "../growth/growth.h"
#include "../trace.h"
#include "log.h"

static __always_inline void hf_count_failure(struct hf_pool *pool, size_t size, size_t align,
					     unsigned long caller)
{
	atomic64_inc(&pool->counters.failures);
	trace_hf_pool_fail(pool->name, caller, size, align);
}

/* After a failure has been counted. The first one since a quiet minute is news. */
static __always_inline unsigned int hf_note_failing(struct hf_pool *pool)
{
	smp_mb__after_atomic(); /* pairs with hf_log_later_failures() */
	if (READ_ONCE(pool->log->failing))
		return 0;
	WRITE_ONCE(pool->log->failing, true);
	WRITE_ONCE(pool->work.finish_due, true);
	return HF_NEWS;
}

static __always_inline unsigned int hf_write_note(struct hf_arena *arena, enum hf_note_kind kind,
						  size_t size, size_t align, unsigned int mode,
						  unsigned long caller)
{
	struct hf_note *note = &arena->log->notes[kind];

	if (atomic_cmpxchg(&note->state, HF_NOTE_OPEN, HF_NOTE_WRITING) != HF_NOTE_OPEN)
		return 0;
	note->size = size;
	note->align = align;
	note->mode = mode;
	note->caller = caller;
	atomic_set_release(&note->state, HF_NOTE_WRITTEN); /* pairs with hf_read_note() */
	return hf_mark_noted(arena);
}

unsigned int hf_write_spill_note(struct hf_arena *class, size_t size, unsigned long caller)
{
	return hf_write_note(class, HF_NOTE_SPILL, size, 0, 0, caller);
}

/* For a held lock, an injected fault, and damage, which has a line of its own. */
noinline void hf_fail_unlogged(struct hf_pool *pool, size_t size, size_t align,
			       unsigned long caller)
{
	hf_raise_peak_request(pool, size);
	atomic64_inc(&pool->log->failures_told);
	hf_count_failure(pool, size, align, caller);
}

/* A request that went to @arena first has not been served. Returns NULL. */
void *hf_fail(struct hf_arena *arena, size_t size, size_t align, dma_addr_t *dma, unsigned int mode,
	      unsigned long caller)
{
	struct hf_pool *pool = arena->pool;
	enum hf_note_kind kind = HF_NOTE_SHORTAGE;

	if (dma)
		*dma = DMA_MAPPING_ERROR;
	if (size >= arena->log->too_large)
		kind = HF_NOTE_BEYOND_ANY_REGION;
	else if (size + align >= READ_ONCE(arena->quiet_from))
		kind = HF_NOTE_BEYOND_GROWTH;

	if (likely(!(mode & (HF_UNLOGGED | HF_ONLY_TRY)))) {
		mode |= hf_write_note(arena, kind, size, align, mode, caller);
		hf_count_failure(pool, size, align, caller);
		mode |= hf_note_failing(pool);
	} else if (!(mode & HF_ONLY_TRY)) {
		hf_fail_unlogged(pool, size, align, caller);
	}
	if (mode & HF_NEWS)
		__hf_kick(pool);
	return NULL;
}

static enum hf_mistake hf_mistake_of(const struct hf_pool *pool, size_t size, size_t align,
				     bool for_device)
{
	if (for_device && !hf_is_dma(pool))
		return HF_NOT_DMA;
	if (!is_power_of_2(align))
		return HF_BAD_ALIGN;
	/* The pool has no spare room, and no class takes the request. */
	if (size < pool->min_size)
		return HF_BELOW_CLASSES;
	return size > pool->by_size[HF_FANOUT - 1].last ? HF_ABOVE_CLASSES : HF_ABOVE_CLASS_ALIGN;
}

/* For a request that no arena may take. The reason needs no arena's state, so it needs no note. */
void *hf_fail_invalid(struct hf_pool *pool, size_t size, size_t align, dma_addr_t *dma,
		      unsigned int mode, unsigned long caller)
{
	struct hf_report report = {
		.error = HF_BAD_REQUEST,
		.mistake = hf_mistake_of(pool, size, align, dma),
		.caller = caller,
		.size = size,
		.align = align,
	};
	bool recorded;

	if (dma)
		*dma = DMA_MAPPING_ERROR;
	if (!size || mode & HF_ONLY_TRY)
		return NULL;
	hf_raise_peak_request(pool, size);
	recorded = hf_record_once(pool, &pool->log->logged, HF_MISTAKE_LINES + report.mistake,
				  &report);
	if (recorded)
		atomic64_inc(&pool->log->failures_told);
	hf_count_failure(pool, size, align, caller);
	if (hf_note_failing(pool) || recorded)
		hf_kick(pool);
	return NULL;
}

static enum hf_reason hf_reason_for(struct hf_arena *arena, const struct hf_note *note)
{
	enum hf_reason reason;

	if (!hf_is_class(arena) && READ_ONCE(to_heap_arena(arena)->nr_stopped))
		return HF_AFTER_DAMAGE;
	if (!hf_may_grow(arena->pool))
		return HF_AT_MAX_REGIONS;
	reason = hf_growth_reason(arena, note->size, max_t(size_t, note->align, HF_POOL_ALIGN));
	return reason == HF_NOT_GROWN_YET && note->mode & HF_NO_SLEEP ? HF_COULD_NOT_SLEEP : reason;
}

static void hf_read_note(struct hf_arena *arena, enum hf_note_kind kind)
{
	struct hf_note *note = &arena->log->notes[kind];
	struct hf_report report = { .error = HF_SPARE_USED };
	unsigned long *logged = &arena->log->logged;
	unsigned int line = HF_SPARE_USED_LINE;
	struct hf_pool *pool = arena->pool;
	struct hf_note copy;

	if (atomic_cmpxchg(&note->state, HF_NOTE_WRITTEN, HF_NOTE_WRITING) != HF_NOTE_WRITTEN)
		return;
	copy = data_race(*note); /* only the state can change meanwhile */
	/* A change of the arena from here on opens the note again. */
	atomic_xchg(&note->state, HF_NOTE_READ);

	report.caller = copy.caller;
	report.size = copy.size;
	if (kind != HF_NOTE_SPILL) {
		report.error = hf_is_class(arena) ? HF_CLASS_FULL : HF_NO_ROOM;
		report.reason = hf_reason_for(arena, &copy);
		line = HF_NO_ROOM_LINES + report.reason;
	}
	/* All heaps of a pool share their lines. */
	if (!hf_is_class(arena))
		logged = &pool->log->logged;

	if (hf_record_once(pool, logged, line, &report) && kind != HF_NOTE_SPILL)
		atomic64_inc(&pool->log->failures_told);
	/* The ring was full, so a later request has to bring the line. */
	if (!test_bit(line, logged))
		atomic_cmpxchg(&note->state, HF_NOTE_READ, HF_NOTE_OPEN);
}

/* Record the lines that the arena's notes ask for. Bounded, and for any context but an NMI. */
void hf_read_log_notes(struct hf_arena *arena)
{
	enum hf_note_kind kind;

	for (kind = 0; kind < HF_NR_NOTE_KINDS; kind++)
		hf_read_note(arena, kind);
}
