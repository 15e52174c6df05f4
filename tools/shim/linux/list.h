/* SPDX-License-Identifier: GPL-2.0-only */
/* As much of the kernel's hlist as a set of heaps needs in user space. */
#ifndef _HALFFIT_SHIM_LIST_H
#define _HALFFIT_SHIM_LIST_H

#include "../shim.h"

struct hlist_node {
	struct hlist_node *next;
	struct hlist_node **pprev;	/* what points to this node */
};

struct hlist_head {
	struct hlist_node *first;
};

#define hlist_entry	container_of
#define hlist_entry_safe(node, type, member) \
	({ struct hlist_node *_node = (node); _node ? hlist_entry(_node, type, member) : NULL; })

static inline bool hlist_empty(const struct hlist_head *head)
{
	return !head->first;
}

static inline void hlist_add_head(struct hlist_node *node, struct hlist_head *head)
{
	*node = (struct hlist_node){ .next = head->first, .pprev = &head->first };
	if (node->next)
		node->next->pprev = &node->next;
	head->first = node;
}

static inline void __hlist_del(struct hlist_node *node)
{
	if (node->next)
		node->next->pprev = node->pprev;
	*node->pprev = node->next;
}

#endif /* _HALFFIT_SHIM_LIST_H */
