/* SPDX-License-Identifier: GPL-2.0-only */
/* What is true of a struct hf_heap whatever its region holds. */
#ifndef _HALFFIT_INVARIANT_H
#define _HALFFIT_INVARIANT_H

#include "proof.h"

#include "heap/heap.c"

static struct hf_heap heap;
static unsigned long mem, size;	/* of the region */

static void any_region(void)
{
	mem = nondet_word();
	size = nondet_word();
	assume(size >= HF_MIN_REGION && size <= HF_MAX_REGION && mem + size > mem);
}

static bool in_heap(unsigned long at)
{
	return at >= heap.start && at <= heap.end;
}

/* These never change. */
static bool constants_are_right(void)
{
	return heap.start >= BIT(31) && heap.start % 2 == 0 && heap.end < BIT(32) &&
	       heap.granules && heap.granules < BIT(30) &&
	       heap.end == heap.start + 2 * heap.granules && heap.key >= BIT(31) &&
	       heap.base % 16 == 0 && heap.origin == heap.base - 8 * heap.start;
}

/* Each cell from the start to the end, and so each block, lies in the region. */
static bool heap_is_in_region(void)
{
	return heap.base - mem >= 8 && heap.base - mem < 24 &&
	       heap.base - mem + 16 * heap.granules + 8 <= size;
}

/* What may change. It holds for each list. The cursor is 0 until the first walk. */
static bool invariant(unsigned int list)
{
	return heap.map < BIT(32) && (!heap.cursor || in_heap(heap.cursor)) &&
	       (!heap.limit || heap.limit == 16 * heap.granules) && in_heap(heap.heads[list]);
}

static unsigned int any_list(void)
{
	return nondet_word() & (HF_NR_LISTS - 1);
}

static struct hf_heap before;
static unsigned int some_list;

static void any_heap(void)
{
	struct hf_heap any;
	unsigned int list;

	heap = any;
	before = any;
	assume(constants_are_right());
	for (list = 0; list < HF_NR_LISTS; list++)
		assume(invariant(list));
	/* This follows, but the solver is slow to see it. */
	some_list = any_list();
	assume(invariant(some_list));
}

static void prove_invariant(void)
{
	prove(invariant(some_list), "the invariant is kept");
	prove(heap.base == before.base && heap.start == before.start &&
	      heap.end == before.end && heap.key == before.key && heap.origin == before.origin &&
	      heap.granules == before.granules, "the heap stays where it is");
}

static enum hf_state any_state_of_use(void)
{
	unsigned long state = nondet_word();

	assume(state >= HF_LIVE && state <= HF_DEFERRED);
	return state;
}

static struct hf_request any_request(bool aligned)
{
	struct hf_request req = { aligned, nondet_word(), nondet_word(), nondet_word() & 1 };

	assume(req.align >= 16 && !(req.align & (req.align - 1)) && req.offset % 16 == 0);
	return req;
}

#endif /* _HALFFIT_INVARIANT_H */
