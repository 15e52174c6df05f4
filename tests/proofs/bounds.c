// SPDX-License-Identifier: GPL-2.0-only
/*
 * For a region of any size and any content, the heap stays inside it. Each access
 * gets a new cell of unknown content, so the content may even change in mid-call.
 */
#include "invariant.h"

static struct hf_cell cell;

static struct hf_cell *model_cell(unsigned long origin, unsigned long at)
{
	prove(origin == heap.origin && in_heap(at), "the cell is in the heap");
	cell.tags = nondet_word();
	cell.links = nondet_word();
	return &cell;
}

/* So that the compiler keeps it. */
typeof(model_cell) *const keep = model_cell;

/* init() proves that all from the first cell's payload to the last cell is in the region. */
static bool block_is_in_heap(void *ptr, size_t bytes)
{
	unsigned long offset = (unsigned long)ptr - heap.origin, at = offset / HF_UNIT;

	return offset % HF_UNIT == 0 && in_heap(at) && bytes < HF_MAX_REGION &&
	       at + hf_units(bytes) <= heap.end;
}

void init(void)
{
	unsigned long at = nondet_word(), first_byte;

	any_region();
	hf_heap_init(&heap, (void *)mem, size, nondet_word());
	prove(constants_are_right() && invariant(any_list()), "the invariant is established");
	prove(heap_is_in_region(), "the heap is in its region");

	assume(in_heap(at));
	first_byte = (unsigned long)hf_payload(heap.origin, at) - offsetof(struct hf_cell, links);
	prove(first_byte - mem <= size - sizeof(struct hf_cell), "each cell is in the region");
	possible(size == HF_MAX_REGION);
}

static void allocate(struct hf_request req)
{
	size_t bytes = nondet_word();
	void *ptr;

	any_heap();
	assume(bytes);
	if (hf_heap_alloc(&heap, bytes, req, &ptr) == HF_DONE) {
		prove(block_is_in_heap(ptr, bytes), "the block is in the heap, and large enough");
		prove((unsigned long)ptr % 16 == 0, "the block is aligned to 16");
		prove(implies(req.aligned, !(((unsigned long)ptr + req.offset) & (req.align - 1))),
		      "the block has the alignment that was asked for");
		possible(bytes > BIT(32));
	}
	prove_invariant();
}

void alloc(void)
{
	allocate(any_request(false));
}

void alloc_aligned(void)
{
	allocate(any_request(true));
}

void resize(void)
{
	void *ptr = (void *)nondet_word();
	size_t bytes = nondet_word(), usable;

	any_heap();
	assume(bytes);
	usable = hf_heap_resize(&heap, ptr, bytes, nondet_word() & 1);
	prove(implies(usable, block_is_in_heap(ptr, usable)), "the block is in the heap");
	prove_invariant();
	possible(usable >= bytes && heap.used > before.used);
}

void free_block(void)
{
	enum hf_result result;

	any_heap();
	result = hf_heap_free(&heap, (void *)nondet_word(), any_state_of_use(), nondet_word() & 1);
	prove_invariant();
	possible(result == HF_DONE);
}

void without_the_lock(void)
{
	void *ptr = (void *)nondet_word();
	size_t usable, changed;
	bool claimed;
	u32 link;

	any_heap();
	usable = hf_heap_lookup(&heap, ptr, any_state_of_use());
	changed = hf_heap_set_state(&heap, ptr, any_state_of_use(), any_state_of_use());
	prove(implies(usable, block_is_in_heap(ptr, usable)), "the block is in the heap");
	prove(implies(changed, block_is_in_heap(ptr, changed)), "the block is in the heap");
	hf_heap_diagnose(&heap, ptr);
	hf_heap_defer(&heap, ptr, nondet_word());
	claimed = hf_heap_claim_deferred(&heap, ptr, &link);
	prove_invariant();
	possible(usable && changed && claimed);
}

void rewind_walk(void)
{
	any_heap();
	hf_heap_rewind(&heap);
	prove(heap.cursor == heap.start, "the cursor is set");
	prove_invariant();
	possible(before.limit && !heap.limit);
}

/* What the statistics and the choice of a region read, and one step of a walk. */
void walk(void)
{
	struct hf_request req = any_request(true);
	struct hf_block_info info;
	bool stepped;

	any_heap();
	hf_first_units(&heap, hf_list(heap.map | 1));
	prove(hf_heap_max_alloc(&heap, req.align, req.offset) < 16 * heap.granules,
	      "max_alloc is below the capacity");
	assume(heap.cursor);
	hf_heap_can_pause(&heap);
	stepped = hf_heap_step(&heap, &info);
	prove(implies(stepped, heap.cursor > before.cursor), "the cursor moves forward");
	prove_invariant();
	possible(stepped);
}
