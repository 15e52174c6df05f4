// SPDX-License-Identifier: GPL-2.0-only
/*
 * A state is the blocks and the order of each list. That is all that a call on
 * a live block reads, so a heap is rebuilt from it; random.c covers what stale
 * bytes can do.
 */
#include <stdlib.h>

#include "explore.h"

static struct shape *states;
static size_t nr_states, room, region_size;
static struct map seen;
static struct world world, saved;

static void discover(struct shape shape)
{
	u64 words[sizeof(shape) / sizeof(u64)], key = 0;
	static struct shape last;
	size_t i;

	/* Calls that follow each other often end in the same state, and the map is slow. */
	if (nr_states && !memcmp(&shape, &last, sizeof(shape)))
		return;
	last = shape;
	require(!shape.order[sizeof(shape.order) - 1]);
	memcpy(words, &shape, sizeof(shape));
	for (i = 0; i < ARRAY_SIZE(words); i++) {
		key ^= words[i];
		key = random_u64(&key);
	}
	for (; (i = map_get(&seen, key)); key++)
		if (!memcmp(&states[i - 1], &shape, sizeof(shape)))
			return;
	states = reserve(states, &room, nr_states, sizeof(shape));
	states[nr_states++] = shape;
	map_put(&seen, key, nr_states);
}

static struct hf_block block_at(const struct shape *shape, unsigned int granule)
{
	u64 later = shape->starts >> granule >> 1;

	return (struct hf_block){ 2 * granule,
				  2 * (later ? granule + 1 + __ffs(later) : world.heap.granules) };
}

static void rebuild(struct shape shape)
{
	struct hf_heap *heap = &world.heap;
	struct hf_block block;
	unsigned long start;
	struct hf_context v;
	unsigned int i;

	memset(world.region, 0, region_size);
	hf_heap_init(heap, world.region, region_size, 0x123456789abcdef);
	v = hf_context(heap, false);
	start = heap->start;
	hf_pop(v, start, hf_list(heap->end - start));
	world.shape = shape;
	world.nr_live = 0;
	for (i = 0; i < 64; i++) {
		if (shape.live >> i & 1) {
			block = block_at(&shape, i);
			hf_split(v, (struct hf_block){ start + block.at, start + block.to },
				 start + block.to, HF_LIVE, false);
			heap->used += block.to - block.at;
			world.live[world.nr_live++] = block;
		}
	}
	for (i = sizeof(shape.order); i--;) {
		if (shape.order[i]) {
			block = block_at(&shape, shape.order[i] - 1);
			hf_push(v, start + block.at, start + block.to);
		}
	}
	shape = audit(heap);
	require(!memcmp(&shape, &world.shape, sizeof(shape)));
	saved = world;
}

struct shape explore_next(struct world *w)
{
	struct shape shape;

	/* Most calls fail, and leave every byte as rebuild() audited it. */
	if (!memcmp(&w->heap, &saved.heap, sizeof(w->heap)) &&
	    !memcmp(w->region, saved.region, region_size))
		return w->shape;

	shape = audit(&w->heap);
	if (memcmp(&shape, &w->shape, sizeof(shape)))
		discover(shape);
	memcpy(w->region, saved.region, region_size);
	w->heap = saved.heap;
	return shape;
}

size_t explore(size_t region, void (*visit)(struct world *world))
{
	size_t i;

	require(region <= EXPLORE_MAX_REGION);
	region_size = region;
	nr_states = 0;
	hf_heap_init(&world.heap, world.region, region, 0);
	discover(audit(&world.heap));
	for (i = 0; i < nr_states; i++) {
		rebuild(states[i]);
		visit(&world);
	}
	free(seen.entries);
	seen = (struct map){ };
	return nr_states;
}

void *take(struct hf_heap *heap, size_t size, size_t align)
{
	void *ptr;

	return hf_heap_alloc(heap, size, (struct hf_request){ .aligned = align > 16, align },
			     &ptr) == HF_DONE ? ptr : NULL;
}

bool give(struct hf_heap *heap, void *ptr)
{
	return hf_heap_free(heap, ptr, HF_LIVE, false) == HF_DONE;
}

bool resize(struct hf_heap *heap, void *ptr, size_t size)
{
	size_t usable;

	require(hf_heap_set_state(heap, ptr, HF_LIVE, HF_CLAIMED));
	usable = hf_heap_resize(heap, ptr, size, false);
	require(hf_heap_set_state(heap, ptr, HF_CLAIMED, HF_LIVE) == usable);
	return usable >= size;
}
