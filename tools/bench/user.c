// SPDX-License-Identifier: GPL-2.0-only
/*
 * The heap alone, with no lock, beside glibc and mimalloc, on the trace on
 * standard input. With the argument "count" it replays halffit's once, for
 * callgrind to count heap_alloc() and heap_free(). With "cold" it times single
 * calls, each after the caches have been filled with other data.
 */
#include <dlfcn.h>
#include <stdlib.h>
#include <time.h>

#include "capture.h"
#include "heap/heap.h"

#define REGION	(64 << 20)
#define ROUNDS	101
#define SWEEP	(64 << 20)
#define SAMPLES	300

static struct hf_heap heap;

static __attribute__((__noipa__)) void *heap_alloc(size_t size)
{
	void *ptr;

	return hf_heap_alloc(&heap, size, (struct hf_request){ }, &ptr) ? NULL : ptr;
}

static __attribute__((__noipa__)) void heap_free(void *ptr)
{
	hf_heap_free(&heap, ptr, HF_LIVE, false);
}

struct contender {
	const char *name;
	void *(*alloc)(size_t size);
	void (*free)(void *ptr);
	double ns[ROUNDS];
};

static double now_ns(void)
{
	struct timespec t;

	clock_gettime(CLOCK_MONOTONIC, &t);
	return t.tv_sec * 1e9 + t.tv_nsec;
}

static double ns_per_call(const struct contender *c, const struct trace *trace, void **slots)
{
	double start = now_ns();
	const struct op *op;

	for (op = trace->ops; op < trace->ops + trace->nr_ops; op++) {
		if (op->kind != OP_ALLOC)
			c->free(slots[op->slot]);
		slots[op->slot] = op->kind == OP_FREE ? NULL : c->alloc(op->size);
		if (op->kind != OP_FREE && !slots[op->slot])
			die("%s ran out of memory", c->name);
	}
	return (now_ns() - start) / trace->nr_ops;
}

static int ascending(const void *a, const void *b)
{
	const double *x = a, *y = b;

	return (*x > *y) - (*x < *y);
}

static void sweep(void)
{
	static u8 other_data[SWEEP];
	size_t at;

	for (at = 0; at < SWEEP; at += 64)
		WRITE_ONCE(other_data[at], at);
	now_ns();	/* the clock's own code is not what is timed */
}

/* Replay the trace, and time calls that are spread evenly over it. */
static void time_cold(const struct contender *c, const struct trace *trace, void **slots)
{
	size_t n, nr[2] = { }, total[2] = { }, seen[2] = { };
	double start, ns[2][SAMPLES];
	const struct op *op;

	for (op = trace->ops; op < trace->ops + trace->nr_ops; op++)
		total[op->kind == OP_FREE]++;
	for (op = trace->ops; op < trace->ops + trace->nr_ops; op++) {
		bool is_free = op->kind == OP_FREE;
		bool timed = seen[is_free]++ * SAMPLES >= nr[is_free] * total[is_free] &&
			     nr[is_free] < SAMPLES;
		void (*release)(void *ptr) = c->free, *(*alloc)(size_t size) = c->alloc;
		void *ptr = slots[op->slot];
		size_t size = op->size;

		if (timed)
			sweep();
		start = now_ns();
		ptr = is_free ? (release(ptr), NULL) : alloc(size);
		if (timed)
			ns[is_free][nr[is_free]++] = now_ns() - start;
		slots[op->slot] = ptr;
	}
	printf("%-10s", c->name);
	for (n = 0; n < 2; n++) {
		qsort(ns[n], nr[n], sizeof(**ns), ascending);
		printf("   %s %5.0f %5.0f", n ? "free" : "alloc", ns[n][nr[n] / 2],
		       ns[n][nr[n] * 99 / 100]);
	}
	putchar('\n');
}

static void free_all(const struct contender *c, const struct trace *trace, void **slots)
{
	size_t slot;

	for (slot = 0; slot < trace->nr_slots; slot++)
		if (slots[slot])
			c->free(slots[slot]);
}

static void race(const struct trace *trace, void **slots, bool cold)
{
	/* Linked in, it would replace glibc's malloc(). */
	void *mimalloc = dlopen("libmimalloc.so.2", RTLD_NOW | RTLD_LOCAL);
	struct contender *c, all[] = {
		{ .name = "halffit", heap_alloc, heap_free },
		{ .name = "glibc", malloc, free },
		{ .name = "mimalloc" },
	};
	size_t round;

	if (!mimalloc)
		die("%s", dlerror());
	all[2].alloc = dlsym(mimalloc, "mi_malloc");
	all[2].free = dlsym(mimalloc, "mi_free");

	for (round = 0; round < (cold ? 1 : ROUNDS); round++) {
		for (c = all; c < all + ARRAY_SIZE(all); c++) {
			c->ns[round] = ns_per_call(c, trace, slots);
			free_all(c, trace, slots);
		}
	}
	/* halffit comes again at the end, which shows the noise. */
	for (round = 0; cold && round <= ARRAY_SIZE(all); round++) {
		time_cold(&all[round % ARRAY_SIZE(all)], trace, slots);
		free_all(&all[round % ARRAY_SIZE(all)], trace, slots);
	}
	for (c = all; !cold && c < all + ARRAY_SIZE(all); c++) {
		qsort(c->ns, ROUNDS, sizeof(*c->ns), ascending);
		printf("%-10s %5.1f\n", c->name, c->ns[ROUNDS / 2]);
	}
}

int main(int argc, char **argv)
{
	static struct capture capture;
	const char *error = capture_read(&capture, stdin);
	void **slots = zalloc(capture.trace.nr_slots * sizeof(*slots));

	if (error)
		die("%s", error);
	hf_heap_init(&heap, zalloc(REGION), REGION, 0);
	if (argc > 1 && !strcmp(argv[1], "count"))
		ns_per_call(&(struct contender){ .name = "halffit", heap_alloc, heap_free },
			    &capture.trace, slots);
	else
		race(&capture.trace, slots, argc > 1 && !strcmp(argv[1], "cold"));
	return 0;
}
