// SPDX-License-Identifier: GPL-2.0-only
/*
 * Policies with a last-in first-out list for each class of sizes. They share no
 * code with the module's heap, and use no bitmap: finding the next list that
 * holds a block counts as one step where the real thing has a bit scan.
 */
#include <stdlib.h>

#include "heap/heap.h"
#include "policy.h"

#define TLSF_SPLITS	32	/* of each power of two */
#define TLSF_SMALL	256	/* below this, a class for every 8 bytes */
#define TLSF_MIN_BLOCK	32
#define TLSF_EDGE	8	/* beyond the first block's header */
#define NR_CLASSES	(32 * TLSF_SPLITS)

/* Node 0 stands for none, and is never free. */
struct node {
	u64 addr, size;
	u32 left, right;
	u32 next, prev;
	bool free;
};

struct classes {
	struct pool pool;
	unsigned int (*class_of)(u64 bytes);
	struct node *node;
	size_t nr, room;
	struct stack spare;
	u32 heads[NR_CLASSES];
};

static void list_add(struct classes *c, u32 n)
{
	u32 *head = &c->heads[c->class_of(c->node[n].size)];

	c->node[n].free = true;
	c->node[n].prev = 0;
	c->node[n].next = *head;
	c->node[*head].prev = n;
	*head = n;
}

static void list_del(struct classes *c, u32 n)
{
	struct node *node = &c->node[n];

	node->free = false;
	c->node[node->next].prev = node->prev;
	if (node->prev)
		c->node[node->prev].next = node->next;
	else
		c->heads[c->class_of(node->size)] = node->next;
}

/* Cut node @n after @bytes, and return the rest, which is on no list. */
static u32 split(struct classes *c, u32 n, u64 bytes)
{
	u32 rest = c->spare.nr ? c->spare.items[--c->spare.nr] : c->nr++;
	struct node *node;

	c->node = reserve(c->node, &c->room, rest, sizeof(*node));
	node = &c->node[n];
	c->node[rest] = (struct node){ .addr = node->addr + bytes, .size = node->size - bytes,
				       .left = n, .right = node->right };
	c->node[node->right].left = rest;
	node->right = rest;
	node->size = bytes;
	return rest;
}

/* Merge node @n with its free neighbour, and return the result. */
static u32 merge(struct classes *c, u32 n, u32 neighbour)
{
	u32 left = c->node[n].right == neighbour ? n : neighbour, right = c->node[left].right;

	list_del(c, neighbour);
	c->node[left].size += c->node[right].size;
	c->node[left].right = c->node[right].right;
	c->node[c->node[left].right].left = left;
	push(&c->spare, right);
	return left;
}

/* A pool that is all node 1, which is on no list yet. */
static struct classes *create(u64 bytes, unsigned int (*class_of)(u64 bytes))
{
	struct classes *c = zalloc(sizeof(*c));

	c->class_of = class_of;
	c->node = reserve(NULL, &c->room, 1, sizeof(struct node));
	c->node[1].size = bytes;
	c->nr = 2;
	return c;
}

static void destroy(struct pool *pool)
{
	struct classes *c = (struct classes *)pool;

	free(c->spare.items);
	free(c->node);
	free(c);
}

/* Take the first block of the first list from @class on that has one. */
static u32 take(struct classes *c, unsigned int class)
{
	for (; class < NR_CLASSES; class++) {
		u32 n = c->heads[class];

		if (n) {
			list_del(c, n);
			return n;
		}
	}
	return 0;
}

static bool hand_out(struct classes *c, u32 n, struct span *span)
{
	*span = (struct span){ c->node[n].addr, c->node[n].size, n };
	return n;
}

static bool good_fit(struct pool *pool, unsigned int class, u64 bytes, u64 min_block,
		     struct span *span)
{
	struct classes *c = (struct classes *)pool;
	u32 n = take(c, class);

	pool->search = 1;
	if (n && c->node[n].size >= bytes + min_block)
		list_add(c, split(c, n, bytes));
	return hand_out(c, n, span);
}

static void merge_both_ways(struct pool *pool, struct span span)
{
	struct classes *c = (struct classes *)pool;
	u32 n = span.cookie;

	if (c->node[c->node[n].left].free)
		n = merge(c, n, c->node[n].left);
	if (c->node[c->node[n].right].free)
		n = merge(c, n, c->node[n].right);
	list_add(c, n);
}

static unsigned int floor_log2(u64 n)
{
	return __fls(n);
}

