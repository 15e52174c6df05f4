// SPDX-License-Identifier: GPL-2.0-only
/* The parts of Half-Fit that are off the hot path. See heap.h. */
#include <linux/atomic.h>

#include "heap.h"

/*
 * Below these are zero, small integers and text. Above them are small
 * negative integers and the upper halves of pointers.
 */
#define HF_MIN_POSITION	0x80000000UL
#define HF_POSITIONS		0x60000000UL

/* The capacity does not depend on how @mem is aligned, so nor does sizing. */
void hf_heap_init(struct hf_heap *heap, void *mem, size_t size, u64 random)
{
	size_t capacity = ALIGN_DOWN(size, HF_POOL_ALIGN) - HF_EDGE_BYTES;
	unsigned long units = capacity / HF_UNIT, list;

	memset(heap, 0, sizeof(*heap));
	heap->start = HF_MIN_POSITION;
	if (units < HF_POSITIONS)
		heap->start += ALIGN_DOWN((u32)random % (HF_POSITIONS - units), 2);
	heap->end = heap->start + units;
	heap->base = ALIGN((unsigned long)mem + HF_TAG_BYTES, HF_POOL_ALIGN);
	heap->origin = heap->base - heap->start * HF_UNIT;
	heap->granules = capacity / HF_POOL_ALIGN;
	heap->limit = capacity;
	heap->key = random >> 32 | BIT(31);

	for (list = 0; list < HF_NR_LISTS; list++)
		heap->heads[list] = heap->end;
	WRITE_ONCE(hf_cell(heap->origin, heap->start)->tail, HF_WIPED);
	WRITE_ONCE(hf_cell(heap->origin, heap->end)->head, heap->end);
	hf_push(hf_context(heap, false), heap->start, heap->end);
}

/* The end of the free block at @at, or 0 if its tags do not show one. */
static unsigned long hf_free_end(const struct hf_heap *heap, unsigned long at)
{
	u32 to;

	if (at < heap->start || at >= heap->end)
		return 0;
	to = READ_ONCE(hf_cell(heap->origin, at)->head);
	if (to <= at || to > heap->end || to & 1)
		return 0;
	return READ_ONCE(hf_cell(heap->origin, to)->tail) == at ? to : 0;
}

/* The largest request that succeeds, of those that align the byte at @offset to @align. */
size_t hf_heap_max_alloc(const struct hf_heap *heap, size_t align, size_t offset)
{
	struct hf_block block = { .at = heap->heads[hf_list(heap->map | 1)] };
	size_t gap = hf_gap(heap->origin + block.at * HF_UNIT, offset, align);

	block.to = hf_free_end(heap, block.at);
	return block.to && align <= heap->limit && gap < hf_usable(block) ?
	       hf_usable(block) - gap : 0;
}

/*
 * Resize a claimed block in place: join the free block that follows, if any,
 * and cut anew. Returns its usable size, which is the old one if that failed.
 */
size_t hf_heap_resize(struct hf_heap *heap, void *ptr, size_t size, bool poisoned)
{
	struct hf_context ctx = hf_context(heap, poisoned);
	struct hf_block block, room;
	unsigned long cut;

	if (!hf_lookup(ctx, ptr, HF_CLAIMED, &block))
		return 0;
	cut = block.at + hf_units(size);
	if (size >= heap->limit || cut == block.to ||
	    (cut > block.to && cut > hf_free_end(heap, block.to)))
		return hf_usable(block);

	room = block;
	if (!hf_merge_right(ctx, &room) || room.to < cut) {
		hf_heap_stop(heap, block.to);
		return hf_usable(block);
	}
	heap->used += cut - block.to;
	hf_split(ctx, room, cut, HF_CLAIMED, poisoned);
	return hf_block_bytes(size) - HF_TAG_BYTES;
}

size_t hf_heap_lookup(struct hf_heap *heap, const void *ptr, enum hf_state state)
{
	struct hf_block block;
	bool found = hf_lookup(hf_context(heap, false), ptr, state, &block);

	smp_rmb(); /* pairs with the first barrier in hf_write_state() */
	return found ? hf_usable(block) : 0;
}

static void hf_write_state(struct hf_heap *heap, struct hf_block block, enum hf_state state)
{
	/* Whoever sees the new state sees what was written before it. */
	smp_wmb();
	WRITE_ONCE(hf_cell(heap->origin, block.at)->head, block.to ^ hf_head_key(heap, state));
	/* A walk that sees what is written next sees the new state. */
	smp_wmb();
}

/*
 * Without the lock, this may pass while hf_heap_free() frees the same block. But
 * a block is looked up again under the lock before it counts as freed, and by
 * then the first free has changed both its tags.
 */
size_t hf_heap_set_state(struct hf_heap *heap, void *ptr, enum hf_state old, enum hf_state new)
{
	struct hf_block block;

	if (!hf_lookup(hf_context(heap, false), ptr, old, &block))
		return 0;
	hf_write_state(heap, block, new);
	return hf_usable(block);
}

/* Defer a claimed block. It holds @link twice, so that a write after free shows. */
void hf_heap_defer(struct hf_heap *heap, void *ptr, u32 link)
{
	struct hf_block block;

	if (!hf_lookup(hf_context(heap, false), ptr, HF_CLAIMED, &block))
		return;
	WRITE_ONCE(hf_cell(heap->origin, block.at)->next, link);
	WRITE_ONCE(hf_cell(heap->origin, block.at)->prev, link ^ heap->key);
	hf_write_state(heap, block, HF_DEFERRED);
}

