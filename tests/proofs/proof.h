/* SPDX-License-Identifier: GPL-2.0-only */
/* What the harnesses share. CBMC gives any value to a variable that is not set. */
#ifndef _HALFFIT_PROOF_H
#define _HALFFIT_PROOF_H

/* One CPU and no optimiser: these accesses are plain ones, and barriers do nothing. */
#define SHIM_PLAIN_ACCESSES
#include "shim.h"

#define assume(condition)	__CPROVER_assume(condition)
#define prove(condition, what)	__CPROVER_assert(condition, what)
/* A run of its own must reach this with the condition true, or the proof is empty. */
#define possible(condition)	__CPROVER_assert(!(condition), "this is possible")
#define implies(a, b)		(!(a) || (b))

/* Any number, a new one at each call. */
unsigned long nondet_word(void);

static unsigned long __fls(unsigned long word)
{
	unsigned long bit = nondet_word() & (BITS_PER_LONG - 1);

	prove(word, "some bit is set");
	assume(word >> bit == 1);
	return bit;
}

static unsigned long __ffs(unsigned long word)
{
	unsigned long bit = nondet_word() & (BITS_PER_LONG - 1);

	prove(word, "some bit is set");
	assume((word & ~(~1UL << bit)) == BIT(bit));
	return bit;
}

/* Any answer will do. The heap only ever looks at one cell. */
static void *memchr_inv(const void *start, int byte, size_t bytes)
{
	prove(__CPROVER_r_ok(start, bytes), "the bytes can be read");
	return nondet_word() & 1 ? (void *)start : NULL;
}

#endif /* _HALFFIT_PROOF_H */
