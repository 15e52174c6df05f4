// SPDX-License-Identifier: GPL-2.0-only
/*
 * Blocks that user space has mapped. It can hand their pages to vmsplice() or to direct
 * I/O, and then the kernel holds them after they are unmapped. Such a block must get
 * no new owner until each of its pages has only our reference again.
 *
 * Mapping a block claims it for good. A free therefore does not find it live, and comes here
 * before it would refuse the pointer.
 */
#include "../debug/debug.h"
#include "../log/log.h"
#include "../state.h"

int hf_prepare_mapping(struct hf_region *region)
{
	size_t longs = BITS_TO_LONGS(PFN_UP(region->bytes));
	struct hf_mappings *mappings;

	if (hf_mappings_of(region))
		return 0;
	mappings = kvzalloc(struct_size(mappings, bits, 2 * longs), GFP_KERNEL);
	if (!mappings)
		return -ENOMEM;
	mappings->mapped = mappings->bits;
	mappings->pinned = mappings->bits + longs;
	if (cmpxchg(&region->mappings, NULL, mappings))
		kvfree(mappings);
	return 0;
}

/* The bit comes first, so that the block looks live to its driver all the while. */
void hf_mark_mapped(struct hf_segment *segment, void *payload)
{
	unsigned long *mapped = hf_mappings_of(segment->region)->mapped;
	unsigned long page = hf_first_page(segment, payload);

	hf_kasan_disable(segment->arena->pool);
	if (!test_and_set_bit(page, mapped) && !hf_claim(segment, payload, true))
		clear_bit(page, mapped);
	hf_kasan_enable(segment->arena->pool);
}

/* Only pages that are wholly inside the block can have been mapped. */
static bool hf_pages_are_held(const void *ptr, const void *end)
{
	for (; ptr + PAGE_SIZE <= end; ptr += PAGE_SIZE)
		if (page_count(hf_page_at(ptr)) > 1)
			return true;
	/* Whoever held a page has finished with it before the block's next owner starts. */
	smp_mb();
	return false;
}

/* Returns false if the kernel still holds one of the block's pages. */
static bool hf_free_if_unpinned(struct hf_segment *segment, void *payload, unsigned long caller)
{
	size_t usable = hf_size_in_state(segment, payload, HF_CLAIMED);
	struct hf_pool *pool = segment->arena->pool;

	if (!usable) {
		hf_report_pointer(pool, segment, payload, HF_BAD_FREE, caller);
		return true;
	}
	if (hf_pages_are_held(hf_pointer_to(pool, payload), payload + usable))
		return false;
	if (hf_is_debug(pool))
		hf_debug_check_block(pool, payload, usable, caller);
	hf_free_claimed(segment, payload, usable, false, caller);
	return true;
}

/* The driver has freed a mapped block. In atomic context, defer the page scan to the workqueue. */
void hf_free_mapped(struct hf_segment *segment, void *payload, unsigned long caller)
{
	struct hf_mappings *mappings = hf_mappings_of(segment->region);
	unsigned long page = hf_first_page(segment, payload);
	struct hf_pool *pool = segment->arena->pool;

	if (!test_and_clear_bit(page, mappings->mapped)) {
		hf_report_pointer(pool, segment, payload, HF_BAD_FREE, caller);
		return;
	}
	hf_remember_free(pool, payload, hf_size_in_state(segment, payload, HF_CLAIMED), caller);
	if (in_task() && !irqs_disabled() && hf_free_if_unpinned(segment, payload, caller))
		return;
	atomic_inc(&pool->counters.pinned_blocks);
	smp_mb__after_atomic(); /* the count is never less than the bits */
	set_bit(page, mappings->pinned);
	hf_kick_to_finish(pool);
}

static void hf_free_unpinned_in(struct hf_pool *pool, struct hf_region *region,
				unsigned long *pinned)
{
	unsigned long page;

	for_each_set_bit(page, pinned, PFN_UP(region->bytes)) {
		void *payload = hf_payload_of(pool, region->mem + page * PAGE_SIZE);

		if (!test_and_clear_bit(page, pinned))
			continue;
		hf_begin_access(pool);
		if (hf_free_if_unpinned(hf_index_find(&pool->index, payload), payload, _THIS_IP_))
			atomic_dec(&pool->counters.pinned_blocks);
		else
			set_bit(page, pinned);
		hf_end_access(pool);
		cond_resched();
	}
}

/* Take back the freed blocks whose pages the kernel has let go of. */
void hf_free_unpinned(struct hf_pool *pool)
{
	struct hf_region *region;

	if (!atomic_read(&pool->counters.pinned_blocks))
		return;
	mutex_lock(&pool->mutex);
	while ((region = hf_visit_next_region(pool))) {
		struct hf_mappings *mappings = hf_mappings_of(region);

		if (mappings)
			hf_free_unpinned_in(pool, region, mappings->pinned);
	}
	mutex_unlock(&pool->mutex);
}