/* Claim a deferred block, and take out its link. Not for two callers at once. */
bool hf_heap_claim_deferred(struct hf_heap *heap, void *ptr, u32 *link)
{
	struct hf_block block;
	struct hf_cell *cell;

	if (!hf_lookup(hf_context(heap, false), ptr, HF_DEFERRED, &block))
		return false;
	hf_write_state(heap, block, HF_CLAIMED);
	cell = hf_cell(heap->origin, block.at);
	smp_rmb(); /* pairs with the first barrier in hf_write_state() */
	*link = READ_ONCE(cell->next);
	if (READ_ONCE(cell->prev) != (*link ^ heap->key))
		*link = HF_BAD_LINK;
	WRITE_ONCE(cell->links, HF_POISONED);
	return true;
}

/* The end of the block at @at if its @head tag says that it is in @state, or else 0. */
static u32 hf_used_end(const struct hf_heap *heap, unsigned long at, u32 head, enum hf_state state)
{
	u32 to = head ^ hf_head_key(heap, state);

	return to <= at || to > heap->end || to & 1 ? 0 : to;
}

static bool hf_has_tail(const struct hf_heap *heap, unsigned long at, u32 to)
{
	return to && READ_ONCE(hf_cell(heap->origin, to)->tail) == (at ^ heap->key);
}

/* What the tags at @at show. Fails if its head tag means nothing. */
static bool hf_describe(const struct hf_heap *heap, unsigned long at, struct hf_block_info *info)
{
	/* One read decides, since claims come and go without the lock. */
	u32 head = READ_ONCE(hf_cell(heap->origin, at)->head), to = hf_free_end(heap, at);
	enum hf_state state = HF_FREE;

	smp_rmb(); /* pairs with the first barrier in hf_write_state() */
	info->overrun = false;
	if (!to) {
		/* Only a live block is believed without its tail tag. */
		if (hf_has_tail(heap, at, hf_used_end(heap, at, head, HF_DEFERRED)))
			state = HF_DEFERRED;
		else if (hf_has_tail(heap, at, hf_used_end(heap, at, head, HF_CLAIMED)))
			state = HF_CLAIMED;
		else
			state = HF_LIVE;
		to = hf_used_end(heap, at, head, state);
		if (!to)
			return false;
		info->overrun = state == HF_LIVE && !hf_has_tail(heap, at, to);
	}
	info->payload = hf_payload(heap->origin, at);
	info->offset = (at - heap->start) * HF_UNIT;
	info->bytes = (to - at) * HF_UNIT;
	info->state = state;
	return true;
}

enum hf_cause hf_heap_diagnose(struct hf_heap *heap, const void *ptr)
{
	struct hf_block_info info;
	struct hf_cell *cell;
	unsigned long at;

	if (!hf_position(heap, ptr, &at))
		return (unsigned long)ptr - heap->base < hf_heap_capacity(heap) ? HF_NO_BLOCK :
										  HF_OUTSIDE;
	if (hf_describe(heap, at, &info))
		return info.overrun ? HF_OVERRUN : HF_FREED;
	cell = hf_cell(heap->origin, at);
	/* A block that has merged leaves this trace, until its memory is used again. */
	return data_race(cell->tags == HF_WIPED || cell->head == HF_WIPED) ? HF_FREED : HF_NO_BLOCK;
}

/* Is there a free block at @at, of a size that belongs on @list? */
static bool hf_on_list(const struct hf_heap *heap, u32 at, unsigned long list)
{
	unsigned long to = hf_free_end(heap, at);

	return to && hf_list(to - at) == list;
}

static bool hf_links_ok(const struct hf_heap *heap, u32 at, unsigned long list)
{
	u32 next = READ_ONCE(hf_cell(heap->origin, at)->next);
	u32 prev = READ_ONCE(hf_cell(heap->origin, at)->prev);

	if (next != heap->end &&
	    (!hf_on_list(heap, next, list) || hf_cell(heap->origin, next)->prev != at))
		return false;
	if (prev == heap->end)
		return heap->heads[list] == at;
	return hf_on_list(heap, prev, list) && hf_cell(heap->origin, prev)->next == at;
}

/* Start a walk, and check what it would miss: the first block of each list. */
void hf_heap_rewind(struct hf_heap *heap)
{
	unsigned long list, lists;

	heap->cursor = heap->start;
	for (lists = heap->map; lists; lists &= lists - 1) {
		list = __ffs(lists);
		if (!hf_on_list(heap, heap->heads[list], list))
			hf_heap_stop(heap, heap->heads[list]);
	}
}

/*
 * A walk may drop the lock when its cursor is not on a free block. A block in
 * use keeps its start, and hf_heap_free() moves the cursor off one that it frees.
 */
bool hf_heap_can_pause(const struct hf_heap *heap)
{
	return !hf_free_end(heap, heap->cursor);
}

/*
 * Look at the block at the cursor, and move past it. Fails at the end, and at a
 * tag that means nothing. Only damage to a list, which a call would meet too,
 * stops the heap.
 */
bool hf_heap_step(struct hf_heap *heap, struct hf_block_info *info)
{
	unsigned long at = heap->cursor;

	if (at == heap->end || hf_heap_stopped(heap) || !hf_describe(heap, at, info))
		return false;
	if (info->state == HF_FREE && !hf_links_ok(heap, at, hf_list(info->bytes / HF_UNIT))) {
		hf_heap_stop(heap, at);
		return false;
	}
	heap->cursor += info->bytes / HF_UNIT;
	return true;
}
