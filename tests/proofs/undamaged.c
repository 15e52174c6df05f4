// SPDX-License-Identifier: GPL-2.0-only
/*
 * In an undamaged heap, a call changes no byte of another block in use, a new block
 * overlaps none, and the heap is undamaged afterwards.
 *
 * "Undamaged" is a statement about every cell and every pair of cells. A call
 * touches only a few, so the region is modelled by those, and by two more that can
 * be anywhere. What is then proved of these two holds for every pair.
 */
#include "invariant.h"

#include <stdlib.h>

#ifndef CELLS
#define CELLS	12
#endif
#define INSIDE	(HF_DEFERRED + 1)	/* as a state: no block starts here */

static struct {
	u32 at;
	u8 state;	/* of the block that starts here; the end counts as HF_LIVE */
	struct hf_cell old;
} known[CELLS];

static struct hf_cell *cells[CELLS];
static unsigned int nr_used = 2;

static unsigned int index_of(unsigned long at)
{
	unsigned int n, found = nr_used;

	prove(in_heap(at) && at % 2 == 0, "the cell is in the heap");
	for (n = 0; n < CELLS; n++)
		if (n < nr_used && known[n].at == at)
			found = n;
	if (found == nr_used) {
		prove(nr_used < CELLS, "the model has cells enough");
		assume(known[nr_used++].at == at);
	}
	return found;
}

static struct hf_cell *model_cell(unsigned long origin, unsigned long at)
{
	return cells[index_of(at)];
}

/* So that the compiler keeps it. */
typeof(model_cell) *const keep = model_cell;

/* What a cell's tags and links say. */
struct reading {
	u32 at, to, from, next, prev, list;
	bool boundary, starts, free, follows, follows_free;
};

static struct reading read_cell(unsigned int n)
{
	struct hf_cell cell = *cells[n];
	struct reading r = { .at = known[n].at, .next = cell.next, .prev = cell.prev };

	r.boundary = known[n].state != INSIDE;
	r.starts = r.boundary && r.at != heap.end;
	r.free = r.starts && known[n].state == HF_FREE;
	r.to = r.free || !r.starts ? cell.head : cell.head ^ hf_head_key(&heap, known[n].state);
	r.list = hf_list((r.to - r.at) | 1);
	r.follows = r.boundary && r.at != heap.start;
	r.follows_free = cell.tail >> 31;
	r.from = r.follows_free ? cell.tail : cell.tail ^ heap.key;
	return r;
}

static bool is_position(u32 at)
{
	return in_heap(at) && at % 2 == 0;
}

static bool cell_is_undamaged(struct reading a)
{
	bool ok = implies(a.at == heap.start, a.boundary) &&
		  implies(a.at == heap.end, a.boundary && a.to == heap.end) &&
		  implies(a.starts, is_position(a.to) && a.to > a.at) &&
		  implies(a.follows, is_position(a.from) && a.from < a.at) &&
		  implies(a.free, is_position(a.next) && is_position(a.prev)) &&
		  implies(a.free && a.prev == heap.end, heap.heads[a.list] == a.at);
	unsigned int list;

	for (list = 0; list < HF_NR_LISTS; list++)
		ok &= implies(a.at != heap.end && heap.heads[list] == a.at,
			      a.free && a.prev == heap.end && a.list == list);
	return ok;
}

static bool pair_is_undamaged(struct reading a, struct reading b)
{
	return implies(a.starts && b.at > a.at && b.at < a.to, !b.boundary) &&
	       implies(a.starts && b.at == a.to,
		       b.follows && b.from == a.at && b.follows_free == a.free) &&
	       implies(b.follows && a.at == b.from, a.starts && a.to == b.at) &&
	       implies(a.free && b.at == a.next && b.at != heap.end,
		       b.free && b.prev == a.at && b.list == a.list) &&
	       implies(a.free && b.at == a.prev && b.at != heap.end, b.free && b.next == a.at);
}

static bool lists_are_undamaged(void)
{
	bool ok = heap.limit;
	unsigned int list;

	for (list = 0; list < HF_NR_LISTS; list++)
		ok &= heap.heads[list] % 2 == 0 &&
		      (heap.map >> list & 1) == (heap.heads[list] != heap.end);
	return ok;
}

static void any_cells(void)
{
	unsigned int a, b;

	for (a = 0; a < CELLS; a++) {
		cells[a] = malloc(sizeof(**cells));
		known[a].old = *cells[a];
		known[a].at = nondet_word();
		known[a].state = nondet_word();
		assume(known[a].state <= INSIDE);
		for (b = 0; b < a; b++)
			assume(known[a].at != known[b].at);
	}
}

/* The block in use, if any, that starts at the first cell before the call. */
static struct reading other;

static void any_undamaged_heap(void)
{
	struct reading r[CELLS];
	unsigned int a, b;

	any_heap();
#ifdef MAX_SIZE
	assume(heap.granules <= MAX_SIZE / 16);
#endif
	any_cells();
	assume(lists_are_undamaged());
	for (a = 0; a < CELLS; a++) {
		r[a] = read_cell(a);
		assume(is_position(r[a].at) && cell_is_undamaged(r[a]));
	}
	for (a = 0; a < CELLS; a++)
		for (b = 0; b < CELLS; b++)
			assume(pair_is_undamaged(r[a], r[b]));
	other = r[0];
}

