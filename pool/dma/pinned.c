// SPDX-License-Identifier: GPL-2.0-only
/*
 * Blocks that user space has had. It can hand their pages to vmsplice() or to direct
 * I/O, and then the kernel holds them after they are unmapped. Such a block must get
 * no new owner until each of its pages has only our reference again.
 *
 * Mapping a block claims it for good. So the counted calls take it for one that is not
 * live, and it is only on their way to refusing it that they come here.
 */
#include <linux/vmalloc.h>

#include "../calls/block.h"
#include "../calls/calls.h"
#include "../debug/debug.h"
#include "../log/log.h"
#include "dma.h"

int hf_prepare_mapping(struct hf_chunk *chunk)
{
	size_t longs = BITS_TO_LONGS(PFN_UP(chunk->bytes));
	struct hf_mappings *mappings;

	if (hf_mappings_of(chunk))
		return 0;
	mappings = kvzalloc(struct_size(mappings, bits, 2 * longs), GFP_KERNEL);
	if (!mappings)
		return -ENOMEM;
	mappings->mapped = mappings->bits;
	mappings->pinned = mappings->bits + longs;
	if (cmpxchg(&chunk->mappings, NULL, mappings))
		kvfree(mappings);
	return 0;
}

/* The bit comes first, so that the block looks live to its driver all the while. */
void hf_mark_mapped(struct hf_region *region, void *payload)
{
	unsigned long *mapped = hf_mappings_of(region->chunk)->mapped;
	unsigned long page = hf_first_page(region, payload);

	hf_kasan_disable(region->arena->pool);
	if (!test_and_set_bit(page, mapped) && !hf_claim(region, payload, true))
		clear_bit(page, mapped);
	hf_kasan_enable(region->arena->pool);
}

/* Only pages that are wholly inside the block can have been mapped. */
static bool hf_pages_are_held(const void *ptr, const void *end)
{
	for (; ptr + PAGE_SIZE <= end; ptr += PAGE_SIZE)
		if (page_count(vmalloc_to_page(ptr)) > 1)
			return true;
	/* Whoever held a page has finished with it before the block's next owner starts. */
	smp_mb();
	return false;
}

/* Returns false if the kernel still holds one of the block's pages. */
static bool hf_free_if_unpinned(struct hf_region *region, void *payload, unsigned long caller)
{
	size_t usable = hf_size_in_state(region, payload, HF_CLAIMED);
	struct hf_pool *pool = region->arena->pool;

	if (!usable) {
		hf_report_pointer(region, payload, caller, HF_BAD_FREE);
		return true;
	}
	if (hf_pages_are_held(hf_pointer_to(pool, payload), payload + usable))
		return false;
	if (hf_is_debug(pool))
		hf_debug_check_block(pool, payload, usable, caller);
	hf_free_claimed(region, payload, usable, caller, false);
	return true;
}

/* The driver has freed a mapped block. Looking at each page is left to the work if it is urgent. */
void hf_free_mapped(struct hf_region *region, void *payload, unsigned long caller)
{
	struct hf_mappings *mappings = hf_mappings_of(region->chunk);
	unsigned long page = hf_first_page(region, payload);
	struct hf_pool *pool = region->arena->pool;

	if (!test_and_clear_bit(page, mappings->mapped)) {
		hf_report_pointer(region, payload, caller, HF_BAD_FREE);
		return;
	}
	hf_note_free(pool, payload, caller);
	if (in_task() && !irqs_disabled() && hf_free_if_unpinned(region, payload, caller))
		return;
	atomic_inc(&pool->pinned_blocks);
	smp_mb__after_atomic(); /* the count is never less than the bits */
	set_bit(page, mappings->pinned);
	hf_kick(pool);
}

static void hf_free_unpinned_in(struct hf_pool *pool, struct hf_chunk *chunk, unsigned long *pinned)
{
	unsigned long page;

	for_each_set_bit(page, pinned, PFN_UP(chunk->bytes)) {
		void *payload = hf_payload_of(pool, chunk->mem + page * PAGE_SIZE);

		if (!test_and_clear_bit(page, pinned))
			continue;
		if (hf_free_if_unpinned(hf_region_of(pool, payload), payload, _THIS_IP_))
			atomic_dec(&pool->pinned_blocks);
		else
			set_bit(page, pinned);
		cond_resched();
	}
}

/* Take back the freed blocks whose pages the kernel has let go of. */
void hf_free_unpinned(struct hf_pool *pool)
{
	struct hf_region *region;

	if (!atomic_read(&pool->pinned_blocks))
		return;
	mutex_lock(&pool->pinned_lock);
	hf_kasan_disable(pool);
	for (region = pool->oldest; region; region = hf_next_region(region)) {
		struct hf_mappings *mappings = hf_mappings_of(region->chunk);

		if (mappings && region == region->chunk->regions[0])
			hf_free_unpinned_in(pool, region->chunk, mappings->pinned);
	}
	hf_kasan_enable(pool);
	mutex_unlock(&pool->pinned_lock);
}
