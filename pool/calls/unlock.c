// SPDX-License-Identifier: GPL-2.0-only
/* What a call has to do before it unlocks an arena that may grow, or a debug pool's heap. */
#include "../grow/ask.h"
#include "../log/log.h"
#include "calls.h"

noinline notrace void *hf_reserve_is_low(struct hf_arena *arena, void *payload, unsigned long flags)
{
	hf_unlock_and_ask(arena, flags, HF_MIN_REGION);
	return payload;
}

/* Tell the arena and the tree how a region of a heap stands now. */
static __always_inline void hf_update_heap(struct hf_region *region)
{
	unsigned long used = region->heap.used;

	region->arena->used += used - region->counted;
	region->counted = used;
	hf_tree_set(region->tree, region->leaf, hf_heap_largest(&region->heap));
}

__hf_hot noinline notrace void *hf_unlock_after_alloc(struct hf_region *region, void *payload,
						      unsigned long flags)
{
	struct hf_arena *heap = region->arena;

	hf_update_heap(region);
	if (unlikely(*heap->gauge >= heap->ask_at))
		return hf_reserve_is_low(heap, payload, flags);
	hf_unlock(&heap->lock, flags);
	return payload;
}

noinline notrace void hf_unlock_after_free(struct hf_region *region, unsigned long flags)
{
	hf_update_heap(region);
	hf_unlock(&region->arena->lock, flags);
}

/* For the calls that are not counted: unlock a heap of any pool, whatever happened in @region. */
void hf_unlock_heap(struct hf_region *region, unsigned long flags, unsigned long caller)
{
	struct hf_heap *heap = &region->heap;

	if (heap->bad_poison) {
		struct hf_report report = {
			.error = HF_POISON,
			.byte = heap->bad_poison_value,
			.caller = caller,
			.ptr = heap->bad_poison,
		};

		hf_report(region->arena->pool, &report);
		heap->bad_poison = NULL;
	}
	if (hf_heap_stopped(heap))
		hf_report_stop(region, caller);

	if (region->tree)
		hf_unlock_after_alloc(region, NULL, flags);
	else
		hf_unlock(&region->arena->lock, flags);
}