static void prove_undamaged(void)
{
	struct reading a = read_cell(0), b = read_cell(1);

	prove(lists_are_undamaged(), "the heap goes on, and its map is right");
	prove(cell_is_undamaged(a) && pair_is_undamaged(a, a), "each cell is undamaged");
	prove(pair_is_undamaged(a, b), "each pair of cells is undamaged");
}

/* The call was on the block [at, to), which it has made or has had. */
static void prove_other_block_is_safe(u32 at, u32 to, bool is_new)
{
	if (!other.starts || other.free || (other.at == at && !is_new))
		return;
	prove(to <= other.at || at >= other.to, "the block overlaps no other");
	prove(cells[0]->head == known[0].old.head && cells[0]->links == known[0].old.links,
	      "the start of the other block is unchanged");
	prove(implies(known[1].at > other.at && known[1].at < other.to,
		      cells[1]->tags == known[1].old.tags && cells[1]->links == known[1].old.links),
	      "the inside of the other block is unchanged");
	prove(implies(known[1].at == other.to, cells[1]->tail == known[1].old.tail),
	      "the tail tag of the other block is unchanged");
	possible(known[1].at > other.at && known[1].at < other.to);
}

static struct reading any_block_in(enum hf_state state)
{
	unsigned long at = nondet_word();
	unsigned int n;

	assume(at >= heap.start && at < heap.end && at % 2 == 0);
	n = index_of(at);
	assume(known[n].state == state);
	return read_cell(n);
}

/* A block now ends at @to, so unless another one starts there, a free one does. */
static void note_remainder(u32 to)
{
	unsigned int n = index_of(to);

	if (known[n].state == INSIDE)
		known[n].state = HF_FREE;
}

/* A free block that started at @at has merged with the one before it. */
static void note_merge(u32 at)
{
	unsigned int n = index_of(at);

	if (known[n].state == HF_FREE && at != heap.end)
		known[n].state = INSIDE;
}

void init(void)
{
	unsigned int n;

	any_region();
	any_cells();
	hf_heap_init(&heap, (void *)mem, size, nondet_word());
	for (n = 0; n < 2; n++) {
		assume(is_position(known[n].at));
		known[n].state = known[n].at == heap.start ? HF_FREE :
				 known[n].at == heap.end ? HF_LIVE : INSIDE;
	}
	prove_undamaged();
	possible(known[0].at == heap.start);
}

void alloc(void)
{
	struct hf_request req = any_request(nondet_word() & 1);
	size_t bytes = nondet_word();
	unsigned long at;
	void *ptr;

	any_undamaged_heap();
	assume(bytes);
	if (hf_heap_alloc(&heap, bytes, req, &ptr) == HF_DONE) {
		at = ((unsigned long)ptr - heap.origin) / HF_UNIT;
		known[index_of(at)].state = req.poisoned ? HF_CLAIMED : HF_LIVE;
		note_remainder(at + hf_units(bytes));
		prove_other_block_is_safe(at, at + hf_units(bytes), true);
	} else {
		prove(cells[0]->tags == known[0].old.tags && cells[0]->links == known[0].old.links,
		      "a request that fails changes nothing");
	}
	prove_undamaged();
}

void free_block(void)
{
	enum hf_state state = any_state_of_use();
	struct reading block;

	any_undamaged_heap();
	block = any_block_in(state);
	prove(hf_heap_free(&heap, hf_payload(heap.origin, block.at), state, nondet_word() & 1) ==
	      HF_DONE, "the block is freed");
	note_merge(block.to);
	known[index_of(block.at)].state = block.follows && block.follows_free ? INSIDE : HF_FREE;
	prove_other_block_is_safe(block.at, block.to, false);
	prove_undamaged();
}

void resize(void)
{
	size_t bytes = nondet_word(), usable;
	struct reading block;
	u32 to;

	any_undamaged_heap();
	block = any_block_in(HF_CLAIMED);
	assume(bytes);
	usable = hf_heap_resize(&heap, hf_payload(heap.origin, block.at), bytes, nondet_word() & 1);
	to = block.at + (usable + HF_TAG_BYTES) / HF_UNIT;
	if (to != block.to) {
		note_merge(block.to);
		note_remainder(to);
	}
	prove_other_block_is_safe(block.at, to, false);
	prove_undamaged();
}

/* The calls that take no lock, each on a block in the state that it expects. */
void change_state(void)
{
	enum hf_state old = any_state_of_use(), new = any_state_of_use();
	struct reading block;
	void *ptr;
	u32 link;

	any_undamaged_heap();
	block = any_block_in(old);
	ptr = hf_payload(heap.origin, block.at);
	if (old == HF_CLAIMED && new == HF_DEFERRED)
		hf_heap_defer(&heap, ptr, nondet_word());
	else if (old == HF_DEFERRED && new == HF_CLAIMED)
		prove(hf_heap_claim_deferred(&heap, ptr, &link), "the block is claimed");
	else
		prove(hf_heap_set_state(&heap, ptr, old, new), "the state is set");
	known[index_of(block.at)].state = new;
	prove_other_block_is_safe(block.at, block.to, false);
	prove_undamaged();
}
