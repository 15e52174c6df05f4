// SPDX-License-Identifier: GPL-2.0-only
/* The parts of the heap that are off the hot path. See halffit_heap.h. */
#include <linux/atomic.h>
#include <linux/poison.h>
#include <linux/string.h>

#include "halffit_heap.h"

#define HF_WIPED	(POISON_FREE * 0x01010101U)

/* The capacity does not depend on how @mem is aligned, so nor does sizing. */
void hf_heap_init(struct hf_heap *heap, void *mem, size_t size, u32 random)
{
	unsigned int list;

	memset(heap, 0, sizeof(*heap));
	heap->base = PTR_ALIGN(mem + HF_TAG_BYTES, HF_POOL_ALIGN);
	heap->limit = ALIGN_DOWN(size, HF_POOL_ALIGN) - HF_EDGE_BYTES;
	heap->end = heap->limit / HF_UNIT;
	/* Bit 31 rules out small integers as live tags, bit 30 negative ones. */
	heap->key = (random | BIT(31)) & ~BIT(30);

	for (list = 0; list < HF_NR_LISTS; list++)
		heap->heads[list] = heap->end;
	hf_cell(heap->base, 0)->tail = heap->key;
	hf_cell(heap->base, heap->end)->head = heap->end + 1;
	hf_push(hf_view(heap), 0, heap->end);
}

/* The end of the free block at @at, or 0 if its tags do not show one. */
static unsigned long hf_free_end(const struct hf_heap *heap, unsigned long at)
{
	u32 to = READ_ONCE(hf_cell(heap->base, at)->head);

	if (to <= at || to > heap->end || hf_cell(heap->base, to)->tail != at)
		return 0;
	return to;
}

size_t hf_heap_max_alloc(const struct hf_heap *heap)
{
	struct hf_block block = { .at = heap->heads[hf_list(heap->map | 1)] };

	block.to = hf_free_end(heap, block.at);
	return block.to && !hf_heap_stopped(heap) ? hf_usable(block) : 0;
}

static u32 hf_head_key(const struct hf_heap *heap, enum hf_state state)
{
	/* Bit 31 stays, so that neighbours see the block as in use. */
	return heap->key ^ (state - HF_LIVE) * 0x15555555U;
}

/* The state of the block in use at @at, or HF_FREE if its tags show none. */
static enum hf_state hf_use(const struct hf_heap *heap, u32 at, u32 head, u32 *to)
{
	enum hf_state state;

	for (state = HF_LIVE; state <= HF_DEFERRED; state++) {
		*to = head ^ hf_head_key(heap, state);
		if (*to > at && *to <= heap->end &&
		    hf_cell(heap->base, *to)->tail == (at ^ heap->key))
			return state;
	}
	return HF_FREE;
}

/* Merging leaves traces of a freed block, until its memory is used again. */
static bool hf_was_freed(const struct hf_heap *heap, const void *ptr)
{
	size_t bytes = ptr - heap->base;
	u32 at = bytes / HF_UNIT, head, tail, to;

	if (bytes % HF_POOL_ALIGN)
		return false;
	head = READ_ONCE(hf_cell(heap->base, at)->head);
	if (head == HF_WIPED || hf_use(heap, at, head, &to))
		return true;
	if (head <= at || head > heap->end)
		return false;
	tail = READ_ONCE(hf_cell(heap->base, head)->tail);
	return tail <= at || tail == (at ^ heap->key);
}

enum hf_verdict hf_heap_find(struct hf_heap *heap, const void *ptr,
			     enum hf_state state, struct hf_block *block)
{
	enum hf_verdict verdict;

	verdict = hf_lookup(hf_view(heap), ptr, hf_heap_capacity(heap),
			    hf_head_key(heap, state), block);
	if (verdict > HF_FOREIGN && hf_was_freed(heap, ptr))
		return HF_FREED;
	return verdict;
}

enum hf_verdict hf_heap_claim(struct hf_heap *heap, const void *ptr,
			      struct hf_block *block)
{
	enum hf_verdict verdict = hf_heap_find(heap, ptr, HF_LIVE, block);
	u32 live, claimed, *head;

	if (verdict)
		return verdict;

	head = &hf_cell(heap->base, block->at)->head;
	live = block->to ^ heap->key;
	claimed = block->to ^ hf_head_key(heap, HF_CLAIMED);
	return cmpxchg(head, live, claimed) == live ? HF_OK : HF_FREED;
}

/* Only for the holder of a claim. */
void hf_heap_mark(struct hf_heap *heap, struct hf_block block, enum hf_state state)
{
	/* Whoever sees the block live sees what was written while claimed. */
	smp_store_release(&hf_cell(heap->base, block.at)->head,
			  (u32)block.to ^ hf_head_key(heap, state));
}

