// SPDX-License-Identifier: GPL-2.0-only
/*
 * An address passes for a slot exactly when it is one, whatever the stride and the count.
 *
 * No solver finishes with two 64-bit multipliers in a row. So exact() is proved with
 * "*" as an unknown function that obeys a few laws, and laws() proves those of the real one.
 */
#include "proof.h"

#include "heap/slots.c"

/* Inside one expression, CBMC would apply the laws itself and leave nothing to assume. */
static unsigned long times(unsigned long x, unsigned long y)
{
	return x * y;
}

static bool in_any_order(unsigned long x, unsigned long y, unsigned long z)
{
	return times(times(x, y), z) == times(x, times(y, z)) && times(y, z) == times(z, y);
}

static bool one_is_neutral(unsigned long x, unsigned long y)
{
	unsigned long product = times(x, y);

	return implies(y == 1, product == x);
}

static bool is_a_shift(unsigned long x, unsigned long shift)
{
	return times(x, BIT(shift)) == x << shift;
}

static bool obeys_the_laws(unsigned long x, unsigned long y, unsigned long z)
{
	return in_any_order(x, y, z) && one_is_neutral(x, times(y, z));
}

void laws(void)
{
	unsigned long x = nondet_word(), y = nondet_word(), shift = nondet_word();

	assume(shift < 64);
	prove(in_any_order(x, y, nondet_word()), "the order does not matter");
	prove(one_is_neutral(x, y), "1 changes nothing");
	prove(is_a_shift(x, shift), "a power of two shifts");
	prove(hf_ror(x << shift, shift) == (x << shift) >> shift, "a rotation undoes a shift");
	possible(shift == 63);
}

void exact(void)
{
	unsigned long odd = nondet_word(), address = nondet_word(), n = nondet_word();
	unsigned long offset, found;
	struct hf_slots slots;

	/* What hf_slots_init() leaves. Its loop ends on the last of these. */
	assume(slots.shift < 64 && slots.stride == odd << slots.shift && slots.inverse * odd == 1);
	assume(slots.count <= HF_MAX_REGION >> slots.shift);
	offset = address - (unsigned long)slots.base;
	found = hf_slot_number(&slots, (void *)address);

	assume(is_a_shift(odd, slots.shift) && is_a_shift(n, slots.shift) &&
	       is_a_shift(found, slots.shift));
	assume(obeys_the_laws(offset, slots.inverse, odd) &&
	       obeys_the_laws(n << slots.shift, odd, slots.inverse) &&
	       obeys_the_laws(n, BIT(slots.shift), odd) &&
	       obeys_the_laws(found, BIT(slots.shift), odd));

	prove(implies(found < slots.count, offset == found * slots.stride),
	      "what passes is a slot");
	prove(implies(n < slots.count && offset == n * slots.stride, found == n),
	      "each slot passes");
	possible(found < slots.count && found > 1 && odd > 1);
}
