// SPDX-License-Identifier: GPL-2.0-only
/* The parts of slots that are off the hot path. See slots.h. */
#include "slots.h"

void hf_slots_init(struct hf_slots *slots, void *base, size_t stride, size_t count, u32 *words)
{
	unsigned long shift = __ffs(stride), odd = stride >> shift, inverse = odd, n;

	/* Newton's method: each turn doubles the number of low bits that are right. */
	while (inverse * odd != 1)
		inverse *= 2 - inverse * odd;
	*slots = (struct hf_slots){
		.base = base, .stride = stride, .inverse = inverse, .shift = shift,
		.count = count, .words = words,
	};
	for (n = 0; n < count; n++)
		words[n] = n + 1;
}

static enum hf_state hf_slot_state(const struct hf_slots *slots, unsigned long n)
{
	/* Pairs with each change of state outside the lock. */
	u32 word = smp_load_acquire(&slots->words[n]);

	if (word >= HF_SLOT_CLAIMED)
		return word == HF_SLOT_LIVE ? HF_LIVE : HF_CLAIMED;
	return word >= HF_SLOT_DEFERRED ? HF_DEFERRED : HF_FREE;
}

size_t hf_slots_lookup(struct hf_slots *slots, const void *ptr, enum hf_state state)
{
	unsigned long n = hf_slot_number(slots, ptr);

	return n < slots->count && hf_slot_state(slots, n) == state ? slots->stride : 0;
}

size_t hf_slots_set_state(struct hf_slots *slots, void *ptr, enum hf_state old, enum hf_state new)
{
	unsigned long n = hf_slot_number(slots, ptr);
	u32 word = hf_slot_word(old);

	if (n >= slots->count || cmpxchg(&slots->words[n], word, hf_slot_word(new)) != word)
		return 0;
	return slots->stride;
}

enum hf_cause hf_slots_diagnose(struct hf_slots *slots, const void *ptr)
{
	if (hf_slot_number(slots, ptr) < slots->count)
		return HF_FREED;
	return (unsigned long)ptr - (unsigned long)slots->base < slots->count * slots->stride ?
	       HF_NO_BLOCK : HF_OUTSIDE;
}

void hf_slots_defer(struct hf_slots *slots, void *ptr, u32 link)
{
	/* Pairs with hf_slot_state(). */
	smp_store_release(&slots->words[hf_slot_number(slots, ptr)], HF_SLOT_DEFERRED | link);
}

bool hf_slots_claim_deferred(struct hf_slots *slots, void *ptr, u32 *link)
{
	if (!hf_slots_lookup(slots, ptr, HF_DEFERRED))
		return false;
	*link = xchg(&slots->words[hf_slot_number(slots, ptr)], HF_SLOT_CLAIMED) &
		~HF_SLOT_DEFERRED;
	return true;
}

bool hf_slots_describe(struct hf_slots *slots, unsigned long n, struct hf_block_info *info)
{
	if (n >= slots->count)
		return false;
	*info = (struct hf_block_info){
		.payload = slots->base + n * slots->stride, .offset = n * slots->stride,
		.bytes = slots->stride, .state = hf_slot_state(slots, n),
	};
	return true;
}