static void hf_wipe(struct hf_heap *heap, unsigned long at)
{
	memset(hf_cell(heap->base, at), POISON_FREE, sizeof(struct hf_cell));
}

void hf_heap_release(struct hf_heap *heap, struct hf_block block, bool wipe)
{
	bool left = hf_cell(heap->base, block.at)->tail < block.at;
	bool right = hf_cell(heap->base, block.to)->head <= heap->end;

	if (hf_heap_stopped(heap)) {
		hf_retire(hf_view(heap), block);
		return;
	}
	if (hf_give(hf_view(heap), block) || !wipe)
		return;
	if (left)
		hf_wipe(heap, block.at);
	if (right)
		hf_wipe(heap, block.to);
}

/* Resize in place: join the free block that follows, if any, and cut anew. */
bool hf_heap_resize(struct hf_heap *heap, struct hf_block *block, size_t size,
		    bool wipe)
{
	u32 reach = READ_ONCE(hf_cell(heap->base, block->to)->head);
	unsigned long units = hf_units(size);
	struct hf_block room = *block;

	if (size >= heap->limit)
		return false;
	if (block->at + units == block->to)
		return true;
	if (block->at + units > block->to &&
	    (reach > heap->end || reach < block->at + units))
		return false;
	if (!hf_merge_right(hf_view(heap), &room) ||
	    room.to < block->at + units) {
		hf_heap_stop(heap, block->to);
		return false;
	}

	if (wipe && room.to != block->to)
		hf_wipe(heap, block->to);
	heap->used -= block->to - block->at;
	hf_carve(hf_view(heap), room, units, hf_head_key(heap, HF_CLAIMED));
	heap->resizes++;
	block->to = block->at + units;
	return true;
}

/* Is there a free block at @at, of a size that belongs on @list? */
static bool hf_on_list(const struct hf_heap *heap, u32 at, unsigned long list)
{
	unsigned long to = at < heap->end ? hf_free_end(heap, at) : 0;

	return to && hf_list(to - at) == list;
}

static bool hf_links_ok(const struct hf_heap *heap, struct hf_block block)
{
	u32 next = READ_ONCE(hf_cell(heap->base, block.at)->next);
	u32 prev = READ_ONCE(hf_cell(heap->base, block.at)->prev);
	unsigned long list = hf_list(block.to - block.at);

	if (next != heap->end &&
	    (next == block.at || !hf_on_list(heap, next, list) ||
	     hf_cell(heap->base, next)->prev != block.at))
		return false;
	if (prev == heap->end)
		return heap->heads[list] == block.at;
	return hf_on_list(heap, prev, list) &&
	       hf_cell(heap->base, prev)->next == block.at;
}

/* Check what a walk does not: the start of each list, and the last cell. */
void hf_heap_check_lists(struct hf_heap *heap)
{
	unsigned long list;

	for (list = 0; list < HF_NR_LISTS; list++) {
		u32 at = heap->heads[list];

		if (heap->map & BIT(list) ? !hf_on_list(heap, at, list) :
					    at != heap->end)
			hf_heap_stop(heap, at);
	}
	if (hf_cell(heap->base, heap->end)->head != heap->end + 1)
		hf_heap_stop(heap, heap->end);
}

/*
 * A walk may drop the lock when its cursor is not on a free block. A block in
 * use keeps its start, and hf_give() moves the cursor off one that it frees.
 */
bool hf_heap_can_pause(const struct hf_heap *heap)
{
	return hf_cell(heap->base, heap->cursor)->head > heap->end;
}

/* Check the block at the cursor, and move past it. Fails at the end and on damage. */
bool hf_heap_step(struct hf_heap *heap, struct hf_block *block,
		  enum hf_state *state)
{
	u32 at = heap->cursor, head, to;

	if (at == heap->end || hf_heap_stopped(heap))
		return false;

	/* One read decides, since claims come and go without the lock. */
	head = smp_load_acquire(&hf_cell(heap->base, at)->head);
	*state = head > heap->end ? hf_use(heap, at, head, &to) : HF_FREE;
	block->at = at;
	block->to = *state == HF_FREE ? hf_free_end(heap, at) : to;
	if (*state == HF_FREE &&
	    (!block->to || hf_cell(heap->base, block->to)->head <= heap->end ||
	     !hf_links_ok(heap, *block))) {
		hf_heap_stop(heap, at);
		return false;
	}
	heap->cursor = block->to;
	return true;
}
