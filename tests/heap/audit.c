// SPDX-License-Identifier: GPL-2.0-only
#include "audit.h"

enum { TAIL = -2, HEAD, NEXT, PREV };

static u32 word(const struct hf_heap *heap, u32 at, int which)
{
	return ((const u32 *)heap->base)[2L * at + which];
}

static u64 bit_for(u32 at)
{
	return at < 128 ? 1ULL << at / 2 : 0;
}

/* Returns how many blocks are free. */
static u32 audit_blocks(const struct hf_heap *heap, struct shape *shape)
{
	u32 at, to, used = 0, live = 0, free = 0;
	bool after_free = false;

	for (at = 0; at < heap->end; at = to) {
		bool is_free = !(word(heap, at, HEAD) >> 31);
		u32 key = is_free ? 0 : heap->key;

		to = word(heap, at, HEAD) ^ key;
		require(to > at && to <= heap->end && to % 2 == 0);
		require((word(heap, to, TAIL) ^ key) == at);
		require(!(is_free && after_free));
		after_free = is_free;
		shape->starts |= bit_for(at);
		shape->live |= is_free ? 0 : bit_for(at);
		used += is_free ? 0 : to - at;
		live += !is_free;
		free += is_free;
	}
	require(used == heap->used && used <= heap->peak);
	require(live == heap->allocs - heap->frees);
	return free;
}

struct shape audit(const struct hf_heap *heap)
{
	struct shape shape = { };
	u32 free = audit_blocks(heap, &shape), listed = 0, list, at, prev;

	require(heap->limit == 8ULL * heap->end);
	for (list = 0; list < HF_NR_LISTS; list++) {
		require((heap->map >> list & 1) == (heap->heads[list] != heap->end));
		prev = heap->end;
		for (at = heap->heads[list]; at != heap->end; at = word(heap, at, NEXT)) {
			require(at < heap->end && listed < free);
			require(word(heap, at, PREV) == prev);
			require((word(heap, at, HEAD) - at) >> list == 1);
			require(word(heap, word(heap, at, HEAD), TAIL) == at);
			require((shape.starts & ~shape.live & bit_for(at)) == bit_for(at));
			if (listed < sizeof(shape.order))
				shape.order[listed] = at / 2 + 1;
			listed++;
			prev = at;
		}
	}
	require(listed == free);
	return shape;
}

void audit_walk(struct hf_heap *heap)
{
	struct hf_block block;
	enum hf_state state;
	u32 used = 0;

	hf_heap_check_lists(heap);
	for (heap->cursor = 0; hf_heap_step(heap, &block, &state);)
		used += state == HF_FREE ? 0 : block.to - block.at;
	require(!hf_heap_stopped(heap) && used == heap->used);
}
