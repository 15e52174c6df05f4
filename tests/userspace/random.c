// SPDX-License-Identifier: GPL-2.0-only
/*
 * Seeded random runs of four kinds. Sound ones are audited after every call.
 * Under stray writes to free blocks, no byte of a live block may change. Under
 * forged tags and links, written between calls or in the middle of one, the
 * heap must stay inside its region and end. The region is exactly one malloc()
 * block, so that ASan sees any access outside it.
 */
static void race(void);
#define shim_race()	race()

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "audit.h"
/* Included, so that one object has all of the heap's branches for gcov. */
#include "heap/heap.c"

#define SLOTS		24
#define MAX_REGION	(HF_MIN_REGION + 1999)

struct held {
	u8 *ptr;
	size_t size;
	u8 copy[MAX_REGION];
};

static enum { SOUND, STRAY, FORGED, RACING, NR_RUNS } run_kind;
static struct hf_heap heap;
static struct held slots[SLOTS];
static bool poisoned;
static u32 *victim, countdown;
static u64 rng, data_kind;

static u64 below(u64 bound)
{
	return random_u64(&rng) % bound;
}

/* What drivers have in memory: zeros, small integers, all ones, pointers and text. */
static u64 ordinary(u64 kind)
{
	switch (kind % 5) {
	case 0:
		return 0;
	case 1:
		return below(2) ? below(300) : below(300) << 32 | below(300);
	case 2:
		return ~0ULL;
	case 3:
		return 0xffff888000000000 + 16 * below(BIT(20));
	}
	return (random_u64(&rng) & 0x1f1f1f1f1f1f1f1f) | 0x6060606060606060;
}

static bool touches_live(const u8 *from, size_t bytes)
{
	const struct held *slot;

	for (slot = slots; slot < slots + SLOTS; slot++)
		if (slot->ptr && from + bytes > slot->ptr - 4 && from < slot->ptr + slot->size + 4)
			return true;
	return false;
}

/* A write after free, of any width: mostly on a free block's tags and links. */
static void stray_write(void)
{
	const struct held *slot = &slots[below(SLOTS)];
	size_t bytes = 1 << below(4), capacity = hf_heap_capacity(&heap);
	u8 *base = (u8 *)heap.base, *at = base + below(capacity);
	u64 value = ordinary(below(5));

	if (slot->ptr && below(4))
		at = below(3) ? slot->ptr + slot->size + 4 + below(12) : slot->ptr - 8 + below(4);
	at = (u8 *)ALIGN_DOWN((uintptr_t)at, min(bytes, 4));
	if (at < base - 4 || at + bytes > base + capacity - 4 || touches_live(at, bytes))
		return;
	if (below(4))
		memcpy(at, &value, bytes);
	else
		*at += below(2) ? below(64) - 32 : BIT(below(8));
}

/* A word near a block's start, and a value that is made to pass for a tag. */
static void forge(void)
{
	u32 units = heap.end - heap.start, value = heap.start - 2 + below(units + 6);
	u8 *ptr = slots[below(SLOTS)].ptr;
	u32 at = heap.heads[below(8)];

	if (ptr && below(2))
		at = ((uintptr_t)ptr - heap.origin) / HF_UNIT;
	else if (below(2))
		at = heap.start + below(units / 2 + 1) * 2;
	at = ALIGN_DOWN(min(at, heap.end), 2);

	switch (below(8)) {
	case 0:
		value = random_u64(&rng);
		break;
	case 1:
		value ^= hf_head_key(&heap, HF_LIVE + below(3));
		break;
	case 2:
		value = heap.end;
		break;
	case 3:
		value = heap.heads[below(8)];
		break;
	case 4:
		value = at + 2 * below(3);
		if (value < heap.end)
			hf_cell(heap.origin, value)->tail = at;
		break;
	}
	((u32 *)hf_cell(heap.origin, at))[below(4)] = value;
}

