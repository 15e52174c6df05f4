// SPDX-License-Identifier: GPL-2.0-only
/*
 * For a region of up to MAX_SIZE: if no tag or link leads into a block in use, then no call
 * on another block changes a byte of it, no new block overlaps it, and afterwards there
 * is still none that leads into it. In an undamaged heap, none does.
 *
 * As in bounds.c, each access gets a new cell. Here it holds anything that keeps out of
 * the block, and it is checked once the call has finished with it.
 */
#include "invariant.h"

/* The solver's time grows with the bits of a position, so the others are fixed. */
#define MAX_SIZE	BIT(16)

static u32 first, last;		/* the block to keep safe is [first, last) */
static u32 own;			/* where the block of the call starts, or 0 */
static enum hf_state own_state;

static struct hf_cell cell, old;
static u32 cell_at;

static bool is_outside(u32 at)
{
	return at % 2 == 0 && (at < first || at >= last);
}

static bool link_keeps_out(u32 link)
{
	return implies(in_heap(link), is_outside(link));
}

static bool block_keeps_out(u32 at, u32 to)
{
	return implies(in_heap(at) && in_heap(to) && at < to,
		       at % 2 == 0 && to % 2 == 0 && (to <= first || at >= last));
}

/* The links of the first cell are the block's own data, and may be anything. */
static bool cell_keeps_out(void)
{
	return block_keeps_out(cell_at, cell.head) && block_keeps_out(cell.tail, cell_at) &&
	       implies(cell_at != first, link_keeps_out(cell.next) && link_keeps_out(cell.prev));
}

static void prove_cell(void)
{
	prove(cell.head == old.head || (cell_at != first && block_keeps_out(cell_at, cell.head)),
	      "a new head tag keeps out");
	prove(cell.tail == old.tail || (cell_at != last && block_keeps_out(cell.tail, cell_at)),
	      "a new tail tag keeps out");
	prove(cell.next == old.next || (cell_at != first && link_keeps_out(cell.next)),
	      "a new link forward keeps out");
	prove(cell.prev == old.prev || (cell_at != first && link_keeps_out(cell.prev)),
	      "a new link back keeps out");
}

static struct hf_cell *model_cell(unsigned long origin, unsigned long at)
{
	prove_cell();
	prove(in_heap(at) && (is_outside(at) || at == first), "the rest is not touched");
	cell_at = at;
	cell.tags = nondet_word();
	cell.links = nondet_word();
	old = cell;
	assume(cell_keeps_out());
	assume(implies(at == own, block_keeps_out(own, cell.head ^ hf_head_key(&heap, own_state))));
	return &cell;
}

/* So that the compiler keeps it. */
typeof(model_cell) *const keep = model_cell;

static void any_block_in_use(void)
{
	unsigned int list;

	any_heap();
	assume(heap.start == BIT(31) && heap.end < BIT(31) + MAX_SIZE / HF_UNIT);
	first = nondet_word();
	last = nondet_word();
	assume(in_heap(first) && in_heap(last) && first < last && first % 2 == 0 && last % 2 == 0);
	for (list = 0; list < HF_NR_LISTS; list++)
		assume(is_outside(heap.heads[list]));
	assume(is_outside(heap.heads[some_list]));
}

/* Another block in use, which does not overlap the first. */
static void *any_other_block(enum hf_state state)
{
	void *ptr = (void *)nondet_word();
	unsigned long at;

	any_block_in_use();
	assume(hf_position(&heap, ptr, &at) && is_outside(at));
	own = at;
	own_state = state;
	return ptr;
}

static void prove_block_is_safe(void)
{
	prove_cell();
	prove(is_outside(heap.heads[some_list]), "no list starts in the block");
}

void alloc(void)
{
	size_t bytes = nondet_word();
	unsigned long at;
	void *ptr;

	any_block_in_use();
	assume(bytes);
	if (hf_heap_alloc(&heap, bytes, any_request(nondet_word() & 1), &ptr) == HF_DONE) {
		at = ((unsigned long)ptr - heap.origin) / HF_UNIT;
		prove(at + hf_units(bytes) <= first || at >= last, "the new block is clear of it");
		possible(at == last);
	}
	prove_block_is_safe();
}

void free_block(void)
{
	enum hf_state state = any_state_of_use();
	void *ptr = any_other_block(state);
	enum hf_result result = hf_heap_free(&heap, ptr, state, nondet_word() & 1);

	prove_block_is_safe();
	possible(result == HF_DONE && own == last);
}

void resize(void)
{
	void *ptr = any_other_block(HF_CLAIMED);
	size_t bytes = nondet_word(), usable;

	assume(bytes);
	usable = hf_heap_resize(&heap, ptr, bytes, nondet_word() & 1);
	prove(own + (usable + HF_TAG_BYTES) / HF_UNIT <= first || own >= last,
	      "the resized block is clear of it");
	prove_block_is_safe();
	possible(heap.used > before.used && own < first);
}

void without_the_lock(void)
{
	enum hf_state state = any_state_of_use();
	void *ptr = any_other_block(state);
	u32 link = nondet_word();

	/* A link is an offset. Its keyed copy is data, and no better than a driver's. */
	assume(link < BIT(31) && link_keeps_out(link ^ heap.key));
	if (state == HF_DEFERRED)
		possible(hf_heap_claim_deferred(&heap, ptr, &link));
	else if (state == HF_CLAIMED && nondet_word() & 1)
		hf_heap_defer(&heap, ptr, link);
	else
		hf_heap_set_state(&heap, ptr, state, any_state_of_use());
	prove_block_is_safe();
}
