// SPDX-License-Identifier: GPL-2.0-only
/* Every call in every reachable state of a small class, against a model. */
#include <stdio.h>
#include <stdlib.h>

#include "audit.h"
#include "heap/slots.h"

#define COUNT	6
#define STRIDE	48
/* Nothing is mapped there, so slots that touched their region would crash. */
#define BASE	((void *)0x10)

struct state {
	struct hf_slots slots;
	u32 words[COUNT + 1];	/* the last looks live, to catch a read past the end */
	u8 model[COUNT];	/* each an enum hf_state */
};

static struct state *states, now;
static size_t nr_states, room;
static struct map seen;
static u64 calls;

/* Require that @now is as the model says, and note it if it is new. */
static void discover(void)
{
	u64 key = now.slots.top, in_use = 0, n, turns = 0;
	struct hf_block_info info;

	for (n = 0; n < COUNT; n++) {
		require(hf_slots_describe(&now.slots, n, &info) && info.state == now.model[n]);
		require(info.payload == BASE + n * STRIDE);
		in_use += now.model[n] != HF_FREE;
		key = 16 * key + (now.model[n] ? (u32)COUNT + now.model[n] : now.words[n]);
	}
	require(!hf_slots_describe(&now.slots, n, &info));
	require(hf_slots_full(&now.slots) == (in_use == COUNT));
	/* No slot is ever lost. */
	for (n = now.slots.top; n != COUNT; n = now.words[n])
		require(now.model[n] == HF_FREE && turns++ < COUNT);
	require(turns + in_use == COUNT);

	if (!map_get(&seen, key)) {
		states = reserve(states, &room, nr_states, sizeof(now));
		states[nr_states++] = now;
		map_put(&seen, key, 1);
	}
}

/* A call passes exactly if the slot was in state @from, and then leaves it in @to. */
static void expect(size_t i, unsigned int n, bool passed, enum hf_state from, enum hf_state to)
{
	require(passed == (n < COUNT && now.model[n] == from));
	if (passed)
		now.model[n] = to;
	discover();
	now = states[i];
	calls++;
}

static void visit(size_t i)
{
	struct hf_slots *slots = &now.slots;
	unsigned int offset, n;
	unsigned long number;
	void *ptr = NULL;
	bool passed;
	u32 link;

	now = states[i];
	passed = hf_slots_alloc(slots, HF_LIVE, &ptr) == HF_DONE;
	require(passed == !!memchr(now.model, HF_FREE, COUNT));
	expect(i, passed ? (ptr - BASE) / STRIDE : COUNT, passed, HF_FREE, HF_LIVE);

	for (offset = 0; offset <= COUNT * STRIDE; offset += 16) {
		ptr = BASE + offset;
		number = hf_slot_number(slots, ptr);
		n = offset % STRIDE ? COUNT : offset / STRIDE;
		expect(i, n, !hf_slots_free(slots, number, HF_LIVE), HF_LIVE, HF_FREE);
		expect(i, n, !hf_slots_free(slots, number, HF_CLAIMED), HF_CLAIMED, HF_FREE);
		expect(i, n, hf_slots_set_state(slots, ptr, HF_LIVE, HF_CLAIMED), HF_LIVE,
		       HF_CLAIMED);
		expect(i, n, hf_slots_set_state(slots, ptr, HF_CLAIMED, HF_LIVE), HF_CLAIMED,
		       HF_LIVE);
		link = 0;
		passed = hf_slots_claim_deferred(slots, ptr, &link);
		require(link == passed * (BIT(30) + n));
		expect(i, n, passed, HF_DEFERRED, HF_CLAIMED);
		if (n < COUNT && now.model[n] == HF_CLAIMED) {
			hf_slots_defer(slots, ptr, BIT(30) + n);
			expect(i, n, true, HF_CLAIMED, HF_DEFERRED);
		}
	}
}

/* The multiplication that stands in for a division is right for every address. */
static void check_numbers(size_t stride)
{
	uintptr_t base = ~0UL << 40, n, offset;
	struct hf_slots slots;
	u32 words[COUNT];
	u64 rng = stride;

	hf_slots_init(&slots, (void *)base, stride, COUNT, words);
	for (n = 0; n < 4000; n++) {
		offset = n < 3000 ? (n / 300 - 2) * stride + n % 300 - 150 : random_u64(&rng);
		require(min(hf_slot_number(&slots, (void *)(base + offset)), COUNT) ==
			(offset % stride ? COUNT : min(offset / stride, COUNT)));
		require(hf_slots_diagnose(&slots, (void *)(base + offset)) ==
			(offset / stride >= COUNT ? HF_OUTSIDE :
			 offset % stride ? HF_NO_BLOCK : HF_FREED));
	}
}

int main(void)
{
	size_t i;

	for (i = 16; i < HF_MAX_REGION; i += i < 8192 ? 16 : ALIGN(i / 50, 16))
		check_numbers(i);

	hf_slots_init(&now.slots, BASE, STRIDE, COUNT, now.words);
	now.words[COUNT] = HF_SLOT_LIVE;
	discover();
	for (i = 0; i < nr_states; i++)
		visit(i);
	printf("a class of %u slots: %zu states, %llu calls\n", COUNT, nr_states, calls);
	free(states);
	free(seen.entries);
	return 0;
}
