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

/* The heap after @member, from the highest of *@lists down; or NULL. Finished lists are cleared. */
static __always_inline struct hf_member *hf_set_next(const struct hf_set *set,
						     const struct hf_member *member,
						     unsigned long *lists)
{
	if (likely(member->node.next))
		return hlist_entry(member->node.next, struct hf_member, node);
	*lists &= ~BIT(member->list);
	if (!*lists)
		return NULL;
	return hlist_entry(set->lists[hf_list(*lists)].first, struct hf_member, node);
}

/* The units that an aligned request skips at the start of a heap's largest free block. */
static __always_inline unsigned long hf_gap_in_largest(const struct hf_member *member, size_t align,
						       size_t offset)
{
	const struct hf_heap *heap = &member->heap;
	void *payload = hf_payload(heap->origin, heap->heads[member->list]);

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

	if (hf_set_choose(set, units + (align - HF_POOL_ALIGN) / HF_UNIT, &member))
		return member;
	if (!lists)
		return NULL;

	member = hf_set_top(set);
	do {
		if (unlikely(member->largest >= units) &&
		    member->largest - units >=
		    hf_gap_in_largest(member, align, offset + (member->dma_offset & dma_mask)))
			return member;
		member = hf_set_next(set, member, &lists);
	} while (member && --looks);
	return NULL;
}

/* The largest request for which hf_set_search() finds a heap. */
size_t hf_set_max_alloc(const struct hf_set *set, size_t align, size_t offset)
{
	struct hf_member *member = hf_set_top(set);
	unsigned long looks, units = 0, gap, lists = set->map & ~1UL;

	for (looks = 0; member && looks < HF_MAX_LOOKS; looks++) {
		gap = hf_gap_in_largest(member, align, offset);
		if (member->largest > gap + units && align <= member->heap.limit)
			units = member->largest - gap;
		member = hf_set_next(set, member, &lists);
	}
	return units ? units * HF_UNIT - HF_TAG_BYTES : 0;
}
