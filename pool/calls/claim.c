// SPDX-License-Identifier: GPL-2.0-only
/*
 * For calls that have work to do on a block outside its lock. From a claim on, a
 * second free is refused and a walk leaves the block alone.
 */
#include "../debug/debug.h"
#include "../log/log.h"
#include "defer.h"

/* Claim a live block, under its lock if that can be had. Returns its usable size, or 0. */
size_t hf_claim(struct hf_region *region, void *payload, bool wait)
{
	unsigned long flags;
	size_t usable;
	bool locked;

	locked = hf_lock_or_try(&region->arena->lock, wait, &flags);
	if (!locked)
		local_irq_save(flags);
	if (hf_has_slots(region))
		usable = hf_slots_set_state(&region->slots, payload, HF_LIVE, HF_CLAIMED);
	else
		usable = hf_claim_block(region, payload);
	if (locked)
		hf_unlock(&region->arena->lock, flags);
	else
		local_irq_restore(flags);
	return usable;
}

/* Free a claimed block, and unlock. Returns false if a racing free has taken it. */
bool hf_free_claimed_locked(struct hf_region *region, void *payload, unsigned long caller,
			    unsigned long flags)
{
	bool poisoned = hf_is_debug(region->arena->pool), freed;

	if (hf_has_slots(region)) {
		freed = hf_put_slot(region, hf_slot_number(&region->slots, payload), HF_CLAIMED);
		hf_unlock(&region->arena->lock, flags);
	} else {
		freed = hf_heap_free(&region->heap, payload, HF_CLAIMED, poisoned) != HF_REFUSED;
		hf_unlock_heap(region, flags, caller);
	}
	return freed;
}

/* Free a claimed block of @usable bytes, or defer that if the lock cannot be had. */
void hf_free_claimed(struct hf_region *region, void *payload, size_t usable, unsigned long caller,
		     bool wait)
{
	struct hf_pool *pool = region->arena->pool;
	unsigned long flags;

	if (hf_is_debug(pool))
		hf_debug_poison(pool, payload, usable);
	if (!hf_lock_or_try(&region->arena->lock, wait, &flags))
		hf_defer_claimed(region, payload);
	else if (!hf_free_claimed_locked(region, payload, caller, flags))
		hf_report_pointer(region, payload, caller, HF_BAD_FREE);
}
