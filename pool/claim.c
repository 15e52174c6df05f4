// SPDX-License-Identifier: GPL-2.0-only
/*
 * A free that has to work on its block outside the lock: in a debug pool, while it is traced, or
 * because it may not wait for that lock. It claims the block, checks it, and then frees it or
 * defers that. A pointer that free.c has not found live comes here too, and is refused.
 *
 * From the claim on, a second free of the block is refused and a walk leaves the block alone,
 * so the checks need no lock. "A block's states" in docs/design.md has the rules.
 */
#include "debug/debug.h"
#include "internal.h"
#include "log/log.h"
#include "state.h"
#include "trace.h"

/*
 * A tag cannot be changed atomically, so the segment's word @claiming keeps two claims of one
 * block apart. A stale pointer fails the first lookup, and never takes that word.
 */
static size_t hf_claim_tags(struct hf_heap_segment *segment, void *payload)
{
	struct hf_heap *heap = &segment->member.heap;
	struct hf_block block;
	size_t usable;
	void *other;

	if (!hf_lookup(hf_context(heap, false), payload, HF_LIVE, &block))
		return 0;
	other = cmpxchg(&segment->claiming, NULL, payload);
	if (other == payload)
		return 0;
	usable = hf_heap_set_state(heap, payload, HF_LIVE, HF_CLAIMED);
	if (!other)
		smp_store_release(&segment->claiming, NULL); /* pairs with the cmpxchg() */
	return usable;
}

/* A heap's block is claimed under the lock if that can be had, to exclude a racing free. */
static noinline size_t hf_claim_in_heap(struct hf_segment *segment, void *payload, bool wait)
{
	struct hf_lock *lock = &segment->arena->lock;
	unsigned long flags;
	size_t usable;

	local_irq_save(flags);
	if (hf_lock_or_try(lock, wait)) {
		usable = hf_claim_tags(to_heap_segment(segment), payload);
		hf_unlock(lock);
	} else {
		usable = hf_claim_tags(to_heap_segment(segment), payload);
	}
	local_irq_restore(flags);
	return usable;
}

/* Claim a live block. Returns its usable size, or 0 if @payload is no live block. */
size_t hf_claim(struct hf_segment *segment, void *payload, bool wait)
{
	if (hf_has_slots(segment))
		return hf_slots_set_state(hf_slots_of(segment), payload, HF_LIVE, HF_CLAIMED);
	return hf_claim_in_heap(segment, payload, wait);
}

static noinline bool hf_put_claimed_in_heap(struct hf_segment *segment, void *payload,
					    unsigned long caller)
{
	struct hf_arena *arena = segment->arena;

	if (hf_put_block(arena, hf_heap_of(segment), payload, HF_CLAIMED,
			 hf_is_debug(arena->pool)) == HF_REFUSED)
		return false;
	hf_update_segment(to_heap_segment(segment), caller);
	return true;
}

/* Free a claimed block under its arena's lock. Returns false if a racing free has taken it. */
bool hf_put_claimed(struct hf_segment *segment, void *payload, unsigned long caller)
{
	if (hf_has_slots(segment))
		return hf_put_slot(segment->arena, to_class_segment(segment),
				   hf_slot_number(hf_slots_of(segment), payload), HF_CLAIMED);
	return hf_put_claimed_in_heap(segment, payload, caller);
}

/* Interrupts are off, since older blocks wait for this block's link. See deferred.c. */
static noinline void hf_defer_claimed(struct hf_segment *segment, void *payload)
{
	u32 below = xchg(&segment->deferred, hf_link_to(segment, payload));
	struct hf_segment *next;

	if (!below) {
		next = xchg(&segment->arena->pool->deferred.newest, segment);
		/* The segment at the bottom links to itself. Pairs with hf_pop_segment(). */
		smp_store_release(&segment->next_deferred, next ?: segment);
	}
	if (hf_has_slots(segment))
		hf_slots_defer(hf_slots_of(segment), payload, below);
	else
		hf_heap_defer(hf_heap_of(segment), payload, below);
}

/* Free a claimed block of @usable bytes, or defer that if the lock cannot be had. */
noinline void hf_free_claimed(struct hf_segment *segment, void *payload, size_t usable, bool wait,
			      unsigned long caller)
{
	struct hf_arena *arena = segment->arena;
	unsigned long flags;
	bool freed;

	if (hf_is_debug(arena->pool))
		hf_debug_poison(arena->pool, payload, usable);

	local_irq_save(flags);
	if (!hf_lock_or_try(&arena->lock, wait)) {
		hf_defer_claimed(segment, payload);
		local_irq_restore(flags);
		hf_kick_to_finish(arena->pool);
		return;
	}
	freed = hf_put_claimed(segment, payload, caller);
	hf_unlock_irqrestore(&arena->lock, flags);
	if (!freed)
		hf_report_pointer(arena->pool, segment, payload, HF_BAD_FREE, caller);
}

/* A block that user space has mapped stays claimed, so hf_claim() does not find it live. */
static void hf_free_if_mapped(struct hf_pool *pool, struct hf_segment *segment,
			      void *payload, unsigned long caller)
{
	if (!segment || !hf_is_mapped(segment, payload)) {
		hf_report_pointer(pool, segment, payload, HF_BAD_FREE, caller);
		return;
	}
	trace_hf_pool_free(pool->name, caller, hf_pointer_to(pool, payload),
			   hf_live_size(segment, payload));
	hf_free_mapped(segment, payload, caller);
}

/* @ptr is not NULL. */
void hf_free_slow(struct hf_pool *pool, void *ptr, unsigned int mode, unsigned long caller)
{
	void *payload = hf_payload_of(pool, ptr);
	bool wait = !(mode & HF_NO_WAIT);
	struct hf_segment *segment;
	size_t usable;

	hf_begin_access(pool);
	segment = hf_index_find(&pool->index, payload);
	usable = segment ? hf_claim(segment, payload, wait) : 0;
	if (usable) {
		/* This comes first, or another CPU's reuse of the block could be traced earlier. */
		trace_hf_pool_free(pool->name, caller, ptr, usable);
		if (hf_is_debug(pool)) {
			hf_debug_check_block(pool, payload, usable, caller);
			hf_remember_free(pool, payload, usable, caller);
		}
		hf_free_claimed(segment, payload, usable, wait, caller);
	} else {
		hf_free_if_mapped(pool, segment, payload, caller);
	}
	hf_end_access(pool);
}
