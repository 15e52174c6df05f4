// SPDX-License-Identifier: GPL-2.0-only
/*
 * The slow path: the same steps as in calls/, with a debug pool's checks and the
 * tracepoints around them. Requests that make no sense come here too.
 */
#include "../calls/block.h"
#include "../calls/route.h"
#include "../dma/dma.h"
#include "../log/log.h"
#include "debug.h"
#include "trace.h"

/* Allocate a block and make it ready. Returns the caller's pointer, and sets @usable. */
void *hf_alloc_untraced(struct hf_pool *pool, size_t size, unsigned int how, unsigned long caller,
			size_t align, size_t *usable)
{
	struct hf_region *region;
	void *payload;

	if (hf_is_debug(pool))
		how |= HF_RED_ZONES;
	if (pool->nr_classes)
		payload = hf_alloc_by_size(pool, size, how, caller, align);
	else
		payload = hf_alloc_in_heap(hf_own_heap(pool), size, how, caller, align);
	if (!payload)
		return NULL;

	region = hf_region_of(pool, payload);
	*usable = hf_size_in_state(region, payload, hf_is_debug(pool) ? HF_CLAIMED : HF_LIVE);
	if (hf_is_debug(pool) && *usable) {
		hf_debug_check_poison(pool, payload, *usable, caller);
		hf_debug_init_block(pool, payload, *usable, hf_new_track(pool, size, caller));
		hf_end_claim(region, payload);
	}
	return hf_pointer_to(pool, payload);
}

static void hf_trace_alloc(struct hf_pool *pool, void *ptr, size_t size, unsigned long caller,
			   size_t align, size_t usable)
{
	struct hf_arena *class;

	/* The driver may rely on its class's alignment, so hfsim has to see it. */
	if (pool->nr_classes && hf_class_for(pool, size, &class))
		align = max(align, class->align);
	trace_hf_pool_alloc(pool->name, caller, ptr, size, usable, align);
}

/* For a request that fails before any arena is asked. */
void *hf_fail_traced(struct hf_pool *pool, size_t size, unsigned long caller, size_t align)
{
	hf_note_request(pool, size);
	hf_trace_alloc(pool, NULL, size, caller, align, 0);
	return hf_fail(pool, 0);
}

void *hf_alloc_slow(struct hf_pool *pool, size_t size, unsigned int how, unsigned long caller,
		    size_t align)
{
	size_t usable = 0;
	void *ptr;

	if (!size)
		return NULL;
	if (how & HF_FOR_DEVICE && !hf_is_dma(pool)) {
		hf_report_mistake(pool, size, caller, align, HF_NOT_DMA);
		return hf_fail_traced(pool, size, caller, align);
	}
	if (!is_power_of_2(align)) {
		hf_report_mistake(pool, size, caller, align, HF_BAD_ALIGN);
		return hf_fail_traced(pool, size, caller, align);
	}
	/* hf_pool_alloc_or_grow() may come here many times, and so draws its own lot. */
	if (!(how & HF_WILL_GROW) && hf_debug_should_fail(pool, size))
		return hf_fail_traced(pool, size, caller, align);

	hf_kasan_disable(pool);
	ptr = hf_alloc_untraced(pool, size, how, caller, max_t(size_t, align, HF_POOL_ALIGN),
				&usable);
	hf_kasan_enable(pool);
	if (ptr || !(how & HF_WILL_GROW))
		hf_trace_alloc(pool, ptr, size, caller, align, usable);
	return ptr;
}

/* A free has found no live block at @payload. One that user space has had looks like that. */
void hf_free_not_live(struct hf_region *region, void *payload, unsigned long caller)
{
	struct hf_pool *pool = region->arena->pool;

	if (!hf_is_mapped(region, payload)) {
		hf_report_pointer(region, payload, caller, HF_BAD_FREE);
		return;
	}
	trace_hf_pool_free(pool->name, caller, hf_pointer_to(pool, payload),
			   hf_live_size(region, payload));
	hf_free_mapped(region, payload, caller);
}

void hf_free_slow(struct hf_pool *pool, void *ptr, unsigned long caller, bool wait)
{
	void *payload = hf_payload_of(pool, ptr);
	struct hf_region *region;
	size_t usable;

	if (!ptr)
		return;
	region = hf_region_of(pool, payload);
	hf_kasan_disable(pool);
	usable = hf_claim(region, payload, wait);
	if (usable) {
		/* First, or another CPU's reuse of the block could be traced before. */
		trace_hf_pool_free(pool->name, caller, ptr, usable);
		if (hf_is_debug(pool))
			hf_debug_check_block(pool, payload, usable, caller);
		hf_note_free(pool, payload, caller);
		hf_free_claimed(region, payload, usable, caller, wait);
	} else {
		hf_free_not_live(region, payload, caller);
	}
	hf_kasan_enable(pool);
}