/* Another CPU scribbles between two reads of one call. */
static void race(void)
{
	if (run_kind == RACING && !below(64))
		forge();
	if (countdown && !--countdown)
		*victim = ~0U;
}

/* Some drivers leave a part of the block as they got it. */
static void hold(struct held *slot, void *ptr, size_t size)
{
	size_t at = below(4) ? 0 : below(size);
	u64 value;

	size = hf_block_bytes(size) - HF_TAG_BYTES;
	require((uintptr_t)ptr >= heap.base &&
		(uintptr_t)ptr + size <= heap.base + hf_heap_capacity(&heap));
	slot->ptr = NULL;
	require(run_kind >= FORGED || !touches_live(ptr, size));
	slot->ptr = ptr;
	slot->size = size;
	for (at = ALIGN_DOWN(at, 8); at < size; at += 8) {
		value = ordinary(data_kind);
		memcpy(ptr + at, &value, 8);
	}
	memcpy(slot->copy, ptr, size);
}

static void allocate(struct held *slot, size_t size)
{
	struct hf_request req = { !below(4), 16 << below(12), 16 * below(3), poisoned };
	size_t max_alloc = hf_heap_max_alloc(&heap, req.aligned ? req.align : 16, req.offset);
	u32 largest = hf_first_units(&heap, hf_list(heap.map | 1));
	void *ptr = NULL;

	hf_heap_alloc(&heap, size, req, &ptr);
	require(run_kind || !!ptr == (size <= max_alloc));
	require(run_kind || req.aligned || !!ptr == (hf_units(size) <= largest));
	if (!ptr)
		return;
	require(run_kind >= FORGED || !req.aligned ||
		((uintptr_t)ptr + req.offset) % req.align == 0);
	if (poisoned) {
		require(run_kind || !memchr_inv(ptr, POISON_FREE, size));
		hf_heap_set_state(&heap, ptr, HF_CLAIMED, HF_LIVE);
	}
	hold(slot, ptr, size);
}

static void defer(void *ptr)
{
	u32 link = 0, queued = below(BIT(30));
	bool found;

	hf_heap_defer(&heap, ptr, queued);
	require(run_kind >= FORGED || hf_heap_diagnose(&heap, ptr) == HF_FREED);
	found = hf_heap_claim_deferred(&heap, ptr, &link);
	require(run_kind >= FORGED || (found && link == queued));
}

static void change(struct held *slot, size_t size)
{
	enum hf_state state = poisoned || below(2) ? HF_CLAIMED : HF_LIVE;
	size_t usable = 0, kept = hf_block_bytes(size) - HF_TAG_BYTES;
	enum hf_result outcome;

	if (state == HF_CLAIMED)
		usable = hf_heap_set_state(&heap, slot->ptr, HF_LIVE, HF_CLAIMED);
	/* A second free that races with the claim is told that the block is freed. */
	require(!usable || run_kind >= FORGED || hf_heap_diagnose(&heap, slot->ptr) == HF_FREED);
	if (usable && below(3) == 0) {
		if (poisoned && kept < usable)
			memset(slot->ptr + kept, POISON_FREE, usable - kept);
		usable = hf_heap_resize(&heap, slot->ptr, size, poisoned);
		hf_heap_set_state(&heap, slot->ptr, HF_CLAIMED, HF_LIVE);
		if (usable)
			hold(slot, slot->ptr, usable);
		return;
	}
	if (poisoned)
		memset(slot->ptr, POISON_FREE, usable);
	if (state == HF_CLAIMED && below(2))
		defer(slot->ptr);
	outcome = hf_heap_free(&heap, slot->ptr, state, poisoned);
	/* No stray write to a free block keeps a live one from being freed, once. */
	if (run_kind < FORGED) {
		require(outcome != HF_REFUSED && hf_heap_diagnose(&heap, slot->ptr) == HF_FREED);
		require(hf_heap_free(&heap, slot->ptr, HF_LIVE, poisoned) == HF_REFUSED);
	}
	slot->ptr = NULL;
}

