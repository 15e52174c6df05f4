// SPDX-License-Identifier: GPL-2.0-only
/*
 * The sequential fits: one list of holes in address order, merged at once.
 * Blocks cost what halffit's do, so that only the choice of hole differs.
 */
#include <stdlib.h>

#include "heap/heap.h"
#include "policy.h"

/* Quick fit keeps freed blocks up to this size, unmerged, on a list for each size. */
#define QUICK_LIMIT	256

struct hole {
	u64 addr, size;
};

struct holes {
	struct pool pool;
	struct hole *hole;
	size_t nr, room;
	u64 rover;	/* where the last block ended */
	struct stack quick[QUICK_LIMIT / HF_POOL_ALIGN + 1];
};

static void insert(struct holes *holes, size_t i, struct hole hole)
{
	holes->hole = reserve(holes->hole, &holes->room, holes->nr, sizeof(hole));
	memmove(&holes->hole[i + 1], &holes->hole[i], (holes->nr++ - i) * sizeof(hole));
	holes->hole[i] = hole;
}

static void drop(struct holes *holes, size_t i)
{
	memmove(&holes->hole[i], &holes->hole[i + 1], (--holes->nr - i) * sizeof(struct hole));
}

/* The first hole that ends after @addr. */
static size_t hole_after(const struct holes *holes, u64 addr)
{
	size_t low = 0, high = holes->nr;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (holes->hole[middle].addr + holes->hole[middle].size > addr)
			high = middle;
		else
			low = middle + 1;
	}
	return low;
}

static struct pool *create(u64 size, const struct trace *trace)
{
	struct holes *holes = zalloc(sizeof(*holes));

	insert(holes, 0, (struct hole){ 0, ALIGN_DOWN(size, HF_POOL_ALIGN) - HF_EDGE_BYTES });
	return &holes->pool;
}

static void destroy(struct pool *pool)
{
	struct holes *holes = (struct holes *)pool;
	size_t i;

	for (i = 0; i < ARRAY_SIZE(holes->quick); i++)
		free(holes->quick[i].items);
	free(holes->hole);
	free(holes);
}

static bool cut(struct holes *holes, size_t i, u64 bytes, struct span *span)
{
	struct hole *hole = &holes->hole[i];

	if (i >= holes->nr || hole->size < bytes)
		return false;
	*span = (struct span){ hole->addr, bytes, 0 };
	hole->addr += bytes;
	hole->size -= bytes;
	holes->rover = hole->addr;
	if (!hole->size)
		drop(holes, i);
	return true;
}

static void release(struct pool *pool, struct span span)
{
	struct holes *holes = (struct holes *)pool;
	size_t i = hole_after(holes, span.addr);
	struct hole *next = &holes->hole[i];
	bool left = i && next[-1].addr + next[-1].size == span.addr;
	bool right = i < holes->nr && next->addr == span.addr + span.size;

	if (left) {
		next[-1].size += span.size + (right ? next->size : 0);
		if (right)
			drop(holes, i);
	} else if (right) {
		*next = (struct hole){ span.addr, span.size + next->size };
	} else {
		insert(holes, i, (struct hole){ span.addr, span.size });
	}
}

static bool first_from(struct holes *holes, size_t i, u64 bytes, struct span *span)
{
	size_t seen;

	for (seen = 1; seen <= holes->nr; seen++, i++) {
		if (i == holes->nr)
			i = 0;
		if (holes->hole[i].size >= bytes) {
			holes->pool.search += seen;
			return cut(holes, i, bytes, span);
		}
	}
	return false;
}

static bool first(struct pool *pool, u64 size, struct span *span)
{
	return first_from((struct holes *)pool, 0, hf_block_bytes(size), span);
}

static bool next(struct pool *pool, u64 size, struct span *span)
{
	struct holes *holes = (struct holes *)pool;

	return first_from(holes, hole_after(holes, holes->rover), hf_block_bytes(size), span);
}

static bool best(struct pool *pool, u64 size, struct span *span)
{
	struct holes *holes = (struct holes *)pool;
	u64 bytes = hf_block_bytes(size), least = UINT64_MAX;
	size_t i, choice = holes->nr;

	for (i = 0; i < holes->nr && least != bytes; i++) {
		if (holes->hole[i].size >= bytes && holes->hole[i].size < least) {
			least = holes->hole[i].size;
			choice = i;
		}
	}
	pool->search = i;
	return cut(holes, choice, bytes, span);
}

static bool worst(struct pool *pool, u64 size, struct span *span)
{
	struct holes *holes = (struct holes *)pool;
	size_t i, choice = 0;
	u64 most = 0;

	for (i = 0; i < holes->nr; i++) {
		if (holes->hole[i].size > most) {
			most = holes->hole[i].size;
			choice = i;
		}
	}
	pool->search = holes->nr;
	return cut(holes, choice, hf_block_bytes(size), span);
}

static struct stack *quick_list(struct pool *pool, u64 bytes)
{
	return bytes > QUICK_LIMIT ? NULL : &((struct holes *)pool)->quick[bytes / HF_POOL_ALIGN];
}

static bool quick(struct pool *pool, u64 size, struct span *span)
{
	struct stack *list = quick_list(pool, hf_block_bytes(size));

	pool->search = !!list;
	if (!list || !list->nr)
		return first(pool, size, span);
	*span = (struct span){ list->items[--list->nr], hf_block_bytes(size), 0 };
	return true;
}

static void quick_release(struct pool *pool, struct span span)
{
	struct stack *list = quick_list(pool, span.size);

	if (list)
		push(list, span.addr);
	else
		release(pool, span);
}

const struct policy first_fit = { "first-fit", create, destroy, first, release, NULL, NULL };
const struct policy next_fit = { "next-fit", create, destroy, next, release, NULL, NULL };
const struct policy best_fit = { "best-fit", create, destroy, best, release, NULL, NULL };
const struct policy worst_fit = { "worst-fit", create, destroy, worst, release, NULL, NULL };
const struct policy quick_fit = { "quick-fit", create, destroy, quick, quick_release, NULL, NULL };
