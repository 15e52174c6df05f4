/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Half-Fit one level up: which of several heaps serves a request.
 *
 * A heap whose largest free block has r units is on list floor(log2 r) of its set, and one
 * word says which lists are not empty. Choosing a heap therefore takes the same time for any
 * number of heaps. A request prefers the heaps with the least room, so large ones stay empty.
 */
#ifndef _HALFFIT_SET_H
#define _HALFFIT_SET_H

#include <linux/list.h>

#include "heap.h"

/* How many heaps hf_set_search() examines when no heap is sure to serve a request. */
#define HF_MAX_LOOKS	32

struct hf_member {
	struct hlist_node node;
	unsigned long list;	/* of the set: the heap's own highest list */
	unsigned long largest;	/* the units of the first block on that list */
	struct hf_heap heap;
	size_t dma_offset;	/* from a pointer to the address that a device's request aligns */
};

struct hf_set {
	struct hlist_head lists[HF_NR_LISTS];
	unsigned long map;	/* bit n: list n holds a heap. Full heaps are on list 0 */
};

void hf_set_add(struct hf_set *set, struct hf_member *member);
struct hf_member *hf_set_look(const struct hf_set *set, unsigned long units);
struct hf_member *hf_set_find_aligned(const struct hf_set *set, unsigned long units, size_t align,
				      size_t offset, bool for_device);
size_t hf_set_max_alloc(const struct hf_set *set, size_t align, size_t offset);

static __always_inline struct hf_member *hf_set_first(const struct hf_set *set, unsigned long list)
{
	return hlist_entry_safe(set->lists[list].first, struct hf_member, node);
}

/* The first heap of the highest list. The set is not empty. */
static __always_inline struct hf_member *hf_set_top(const struct hf_set *set)
{
	return hlist_entry(set->lists[hf_list(set->map)].first, struct hf_member, node);
}

static __always_inline void hf_set_push(struct hf_set *set, struct hf_member *member)
{
	const struct hf_heap *heap = &member->heap;
	unsigned long list = 0, largest = 0;

	if (likely(!hf_heap_stopped(heap))) {
		list = hf_list(heap->map | 1);
		largest = hf_first_units(heap, list);
	}
	member->list = list;
	member->largest = largest;
	__set_bit(list, &set->map);
	hlist_add_head(&member->node, &set->lists[list]);
}

static __always_inline void hf_set_remove(struct hf_set *set, struct hf_member *member)
{
	__hlist_del(&member->node);
	if (hlist_empty(&set->lists[member->list]))
		__clear_bit(member->list, &set->map);
}

/* After every call on a heap: move it to the front of the list that it now belongs on. */
static __always_inline void hf_set_update(struct hf_set *set, struct hf_member *member)
{
	hf_set_remove(set, member);
	hf_set_push(set, member);
}

/*
 * Set *@member to a heap that is sure to have a block of @units, or return false. As within a
 * heap, that is the first of the request's own list if it fits, or else the first of a higher list.
 */
static __always_inline bool hf_set_choose(const struct hf_set *set, unsigned long units,
					  struct hf_member **member)
{
	unsigned long own = hf_list(units), above;

	*member = hf_set_first(set, own);
	if (*member && (*member)->largest >= units)
		return true;
	above = set->map & (~1UL << own);
	if (unlikely(!above))
		return false;
	*member = hlist_entry(set->lists[__ffs(above)].first, struct hf_member, node);
	return true;
}

/* A heap with a block of @units, or NULL. */
static inline struct hf_member *hf_set_find(const struct hf_set *set, unsigned long units)
{
	struct hf_member *member;

	return hf_set_choose(set, units, &member) ? member : hf_set_look(set, units);
}

/* A heap with a block of @units whose byte at @offset is aligned to @align, or NULL. */
static inline struct hf_member *hf_set_search(const struct hf_set *set, unsigned long units,
					      size_t align, size_t offset, bool for_device)
{
	if (align > HF_POOL_ALIGN)
		return hf_set_find_aligned(set, units, align, offset, for_device);
	return hf_set_find(set, units);
}

/* The first or second heap of the highest list, if it has a block of @units. See hf_set_add(). */
static inline struct hf_member *hf_set_holder(const struct hf_set *set, unsigned long units)
{
	struct hf_member *member = hf_set_top(set);

	if (member->largest < units)
		member = hlist_entry_safe(member->node.next, struct hf_member, node);
	return member && member->largest >= units ? member : NULL;
}

#endif /* _HALFFIT_SET_H */