static void probe(void)
{
	u8 *ptr = (u8 *)heap.base + (below(heap.end - heap.start + 8) - 4) * HF_UNIT;
	bool live = false, inside = (uintptr_t)ptr - heap.base < hf_heap_capacity(&heap);
	int i;

	for (i = 0; i < SLOTS; i++)
		live |= slots[i].ptr == ptr;
	require(run_kind >= FORGED || !!hf_heap_lookup(&heap, ptr, HF_LIVE) == live);
	require((hf_heap_diagnose(&heap, ptr) == HF_OUTSIDE) != inside);
}

/* A walk that goes on between the other calls, as one in the kernel does. */
static void walk_on(void)
{
	struct hf_block_info block;

	if (heap.cursor == heap.end || !below(50))
		hf_heap_rewind(&heap);
	while (hf_heap_step(&heap, &block) && !hf_heap_can_pause(&heap))
		require(block.bytes && (run_kind || !block.overrun));
	/* Whatever was freed meanwhile, the cursor is at the start of a block. */
	require(run_kind || heap.cursor == heap.end || hf_heap_can_pause(&heap));
	require(run_kind || heap.cursor == heap.end ||
		hf_heap_lookup(&heap, hf_payload(heap.origin, heap.cursor), HF_LIVE));
}

static bool run(u64 seed)
{
	size_t size = HF_MIN_REGION + seed % (MAX_REGION - HF_MIN_REGION), skew = seed / 5 % 16;
	u8 *mem = memset(zalloc(skew + size), POISON_FREE, skew + size);
	bool walking = seed / NR_RUNS % 2;
	struct held *slot;
	size_t step;

	rng = seed;
	run_kind = seed % NR_RUNS;
	data_kind = below(5);
	poisoned = !below(4);
	for (slot = slots; slot < slots + SLOTS; slot++)
		slot->ptr = NULL;
	hf_heap_init(&heap, mem + skew, size, random_u64(&rng));
	if (walking)
		hf_heap_rewind(&heap);

	for (step = 0; step < 300; step++) {
		size_t request = 1 + below(4 << below(below(16) ? 7 : 11));

		slot = &slots[below(SLOTS)];
		if (slot->ptr)
			change(slot, request);
		else
			allocate(slot, request);
		probe();
		if (walking)
			walk_on();
		for (slot = slots; slot < slots + SLOTS && run_kind < FORGED; slot++)
			require(!slot->ptr || !memcmp(slot->ptr, slot->copy, slot->size));

		if (run_kind == SOUND)
			require(audit(&heap).starts && !heap.bad_poison);
		else if (run_kind == STRAY && !below(10))
			stray_write();
		else if (run_kind >= FORGED && !below(30))
			forge();
	}
	run_kind = SOUND;
	require(!memchr_inv(mem, POISON_FREE, skew));
	free(mem);
	return hf_heap_stopped(&heap);
}

static void *must_take(size_t size, size_t align)
{
	void *ptr = NULL;

	require(hf_heap_alloc(&heap, size, (struct hf_request){ .aligned = align > 16, align },
			      &ptr) == HF_DONE);
	return ptr;
}

/* Too rare to leave to chance: the room to grow into goes between two reads. */
static void room_vanishes(void)
{
	u8 mem[HF_MIN_REGION];
	void *ptr;

	hf_heap_init(&heap, mem, sizeof(mem), 0);
	ptr = must_take(8, 16);
	require(hf_heap_set_state(&heap, ptr, HF_LIVE, HF_CLAIMED));
	victim = ptr + 12;
	countdown = 4;
	require(hf_heap_resize(&heap, ptr, 100, false) == 8 && hf_heap_stopped(&heap));
}

