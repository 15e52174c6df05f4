// SPDX-License-Identifier: GPL-2.0-only
#include "audit.h"

enum { TAIL = -2, HEAD, NEXT, PREV };

static u32 word(const struct hf_heap *heap, u32 at, int which)
{
	return ((const u32 *)heap->base)[2L * at + which];
}

/* Here, positions count from the heap's start. */
static u32 position(const struct hf_heap *heap, u32 at, int which, u32 key)
{
	return (word(heap, at, which) ^ key) - heap->start;
}

static u64 bit_for(u32 at)
{
	return at < 128 ? 1ULL << at / 2 : 0;
}

/* Returns how many blocks are free. */
static u32 audit_blocks(const struct hf_heap *heap, struct shape *shape)
{
	u32 at, to, end = heap->end - heap->start, used = 0, free = 0;
	bool after_free = false;

	for (at = 0; at < end; at = to) {
		bool is_free = word(heap, at, HEAD) >> 31;
		u32 key = is_free ? 0 : heap->key;

		to = position(heap, at, HEAD, key);
		require(to > at && to <= end && to % 2 == 0);
		require(position(heap, to, TAIL, key) == at);
		require(!(is_free && after_free));
		after_free = is_free;
		shape->starts |= bit_for(at);
		shape->live |= is_free ? 0 : bit_for(at);
		used += is_free ? 0 : to - at;
		free += is_free;
	}
	require(used == heap->used);
	return free;
}

struct shape audit(const struct hf_heap *heap)
{
	struct shape shape = { };
	u32 free = audit_blocks(heap, &shape), listed = 0, list, at, to, prev;
	u32 end = heap->end - heap->start;

	require(heap->limit == 8ULL * end);
	for (list = 0; list < HF_NR_LISTS; list++) {
		require((heap->map >> list & 1) == (heap->heads[list] != heap->end));
		prev = end;
		for (at = heap->heads[list] - heap->start; at != end;
		     at = position(heap, at, NEXT, 0)) {
			require(at < end && listed < free);
			require(position(heap, at, PREV, 0) == prev);
			to = position(heap, at, HEAD, 0);
			require((to - at) >> list == 1 && position(heap, to, TAIL, 0) == at);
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
	struct hf_block_info block;
	u64 used = 0;

	for (hf_heap_rewind(heap); hf_heap_step(heap, &block);) {
		require(!block.overrun);
		used += block.state == HF_FREE ? 0 : block.bytes;
	}
	require(!hf_heap_stopped(heap) && heap->cursor == heap->end && used == 8 * heap->used);
}
