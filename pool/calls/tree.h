/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Which of a heap's regions is the oldest that has room for a request.
 *
 * A tree is laid out as in table.h. Each leaf has the largest block that one region
 * can give, and each node above it the larger of its children. The first tree is for
 * 32 regions, and each further one for twice as many as the one before. So no tree is
 * ever copied, which would hold the heap's lock for a time that grows with the regions.
 */
#ifndef _HALFFIT_TREE_H
#define _HALFFIT_TREE_H

#include "table.h"

#define HF_FIRST_LEVELS	5
#define HF_FIRST_LEAVES	BIT(HF_FIRST_LEVELS)

struct hf_region;

struct hf_tree {
	struct hf_tree *next;
	unsigned long leaves;
	u32 room[];			/* in the heap's units; room[1] is the root */
};

/* After the nodes comes the region of each leaf. */
static __always_inline struct hf_region **hf_tree_regions(const struct hf_tree *tree,
							  unsigned long leaves)
{
	return (struct hf_region **)&tree->room[2 * leaves];
}

/* A heap can get another tree while somebody looks at these without its lock. */
static __always_inline struct hf_tree *hf_next_tree(const struct hf_tree *tree)
{
	return smp_load_acquire(&tree->next); /* pairs with hf_add_tree() */
}

static __always_inline u32 hf_tree_room(const struct hf_tree *tree)
{
	return data_race(tree->room[1]); /* without the heap's lock, it is a hint */
}

/* The first tree that has @room; or else, that has the most. */
static __always_inline struct hf_tree *hf_choose_tree(struct hf_tree *tree, u32 room)
{
	struct hf_tree *best = tree;

	for (tree = hf_next_tree(tree); unlikely(tree); tree = hf_next_tree(tree)) {
		if (hf_tree_room(best) >= room)
			break;
		if (hf_tree_room(tree) > hf_tree_room(best))
			best = tree;
	}
	return best;
}

/* Of node @n's children, the left one if that has @room. */
static __always_inline unsigned long hf_child_with(const struct hf_tree *tree, unsigned long n,
						   u32 room)
{
	n = hf_left_child(n);
	n += tree->room[n] < room;
	OPTIMIZER_HIDE_VAR(n);
	return n;
}

/* The oldest region of a tree of @leaves that has @room; or else, that has the most. */
static __always_inline struct hf_region *hf_choose_region(const struct hf_tree *tree,
							  unsigned long leaves, unsigned long room)
{
	unsigned long n = 1, level;

	room = min_t(unsigned long, room, tree->room[1]);
#pragma GCC unroll 5
	for (level = 0; level < HF_FIRST_LEVELS; level++)
		n = hf_child_with(tree, n, room);
	while (leaves > HF_FIRST_LEAVES && n < leaves)
		n = hf_child_with(tree, n, room);
	return hf_tree_regions(tree, leaves)[n - leaves];
}

/* The same, of all the trees from @first on. */
static __always_inline struct hf_region *hf_choose_in_trees(struct hf_tree *first, u32 room)
{
	struct hf_tree *tree = hf_choose_tree(first, room);

	return hf_choose_region(tree, tree->leaves, room);
}

/* Give @node its @room, and go on to its parent. */
static __always_inline void hf_tree_climb(struct hf_tree *tree, unsigned long *node, u32 *room)
{
	tree->room[*node] = *room;
	*node ^= 1;
	OPTIMIZER_HIDE_VAR(*node);
	*room = max(*room, tree->room[*node]);
	*node /= 2;
	OPTIMIZER_HIDE_VAR(*node);
}

static __always_inline void hf_tree_set(struct hf_tree *tree, unsigned long node, u32 room)
{
	unsigned long level;

	while (unlikely(node >= 2 * HF_FIRST_LEAVES))
		hf_tree_climb(tree, &node, &room);
#pragma GCC unroll 5
	for (level = 0; level < HF_FIRST_LEVELS; level++)
		hf_tree_climb(tree, &node, &room);
	tree->room[1] = room;
}

#endif /* _HALFFIT_TREE_H */