static unsigned int ceil_log2(u64 n)
{
	return floor_log2(max(n, HF_POOL_ALIGN) - 1) + 1;
}

/* The paper's Half-Fit: halffit's blocks, but equation 2 with no look first. */
static struct pool *paper_create(u64 size, const struct trace *trace)
{
	struct classes *c = create(ALIGN_DOWN(size, HF_POOL_ALIGN) - HF_EDGE_BYTES, floor_log2);

	list_add(c, 1);
	return &c->pool;
}

static bool paper_alloc(struct pool *pool, u64 size, struct span *span)
{
	u64 bytes = hf_block_bytes(size);

	return good_fit(pool, ceil_log2(bytes), bytes, HF_POOL_ALIGN, span);
}

const struct policy paper_half_fit = {
	"paper-half-fit", paper_create, destroy, paper_alloc, merge_both_ways, NULL, NULL,
};

/* TLSF, with the parameters of Conte's: 8-byte headers, and classes by payload. */
static unsigned int tlsf_class(u64 bytes)
{
	u64 payload = bytes - 8;
	unsigned int log = floor_log2(payload);

	if (payload < TLSF_SMALL)
		return payload / 8;
	return (log - floor_log2(TLSF_SMALL)) * TLSF_SPLITS + payload / (BIT(log) / TLSF_SPLITS);
}

static struct pool *tlsf_create(u64 size, const struct trace *trace)
{
	struct classes *c = create(ALIGN_DOWN(size, 8) - TLSF_EDGE, tlsf_class);

	list_add(c, 1);
	return &c->pool;
}

static bool tlsf_alloc(struct pool *pool, u64 size, struct span *span)
{
	u64 bytes = max(ALIGN(size, 8) + 8, TLSF_MIN_BLOCK);
	u64 round = bytes - 8 < TLSF_SMALL ? 0 : BIT(floor_log2(bytes - 8)) / TLSF_SPLITS - 1;

	return good_fit(pool, tlsf_class(bytes + round), bytes, TLSF_MIN_BLOCK, span);
}

const struct policy tlsf = {
	"tlsf", tlsf_create, destroy, tlsf_alloc, merge_both_ways, NULL, NULL,
};

/* Binary buddy, with no header. A pool is a row of falling powers of two. */
static struct pool *buddy_create(u64 size, const struct trace *trace)
{
	struct classes *c = create(ALIGN_DOWN(size, HF_POOL_ALIGN), floor_log2);
	u32 n, rest;

	for (n = 1; n; n = rest) {
		u64 top = BIT(floor_log2(c->node[n].size));

		rest = top < c->node[n].size ? split(c, n, top) : 0;
		list_add(c, n);
	}
	return &c->pool;
}

static bool buddy_alloc(struct pool *pool, u64 size, struct span *span)
{
	struct classes *c = (struct classes *)pool;
	u32 n = take(c, ceil_log2(size));

	for (pool->search = 1; c->node[n].size > BIT(ceil_log2(size)); pool->search++)
		list_add(c, split(c, n, c->node[n].size / 2));
	return hand_out(c, n, span);
}

static void buddy_free(struct pool *pool, struct span span)
{
	struct classes *c = (struct classes *)pool;
	u32 n = span.cookie;

	for (;;) {
		struct node *node = &c->node[n];
		u32 other = node->addr & node->size ? node->left : node->right;

		if (!c->node[other].free || c->node[other].size != node->size)
			break;
		n = merge(c, n, other);
	}
	list_add(c, n);
}

const struct policy buddy = { "buddy", buddy_create, destroy, buddy_alloc, buddy_free, NULL, NULL };

/* Simple segregated storage: powers of two with no header, never split or merged. */
static struct pool *segregated_create(u64 size, const struct trace *trace)
{
	return &create(size, floor_log2)->pool;
}

static bool segregated_alloc(struct pool *pool, u64 size, struct span *span)
{
	struct classes *c = (struct classes *)pool;
	unsigned int class = ceil_log2(size);
	u32 untouched = c->nr - 1;

	pool->search = 1;
	if (c->heads[class])
		return hand_out(c, take(c, class), span);
	if (c->node[untouched].size < BIT(class))
		return false;
	split(c, untouched, BIT(class));
	return hand_out(c, untouched, span);
}

static void segregated_free(struct pool *pool, struct span span)
{
	list_add((struct classes *)pool, span.cookie);
}

const struct policy segregated = {
	"segregated", segregated_create, destroy, segregated_alloc, segregated_free, NULL, NULL,
};
