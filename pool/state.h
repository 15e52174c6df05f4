/* SPDX-License-Identifier: GPL-2.0-only */
/* A block's state and contents, in a class or in a heap. */
#ifndef _HALFFIT_STATE_H
#define _HALFFIT_STATE_H

#include <linux/io.h>

#include "log/log.h"
#include "mmap/mmap.h"

/* The usable size of the block at @payload, or 0 if there is none in @state. */
static inline size_t hf_size_in_state(struct hf_segment *segment, const void *payload,
				      enum hf_state state)
{
	if (hf_has_slots(segment))
		return hf_slots_lookup(hf_slots_of(segment), payload, state);
	return hf_heap_lookup(hf_heap_of(segment), payload, state);
}

/* The usable size of a block that its driver has not freed. A mapped block is HF_CLAIMED. */
static inline size_t hf_live_size(struct hf_segment *segment, const void *payload)
{
	size_t usable = hf_size_in_state(segment, payload, HF_LIVE);

	if (!usable && hf_is_mapped(segment, payload))
		return hf_size_in_state(segment, payload, HF_CLAIMED);
	return usable;
}

/* A link to a deferred block is offset / HF_POOL_ALIGN + 1. The link 0 ends a stack of them. */
static inline u32 hf_link_to(const struct hf_segment *segment, const void *payload)
{
	return (size_t)(payload - segment->mem) / HF_POOL_ALIGN + 1;
}

static inline void *hf_linked_block(const struct hf_segment *segment, u32 link)
{
	return PTR_ALIGN(segment->mem + (link - 1UL) * HF_POOL_ALIGN, HF_POOL_ALIGN);
}

/* After Half-Fit has worked on @segment, under its lock: update the set, and report damage. */
static inline void hf_update_segment(struct hf_heap_segment *segment, unsigned long caller)
{
	struct hf_member *member = &segment->member;

	/* A heap that cannot grow has no set, and a segment that is being released has left it. */
	if (HF_WITH_GROWTH && !hlist_unhashed(&member->node))
		hf_set_update(&to_heap_arena(segment->segment.arena)->set, member);
	if (unlikely(member->heap.bad_poison || hf_heap_stopped(&member->heap)))
		hf_report_heap_damage(segment, caller);
}

/* For the call that claimed the block. */
static inline void hf_end_claim(struct hf_segment *segment, void *payload)
{
	if (hf_has_slots(segment))
		hf_slots_set_state(hf_slots_of(segment), payload, HF_CLAIMED, HF_LIVE);
	else
		hf_heap_set_state(hf_heap_of(segment), payload, HF_CLAIMED, HF_LIVE);
}

/* Why @payload is no live block. */
static inline enum hf_cause hf_diagnose(struct hf_segment *segment, const void *payload)
{
	if (hf_has_slots(segment))
		return hf_slots_diagnose(hf_slots_of(segment), payload);
	return hf_heap_diagnose(hf_heap_of(segment), payload);
}

/*
 * Where devices may not snoop the caches, coherent memory is uncached. memset() and
 * memcpy() are not safe there: they make unaligned accesses, and clear by cache line.
 */
static inline bool hf_may_be_uncached(const struct hf_pool *pool)
{
	return HF_HAVE_UNCACHED_DMA && hf_is_dma(pool);
}

/* Returns @to, as memset() does. */
static inline void *hf_memset(const struct hf_pool *pool, void *to, u8 byte, size_t bytes)
{
	if (!hf_may_be_uncached(pool))
		return memset(to, byte, bytes);
	memset_io((void __iomem __force *)to, byte, bytes);
	return to;
}

/* From one block to another, so both are aligned. */
static inline void hf_memcpy(const struct hf_pool *pool, void *to, const void *from, size_t n)
{
	if (hf_may_be_uncached(pool))
		memcpy_toio((void __iomem __force *)to, from, n);
	else
		memcpy(to, from, n);
}

#endif /* _HALFFIT_STATE_H */
