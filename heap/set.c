// SPDX-License-Identifier: GPL-2.0-only
/* The parts of a set of heaps that are off the fast paths. See set.h. */
#include "set.h"

/*
 * An empty heap goes second on its list, so that requests go on using the first. If it went first,
 * the next request would cut into a new reserve, and ask for yet another region.
 */
void hf_set_add(struct hf_set *set, struct hf_member *member)
{
	struct hlist_node *displaced;

	hf_set_push(set, member);
	displaced = member->node.next;
	if (displaced) {
		__hlist_del(displaced);
		hlist_add_head(displaced, &set->lists[member->list]);
	}
}

/* A cursor over the heaps of some lists, from the highest list down. */
struct hf_cursor {
	struct hf_member *member;
	unsigned long list, lists;	/* the member's list, and all that are not finished */
};

/* @lists is not 0. */
static __always_inline void hf_cursor_start(struct hf_cursor *at, const struct hf_set *set,
					    unsigned long lists)
{
	at->lists = lists;
	at->list = hf_list(lists);
	at->member = hlist_entry(set->lists[at->list].first, struct hf_member, node);
}

static __always_inline bool hf_cursor_next(struct hf_cursor *at, const struct hf_set *set)
{
	unsigned long lower;

	at->member = hlist_entry_safe(at->member->node.next, struct hf_member, node);
	if (likely(at->member))
		return true;
	lower = at->lists & ~BIT(at->list);
	if (!lower)
		return false;
	hf_cursor_start(at, set, lower);
	return true;
}

/* The units that an aligned request skips at the start of the largest free block of a heap. */
static __always_inline unsigned long hf_gap_in_largest(const struct hf_cursor *at, size_t align,
						       size_t offset)
{
	const struct hf_heap *heap = &at->member->heap;
	void *payload = hf_payload(heap->origin, heap->heads[at->list]);

	return hf_gap((unsigned long)payload, offset, align) / HF_UNIT;
}

/* No heap is sure to have a block of @units, so look along the request's own list. */
struct hf_member *hf_set_look(const struct hf_set *set, unsigned long units)
{
	struct hlist_node *node = set->lists[hf_list(units)].first;
	struct hf_member *member;
	unsigned int looks;

	/* Counting the looks would take a third of each. */
#pragma GCC unroll 32
	for (looks = 0; looks < HF_MAX_LOOKS; looks++) {
		if (unlikely(!node))
			break;
		member = hlist_entry(node, struct hf_member, node);
		if (unlikely(member->largest >= units))
			return member;
		node = node->next;
	}
	return NULL;
}

/* If no heap is sure to have room for the gap too, this looks at the heaps with the most room. */
struct hf_member *hf_set_find_aligned(const struct hf_set *set, unsigned long units, size_t align,
				      size_t offset, bool for_device)
{
	unsigned long looks = HF_MAX_LOOKS, lists = set->map & (~0UL << hf_list(units));
	size_t dma_mask = for_device ? SIZE_MAX : 0;
	struct hf_member *member;
	struct hf_cursor at;

	if (hf_set_choose(set, units + (align - HF_POOL_ALIGN) / HF_UNIT, &member))
		return member;
	if (!lists)
		return NULL;

	hf_cursor_start(&at, set, lists);
	do {
		member = at.member;
		if (unlikely(member->largest >= units) &&
		    member->largest - units >=
		    hf_gap_in_largest(&at, align, offset + (member->dma_offset & dma_mask)))
			return member;
	} while (--looks && hf_cursor_next(&at, set));
	return NULL;
}

/* The largest request for which the searches above find a heap. */
size_t hf_set_max_alloc(const struct hf_set *set, size_t align, size_t offset)
{
	unsigned long looks = HF_MAX_LOOKS, lists = set->map & ~1UL, units = 0, gap;
	struct hf_cursor at;

	if (!lists)
		return 0;

	hf_cursor_start(&at, set, lists);
	do {
		gap = hf_gap_in_largest(&at, align, offset);
		if (at.member->largest > gap + units && align <= at.member->heap.limit)
			units = at.member->largest - gap;
	} while (--looks && hf_cursor_next(&at, set));
	return units ? units * HF_UNIT - HF_TAG_BYTES : 0;
}
