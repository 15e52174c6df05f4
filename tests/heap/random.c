// SPDX-License-Identifier: GPL-2.0-only
/*
 * Seeded random runs: sound ones, which are audited after every call, and ones
 * with damage, which must stay inside the region and end. The region is exactly
 * one malloc() block, so that ASan sees any access outside it.
 */
static void race(void);
#define shim_race()	race()

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "audit.h"
/* Included, so that one object has all of the heap's branches for gcov. */
#include "halffit_heap.c"

#define SLOTS	24

struct held {
	u8 *ptr;
	size_t size;
};

static struct hf_heap heap;
static struct held slots[SLOTS];
static bool damaging, racing;
static u32 *victim, countdown;
static u64 rng;

static u64 below(u64 bound)
{
	return random_u64(&rng) % bound;
}

/* A word near a block's start, and a value that could be mistaken for a tag. */
static void damage(void)
{
	u8 *ptr = slots[below(SLOTS)].ptr;
	u32 at = heap.heads[below(8)], value = below(heap.end + 4);

	if (ptr && below(2))
		at = (ptr - (u8 *)heap.base) / HF_UNIT;
	else if (below(2))
		at = below(heap.end / 2 + 1) * 2;

	switch (below(8)) {
	case 0:
		value = random_u64(&rng);
		break;
	case 1:
		value ^= heap.key;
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
			hf_cell(heap.base, value)->tail = at;
		break;
	}
	((u32 *)hf_cell(heap.base, min(at, heap.end)))[below(4)] = value;
}

/* Another CPU scribbles between two reads of one call. */
static void race(void)
{
	if (racing && !below(64))
		damage();
	if (countdown && !--countdown)
		*victim = ~0U;
}

static void hold(struct held *slot, void *ptr, size_t size)
{
	require(ptr >= heap.base && ptr + size <= heap.base + hf_heap_capacity(&heap));
	*slot = (struct held){ ptr, size };
	memset(ptr, slot - slots, size);
}

static void allocate(struct held *slot, size_t size)
{
	size_t align = 16 << below(12), skew = 16 * below(3);
	size_t max_alloc = hf_heap_max_alloc(&heap);
	void *ptr = NULL;

	if (below(4))
		require(hf_heap_alloc(&heap, size, &ptr) == (size <= max_alloc) || damaging);
	else if (hf_heap_alloc_aligned(&heap, size, align, skew, &ptr))
		require(((uintptr_t)ptr + skew) % align == 0 || damaging);
	if (ptr)
		hold(slot, ptr, size);
}

static void require_freed(void *ptr)
{
	struct hf_block block;

	require(hf_heap_find(&heap, ptr, HF_LIVE, &block) == HF_FREED || damaging);
}

static void change(struct held *slot, size_t size)
{
	struct hf_block block;
	size_t i;

	for (i = 0; i < slot->size; i++)
		require(slot->ptr[i] == slot - slots || damaging);

	if (below(2)) {
		require(!hf_heap_free(&heap, slot->ptr) || damaging);
	} else if (!hf_heap_claim(&heap, slot->ptr, &block)) {
		if (below(2)) {
			if (hf_heap_resize(&heap, &block, size, below(2)))
				hold(slot, slot->ptr, size);
			hf_heap_mark(&heap, block, HF_LIVE);
			return;
		}
		hf_heap_mark(&heap, block, below(2) ? HF_CLAIMED : HF_DEFERRED);
		require_freed(slot->ptr);
		hf_heap_release(&heap, block, below(2));
	}
	require_freed(slot->ptr);
	slot->ptr = NULL;
}

static void probe(void)
{
	u8 *ptr = heap.base + (below(heap.end + 8) - 4) * HF_UNIT;
	struct hf_block block;
	bool live = false;
	int i;

	for (i = 0; i < SLOTS; i++)
		live |= slots[i].ptr == ptr;
	require((hf_heap_find(&heap, ptr, HF_LIVE, &block) == HF_OK) == live || damaging);
}

/* A walk that goes on between the other calls, as one in the kernel does. */
static void walk_on(void)
{
	struct hf_block block;
	enum hf_state state;

	if (heap.cursor == heap.end) {
		hf_heap_check_lists(&heap);
		heap.cursor = 0;
	}
	while (hf_heap_step(&heap, &block, &state) && !hf_heap_can_pause(&heap))
		require(block.to > block.at);
}

static bool run(u64 seed)
{
	size_t size = HF_MIN_REGION + seed % 1999, skew = seed % 16, step;
	bool walking = seed / 3 % 2;
	u8 *mem = zalloc(skew + size);

	rng = seed;
	damaging = seed % 3;
	racing = seed % 3 == 2;
	memset(slots, 0, sizeof(slots));
	hf_heap_init(&heap, mem + skew, size, random_u64(&rng));

	for (step = 0; step < 300; step++) {
		struct held *slot = &slots[below(SLOTS)];
		size_t request = 1 + below(4 << below(below(16) ? 7 : 11));

		if (slot->ptr)
			change(slot, request);
		else
			allocate(slot, request);
		probe();
		if (walking)
			walk_on();
		if (!damaging)
			audit(&heap);
		else if (!below(30))
			damage();
	}
	racing = false;
	while (skew--)
		require(!mem[skew]);
	free(mem);
	return hf_heap_stopped(&heap);
}

/* Too rare to leave to chance: the room to grow into goes between two reads. */
static void room_vanishes(void)
{
	u8 mem[HF_MIN_REGION];
	struct hf_block block;
	void *ptr = NULL;

	hf_heap_init(&heap, mem, sizeof(mem), 0);
	require(hf_heap_alloc(&heap, 8, &ptr) && !hf_heap_claim(&heap, ptr, &block));
	victim = &hf_cell(heap.base, block.to)->head;
	countdown = 3;
	require(!hf_heap_resize(&heap, &block, 100, false) && hf_heap_stopped(&heap));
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
		hf_heap_init(&heap, mem, size, 0);
		require(hf_heap_max_alloc(&heap) == ALIGN_DOWN(size, 16) - 40);
		require(!hf_heap_alloc(&heap, hf_heap_max_alloc(&heap) + 1, &a));
		require(hf_heap_alloc(&heap, hf_heap_max_alloc(&heap) - 16, &a));
		require(hf_heap_alloc(&heap, 8, &b));
		audit(&heap);
		require(!hf_heap_free(&heap, a));
		require(!hf_heap_alloc_aligned(&heap, size - 16, size / 2 + 8, 0, &a));
		require(hf_heap_alloc_aligned(&heap, BIT(32) + 1, BIT(33), 0, &a));
		require((uintptr_t)a % BIT(33) == 0);
		audit_walk(&heap);
		require(!hf_heap_free(&heap, b) && !hf_heap_free(&heap, a));
		require(audit(&heap).starts == 1);
	}
	munmap(mem, HF_MAX_REGION);
}

int main(int argc, char **argv)
{
	u64 seed, stopped = 0, runs = argc > 1 ? strtoull(argv[1], NULL, 10) : 30000;

	room_vanishes();
	largest_regions();
	for (seed = 0; seed < runs; seed++)
		stopped += run(seed);
	require(stopped > runs / 4);
	printf("%llu runs, two thirds of them with damage; %llu heaps stopped\n", runs, stopped);
	return 0;
}
