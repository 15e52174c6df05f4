/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Which of some sorted ranges a key falls in: a class by size, or a region by
 * address. A table is a binary tree in an array, where node n has the children 2n
 * and 2n + 1, so the top levels share a cache line. A table of up to four ranges has
 * two levels, and is that one line. One of up to 32 has five, and each doubling adds one.
 */
#ifndef _HALFFIT_TABLE_H
#define _HALFFIT_TABLE_H

#include <linux/bitops.h>
#include <linux/log2.h>
#include <linux/prefetch.h>
#include <linux/string.h>

#define HF_FEW_LEAVES	4U
#define HF_USUAL_LEAVES	32U

union hf_node {
	unsigned long leaves;	/* node 0: a power of two */
	unsigned long last;	/* above the leaves: the last key that goes to the left */
	void *value;		/* a leaf */
};

static inline unsigned long hf_table_leaves(unsigned int ranges)
{
	if (ranges <= HF_FEW_LEAVES)
		return HF_FEW_LEAVES;
	return roundup_pow_of_two(max(ranges, HF_USUAL_LEAVES));
}

/* The node at which the ways to range @n and to the next one part. */
static inline unsigned long hf_table_fork(const union hf_node *nodes, unsigned long n)
{
	return (nodes[0].leaves + n + 1) >> (__ffs(n + 1) + 1);
}

/* @nodes has room for twice the leaves. Set each value, and each end but the last. */
static inline void hf_table_init(union hf_node *nodes, unsigned int ranges)
{
	unsigned long leaves = hf_table_leaves(ranges);

	memset(nodes, 0xff, leaves * sizeof(*nodes));
	nodes[0].leaves = leaves;
}

static inline void hf_table_set_value(union hf_node *nodes, unsigned long n, void *value)
{
	nodes[nodes[0].leaves + n].value = value;
}

static inline void *hf_table_value(const union hf_node *nodes, unsigned long n)
{
	return nodes[nodes[0].leaves + n].value;
}

static inline void hf_table_set_last(union hf_node *nodes, unsigned long n, unsigned long last)
{
	nodes[hf_table_fork(nodes, n)].last = last;
}

static inline unsigned long hf_table_last(const union hf_node *nodes, unsigned long n)
{
	return nodes[hf_table_fork(nodes, n)].last;
}

/* Node @n's left child. Hiding it makes each level three instructions, with no branch. */
static __always_inline unsigned long hf_left_child(unsigned long n)
{
	n *= 2;
	OPTIMIZER_HIDE_VAR(n);
	return n;
}

/* Of node @n's children, the one that @key goes to. */
static __always_inline unsigned long hf_child_for(const union hf_node *nodes, unsigned long n,
						  unsigned long key)
{
	const union hf_node *parent;

	n = hf_left_child(n);
	parent = (const void *)nodes + n * (sizeof(*nodes) / 2);
	return n + (parent->last < key);
}

/* The nodes two levels below @n share a cache line, and so do those three levels below. */
static __always_inline void hf_prefetch_below(const union hf_node *nodes, unsigned long n)
{
	size_t offset = 4 * n * sizeof(*nodes);

	OPTIMIZER_HIDE_VAR(offset);
	prefetch((const void *)nodes + offset);
	prefetch((const void *)nodes + 2 * offset);
}

/* The value of the first range that reaches @key, or else of the last range. */
static __always_inline void *hf_table_search(const union hf_node *nodes, unsigned long key)
{
	unsigned long n = 1, leaves;

	OPTIMIZER_HIDE_VAR(nodes);
	leaves = nodes[0].leaves;
	n = hf_child_for(nodes, n, key);
	n = hf_child_for(nodes, n, key);
	if (unlikely(leaves == HF_FEW_LEAVES))
		return nodes[n].value;

	hf_prefetch_below(nodes, n);
	n = hf_child_for(nodes, n, key);
	n = hf_child_for(nodes, n, key);
	n = hf_child_for(nodes, n, key);
	if (likely(leaves == HF_USUAL_LEAVES))
		return nodes[n].value;

	hf_prefetch_below(nodes, n);
	do
		n = hf_child_for(nodes, n, key);
	while (n < leaves);
	return nodes[n].value;
}

#endif /* _HALFFIT_TABLE_H */
