/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Which of up to 32 ranges a key falls in: a class by size or by offset, or a
 * region by address. The ends of the ranges form a binary tree, in which node n
 * has the children 2n and 2n + 1. A table of up to four ranges has two levels,
 * and is read from one cache line. A larger one has five.
 */
#ifndef _HALFFIT_TABLE_H
#define _HALFFIT_TABLE_H

#include <linux/bitops.h>
#include <linux/cache.h>
#include <linux/prefetch.h>
#include <linux/string.h>

struct hf_table {
	u8 index[32];		/* of each range, in rising order */
	unsigned long node[32];	/* node[0] is the number of leaves */
} ____cacheline_aligned;

/* Range i ends at @last[i]. They may be in any order, but no two are equal. */
static inline void hf_table_init(struct hf_table *table, const unsigned long *last, unsigned int nr)
{
	unsigned long leaves = nr > 4 ? 32 : 4, rank, i, j;

	memset(table->node, 0xff, sizeof(table->node));
	table->node[0] = leaves;
	for (i = 0; i < nr; i++) {
		for (rank = 0, j = 0; j < nr; j++)
			rank += last[j] < last[i];
		table->index[rank++] = i;
		/* This is the node at which the ways to this leaf and to the next one part. */
		if (rank < nr)
			table->node[(leaves + rank) >> (__ffs(rank) + 1)] = last[i];
	}
}

/* Node @n's left or right child. Written so, it takes three instructions and no branch. */
static __always_inline unsigned long hf_child(unsigned long n, bool right)
{
	n *= 2;
	OPTIMIZER_HIDE_VAR(n);
	n += right;
	OPTIMIZER_HIDE_VAR(n);
	return n;
}

/* The first range that reaches @key, or else the last. With @ahead, it prefetches. */
static __always_inline unsigned long hf_table_search(const struct hf_table *table,
						     unsigned long key, bool ahead)
{
	unsigned long n = hf_child(1, table->node[1] < key), level;

	n = hf_child(n, table->node[n] < key);
	if (unlikely(table->node[0] == 4))
		return table->index[n - 4];
	/* The last level is on its way while we read the two above it. */
	for (level = 16; level <= 24 && ahead; level += 8)
		prefetch(&table->node[level]);
#pragma GCC unroll 3
	for (level = 2; level < 5; level++)
		n = hf_child(n, table->node[n] < key);
	return table->index[n - 32];
}

#endif /* _HALFFIT_TABLE_H */
