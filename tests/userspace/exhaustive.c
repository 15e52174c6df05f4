// SPDX-License-Identifier: GPL-2.0-only
/* Every call in every reachable state of the smallest pool. */
#include <stdio.h>

#include "explore.h"

static u64 calls;

static u64 granules(struct hf_block block)
{
	return BIT(block.to / 2) - BIT(block.at / 2);
}

/* Which granules live blocks cover, from the shape alone. */
static u64 covered(struct shape shape, u32 nr)
{
	u64 edges = shape.starts | BIT(nr);

	/* A carry runs from each live block's start to its end. */
	return ((~edges + (shape.live << 1)) & edges) - shape.live;
}

/* The call must have turned live block @old into @new, and changed no other. */
static void finish(struct world *w, struct hf_block old, struct hf_block new)
{
	u64 others = covered(w->shape, w->heap.granules) & ~granules(old);
	u64 starts = w->shape.live & ~granules(old);
	struct shape after = explore_next(w);

	calls++;
	require(!(others & granules(new)));
	require(covered(after, w->heap.granules) == (others | granules(new)));
	require(after.live == (starts | (new.to ? BIT(new.at / 2) : 0)));
	if (old.at == new.at && old.to == new.to)
		require(!memcmp(&after, &w->shape, sizeof(after)));
}

static void try_alloc(struct world *w, size_t size, size_t align)
{
	size_t max_alloc = hf_heap_max_alloc(&w->heap, 16, 0);
	struct hf_block new = { };
	void *ptr = take(&w->heap, size, align);

	/* The second promise: max_alloc is exact. */
	require(ptr ? size <= max_alloc : size + align - 16 > max_alloc);
	if (ptr) {
		require((uintptr_t)ptr % align == 0);
		new.at = ((uintptr_t)ptr - w->heap.base) / 8;
		new.to = new.at + (size + 23) / 16 * 2;
	}
	finish(w, (struct hf_block){ }, new);
}

static void try_free(struct world *w, struct hf_block block)
{
	void *ptr = payload(w, block);

	require(give(&w->heap, ptr));
	require(!give(&w->heap, ptr));
	require(hf_heap_diagnose(&w->heap, ptr) == HF_FREED);
	finish(w, block, (struct hf_block){ });

	/* The first promise: the size just freed can be had again. */
	require(give(&w->heap, ptr));
	require(take(&w->heap, hf_usable(block), 16));
	explore_next(w);
}

/* A realloc that has to move is an alloc and a free, which are covered. */
static void try_resize(struct world *w, struct hf_block old, size_t size)
{
	struct hf_block wanted = { old.at, old.at + (size + 23) / 16 * 2 };
	u64 others = covered(w->shape, w->heap.granules) & ~granules(old);
	bool room = wanted.to <= 2 * w->heap.granules && !(others & granules(wanted));

	require(resize(&w->heap, payload(w, old), size) == room);
	finish(w, old, room ? wanted : old);
}

static void visit(struct world *w)
{
	size_t size, align, max_alloc = hf_heap_max_alloc(&w->heap, 16, 0);
	unsigned int i;

	audit_walk(&w->heap);
	try_alloc(w, max_alloc + 1, 16);
	for (size = 8; size < w->heap.limit; size += 16) {
		for (align = 16; align <= w->heap.limit; align *= 2)
			try_alloc(w, size, align);
		for (i = 0; i < w->nr_live; i++)
			try_resize(w, w->live[i], size);
	}
	for (i = 0; i < w->nr_live; i++)
		try_free(w, w->live[i]);
	for (i = 0; i <= w->heap.granules; i++)
		if (!(w->shape.live >> i & 1))
			require(!give(&w->heap, (void *)w->heap.base + 16 * i));
}

int main(void)
{
	size_t states = explore(HF_MIN_REGION, visit);

	printf("a region of %u bytes: %zu states, %llu calls\n", HF_MIN_REGION, states, calls);
	return 0;
}