/* One byte of a head tag makes it end on the link of the block before it on its list. */
static void link_poses_as_a_tag(void)
{
	u8 mem[HF_MIN_REGION], *block[5];
	void *ptr;
	int i;

	hf_heap_init(&heap, mem, sizeof(mem), 0);
	for (i = 0; i < 5; i++)
		block[i] = must_take(24, 16);
	require(!hf_heap_free(&heap, block[1], HF_LIVE, false));
	require(!hf_heap_free(&heap, block[3], HF_LIVE, false));
	*(u32 *)(block[1] - 4) += 5;
	require(hf_heap_free(&heap, block[0], HF_LIVE, false) == HF_DAMAGED);
	require(hf_heap_alloc(&heap, 80, (struct hf_request){ }, &ptr) == HF_REFUSED);
}

/* Forged links and tags that are right in all but being at an odd position. */
static void odd_block(void)
{
	static u8 mem[512] __aligned(16);
	unsigned long at;
	void *ptr;

	hf_heap_init(&heap, mem, sizeof(mem), 0);
	at = heap.start + 9;
	hf_cell(heap.origin, at)->head = heap.end;
	hf_cell(heap.origin, at)->next = heap.end;
	hf_cell(heap.origin, at)->prev = heap.start;
	hf_cell(heap.origin, heap.start)->next = at;
	require(must_take(400, 16) && hf_heap_max_alloc(&heap, 16, 0) < 400);
	hf_cell(heap.origin, at)->head = heap.end;
	hf_cell(heap.origin, heap.end)->tail = at;
	require(hf_heap_alloc(&heap, 300, (struct hf_request){ }, &ptr) == HF_DAMAGED);
}

/* A free block whose two tags agree, on an end at an odd position. */
static void odd_end(void)
{
	u8 mem[HF_MIN_REGION];

	hf_heap_init(&heap, mem, sizeof(mem), 0);
	hf_cell(heap.origin, heap.start)->head = heap.end - 1;
	hf_cell(heap.origin, heap.end - 1)->tail = heap.start;
	require(!hf_heap_max_alloc(&heap, 16, 0));
}

/* Only the tags of these are ever touched. */
static void largest_regions(void)
{
	void *mem = mmap(NULL, HF_MAX_REGION, PROT_READ | PROT_WRITE,
			 MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
	size_t size;
	void *a, *b;

	require(mem != MAP_FAILED);
	for (size = HF_MAX_REGION - 16; size <= HF_MAX_REGION; size += 8) {
		hf_heap_init(&heap, mem, size, ~0ULL);
		require(hf_heap_max_alloc(&heap, 16, 0) == ALIGN_DOWN(size, 16) - 40);
		require(hf_heap_alloc(&heap, ALIGN_DOWN(size, 16) - 39, (struct hf_request){ },
				      &a) == HF_REFUSED);
		a = must_take(hf_heap_max_alloc(&heap, 16, 0) - 16, 16);
		b = must_take(8, 16);
		audit(&heap);
		require(!hf_heap_free(&heap, a, HF_LIVE, false));
		require(hf_heap_alloc(&heap, size - 16,
				      (struct hf_request){ true, BIT(33), 0, false },
				      &a) == HF_REFUSED);
		a = must_take(BIT(32) + 1, BIT(33));
		require((uintptr_t)a % BIT(33) == 0);
		audit_walk(&heap);
		require(!hf_heap_free(&heap, b, HF_LIVE, false));
		require(!hf_heap_free(&heap, a, HF_LIVE, false));
		require(audit(&heap).starts == 1);
	}
	munmap(mem, HF_MAX_REGION);
}

int main(int argc, char **argv)
{
	u64 seed, stopped[NR_RUNS] = { }, runs = argc > 1 ? strtoull(argv[1], NULL, 10) : 40000;

	room_vanishes();
	link_poses_as_a_tag();
	odd_block();
	odd_end();
	largest_regions();
	for (seed = 0; seed < runs; seed++)
		stopped[seed % NR_RUNS] += run(seed);
	require(!stopped[SOUND] && stopped[STRAY] > runs / 8 && stopped[FORGED] > runs / 16);
	printf("%llu runs; stray writes stopped %llu heaps, and forgeries %llu\n", runs,
	       stopped[STRAY], stopped[FORGED] + stopped[RACING]);
	return 0;
}
