/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Slots of one size, on a stack: no lock, no printing and no allocation here.
 *
 * Each slot has a word outside the region, which is the next free slot's number
 * or says that the slot is in use. Nothing here touches the region, so no stray
 * write can harm it. A slot leaves HF_LIVE only by cmpxchg(), so of two frees
 * exactly one passes, even if the other does not hold the lock.
 */
#ifndef _HALFFIT_SLOTS_H
#define _HALFFIT_SLOTS_H

#include <linux/atomic.h>

#include "block.h"

/* A free slot's word is 2^30 at most. A deferred one's has its link below the top bit. */
#define HF_SLOT_DEFERRED	0x80000000U
#define HF_SLOT_CLAIMED		0xfffffffeU
#define HF_SLOT_LIVE		0xffffffffU

struct hf_slots {
	void *base;
	size_t stride;
	unsigned long inverse;	/* of the stride's odd factor, modulo 2^BITS_PER_LONG */
	unsigned long shift;	/* and how many twos it has */
	u32 *words;
	unsigned long top;	/* the first free slot, or @count */
	unsigned long count;
};

void hf_slots_init(struct hf_slots *slots, void *base, size_t stride, size_t count, u32 *words);

/* These need no lock, and mean what their twins in heap.h do. */
size_t hf_slots_lookup(struct hf_slots *slots, const void *ptr, enum hf_state state);
size_t hf_slots_set_state(struct hf_slots *slots, void *ptr, enum hf_state old, enum hf_state new);
enum hf_cause hf_slots_diagnose(struct hf_slots *slots, const void *ptr);
void hf_slots_defer(struct hf_slots *slots, void *ptr, u32 link);
bool hf_slots_claim_deferred(struct hf_slots *slots, void *ptr, u32 *link);
bool hf_slots_describe(struct hf_slots *slots, unsigned long n, struct hf_block_info *info);

/* @state is HF_LIVE or HF_CLAIMED. */
static __always_inline u32 hf_slot_word(enum hf_state state)
{
	return state == HF_LIVE ? HF_SLOT_LIVE : HF_SLOT_CLAIMED;
}

/* Exact division by the stride. Any address but a slot's gives @count or more. */
static __always_inline unsigned long hf_slot_number(const struct hf_slots *slots, const void *ptr)
{
	return hf_ror(((unsigned long)ptr - (unsigned long)slots->base) * slots->inverse,
		      slots->shift);
}

static __always_inline bool hf_slots_full(const struct hf_slots *slots)
{
	return slots->top == slots->count;
}

/* The slots are not full. */
static __always_inline void *hf_slots_pop(struct hf_slots *slots, enum hf_state state)
{
	unsigned long n = slots->top;

	slots->top = slots->words[n];
	WRITE_ONCE(slots->words[n], hf_slot_word(state));
	return slots->base + n * slots->stride;
}

static __always_inline enum hf_result hf_slots_alloc(struct hf_slots *slots, enum hf_state state,
						     void **ptr)
{
	if (unlikely(hf_slots_full(slots)))
		return HF_REFUSED;
	*ptr = hf_slots_pop(slots, state);
	return HF_DONE;
}

/* @n is what hf_slot_number() gave. */
static __always_inline enum hf_result hf_slots_free(struct hf_slots *slots, unsigned long n,
						    enum hf_state state)
{
	u32 word = hf_slot_word(state);

	if (unlikely(n >= slots->count ||
		     cmpxchg_relaxed(&slots->words[n], word, (u32)slots->top) != word))
		return HF_REFUSED;
	slots->top = n;
	return HF_DONE;
}

#endif /* _HALFFIT_SLOTS_H */
