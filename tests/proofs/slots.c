// SPDX-License-Identifier: GPL-2.0-only
/*
 * For any number of slots: no call touches a word that is no slot's, a slot that is
 * handed out was free, no other slot changes, and a request fails only if none is free.
 *
 * The invariant gives each free slot a height on the stack. It speaks of every pair
 * of slots. It is assumed of the few that a call meets, and proved of any two.
 */
#include "proof.h"

#include <stdlib.h>

#include "heap/slots.c"

#define MAX_SLOTS	(HF_MAX_REGION / HF_POOL_ALIGN)
#define INIT_SLOTS	8	/* hf_slots_init() loops over them */

static struct hf_slots slots;
static u32 *heights;
static unsigned long a, b;	/* any two slots */
static u32 word_of_a;		/* before the call */

/* division.c proves what this really gives. Here it is any number at all. */
static unsigned long number;

static unsigned long model_slot_number(const struct hf_slots *unused, const void *ptr)
{
	return number;
}

/* So that the compiler keeps it. */
typeof(model_slot_number) *const keep = model_slot_number;

struct reading {
	u32 n, word, height;
	bool free;
};

/* The count stands for the bottom of the stack, at height 0. */
static struct reading read_slot(u32 n)
{
	if (n >= slots.count)
		return (struct reading){ n, HF_SLOT_LIVE };
	return (struct reading){ n, slots.words[n], heights[n], slots.words[n] < HF_SLOT_DEFERRED };
}

static bool is_free(u32 n)
{
	return read_slot(n).free;
}

static bool on_stack(struct reading slot)
{
	return slot.n == slots.count || (slot.free && slot.height);
}

static bool invariant(struct reading one, struct reading other)
{
	struct reading top = read_slot(slots.top), next = read_slot(one.word);

	return slots.top <= slots.count && on_stack(top) &&
	       implies(one.free, on_stack(next) && one.height <= top.height) &&
	       implies(one.free, one.height && one.height - 1 == next.height) &&
	       implies(one.free && other.free && one.n != other.n, one.height != other.height);
}

static void any_count(void)
{
	struct hf_slots any;

	slots = any;
	assume(slots.count && slots.count <= MAX_SLOTS);
	slots.words = malloc(slots.count * sizeof(u32));
	heights = malloc(slots.count * sizeof(u32));
	a = nondet_word();
	b = nondet_word();
	number = nondet_word();
	assume(a < slots.count && b < slots.count);
}

static void any_slots(void)
{
	struct reading top;

	any_count();
	top = read_slot(slots.top);
	assume(slots.stride && slots.stride <= HF_MAX_REGION);
	assume((unsigned long)slots.base < HF_MAX_REGION);
	/* Heights differ and leave no gap, so none is above the count. */
	assume(top.height <= MAX_SLOTS);
	assume(invariant(read_slot(a), read_slot(b)) && invariant(top, read_slot(a)));
	assume(implies(is_free(b), heights[b] <= top.height));
	word_of_a = slots.words[a];
}

static void prove_only_changed(unsigned long n)
{
	prove(implies(a != n, slots.words[a] == word_of_a), "no other slot changes");
	prove(invariant(read_slot(a), read_slot(b)), "the invariant is kept");
}

static enum hf_state live_or_claimed(void)
{
	return nondet_word() & 1 ? HF_LIVE : HF_CLAIMED;
}

void init(void)
{
	any_count();
	assume(slots.count <= INIT_SLOTS);
	hf_slots_init(&slots, NULL, 48, slots.count, slots.words);
	heights[0] = slots.count;
	heights[a] = slots.count - a;
	heights[b] = slots.count - b;
	if (a + 1 < slots.count)
		heights[a + 1] = slots.count - a - 1;
	prove(is_free(a) && invariant(read_slot(a), read_slot(b)),
	      "every slot is free, and the invariant holds");
	possible(slots.count == INIT_SLOTS);
}

void alloc(void)
{
	unsigned long n, mask = BIT(nondet_word() % 13) - 1;
	bool was_free;
	void *ptr;

	any_slots();
	n = slots.top;
	was_free = is_free(n);
	if (hf_slots_alloc(&slots, live_or_claimed(), &ptr) == HF_DONE) {
		prove(was_free && !is_free(n), "a free slot is taken");
		prove(implies(!(slots.stride & mask),
			      !(((unsigned long)ptr - (unsigned long)slots.base) & mask)),
		      "it is as aligned as the stride");
		possible(n > BIT(29));
	} else {
		prove(!is_free(a), "a request fails only if no slot is free");
	}
	prove_only_changed(n);
}

void free_slot(void)
{
	enum hf_state state = live_or_claimed();
	unsigned long top;
	bool in_state;

	any_slots();
	top = slots.top;
	in_state = number < slots.count && slots.words[number] == hf_slot_word(state);
	prove((hf_slots_free(&slots, number, state) == HF_DONE) == in_state,
	      "a free passes exactly if it is of a slot in use");
	if (in_state) {
		heights[number] = read_slot(top).height + 1;
		prove(is_free(number), "the slot is free");
		possible(number > BIT(29));
	}
	prove_only_changed(in_state ? number : slots.count);
}

void without_the_lock(void)
{
	unsigned long call = nondet_word();
	struct hf_block_info info;
	u32 link = nondet_word();

	any_slots();
	hf_slots_lookup(&slots, NULL, live_or_claimed());
	hf_slots_diagnose(&slots, NULL);
	hf_slots_describe(&slots, number, &info);
	if (call == 0)
		hf_slots_set_state(&slots, NULL, live_or_claimed(), live_or_claimed());
	else if (call == 1)
		possible(hf_slots_claim_deferred(&slots, NULL, &link));
	else if (hf_slots_lookup(&slots, NULL, HF_CLAIMED) && link <= MAX_SLOTS + 1)
		hf_slots_defer(&slots, NULL, link);
	prove(is_free(a) == (word_of_a < HF_SLOT_DEFERRED), "the same slots are free");
	prove_only_changed(number);
}
