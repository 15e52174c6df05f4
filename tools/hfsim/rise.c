// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>

#include "heap/heap.h"
#include "rise.h"

#define WINDOW		(RISE_MS * 1000000ULL)

struct sample {
	u64 time, used;
};

/* The use of a class, in slots, or of a heap, in bytes. */
struct gauge {
	u64 used, rise;
	/* From @first to @end: where a rise may have started. Both fields of a sample ascend. */
	struct sample *lows;
	size_t first, end, room;
};

/* What a live block adds to a gauge. */
struct share {
	unsigned int gauge;
	u64 amount;
};

struct clock {
	u64 now;	/* never goes back */
	u64 latest;	/* the timestamp that @now stands for, or 0 */
};

/*
 * Events of different CPUs can be slightly out of order, and then the clock waits. A missing
 * timestamp, or a long step back as between two runs in one file, starts a new window.
 */
static void advance(struct clock *clock, u64 time)
{
	if (!time || !clock->latest || time + WINDOW < clock->latest) {
		clock->now += WINDOW + 1;
		clock->latest = time;
	} else if (time > clock->latest) {
		clock->now += min(time - clock->latest, WINDOW + 1);
		clock->latest = time;
	}
}

static void add_use(struct gauge *gauge, u64 amount, u64 now)
{
	while (gauge->first < gauge->end && now - gauge->lows[gauge->first].time > WINDOW)
		gauge->first++;
	while (gauge->first < gauge->end && gauge->lows[gauge->end - 1].used >= gauge->used)
		gauge->end--;
	if (gauge->first == gauge->end) {
		gauge->first = 0;
		gauge->end = 0;
	}
	gauge->lows = reserve(gauge->lows, &gauge->room, gauge->end, sizeof(*gauge->lows));
	gauge->lows[gauge->end++] = (struct sample){ now, gauge->used };

	gauge->used += amount;
	gauge->rise = max(gauge->rise, gauge->used - gauge->lows[gauge->first].used);
}

/* A heap's block counts with its tags and its alignment, as it does in heap_burst(). */
static struct share share_of(const struct declaration *declared, const struct op *op, bool debug)
{
	u64 align = 1ULL << op->align_shift;

	if (declared->nr)
		return (struct share){ class_that_serves(declared, op->size, align), 1 };
	return (struct share){
		.gauge = op->cpu % (declared->cpus ?: 1),
		.amount = hf_block_bytes(op->size + hf_debug_bytes(debug)) +
			  (align > HF_POOL_ALIGN ? align : 0),
	};
}

static bool resizes_in_place(const struct declaration *declared, const struct op *op, bool debug,
			     struct share held)
{
	if (!declared->nr)
		return share_of(declared, op, debug).amount <= held.amount;
	return op->size + hf_debug_bytes(debug) <=
	       hf_class_layout(&declared->class[held.gauge], debug).stride;
}

struct rises find_rises(const struct trace *trace, const struct declaration *declared)
{
	unsigned int n, nr_gauges = declared->nr ?: declared->cpus ?: 1;
	struct share *shares = zalloc(trace->nr_slots * sizeof(*shares));
	struct gauge *gauges = zalloc(nr_gauges * sizeof(*gauges));
	bool debug = trace->kind.debug;
	struct rises rises = { };
	struct clock clock = { };
	const struct op *op;

	for (op = trace->ops; op < trace->ops + trace->nr_ops; op++) {
		struct share *share = &shares[op->slot], old = *share;

		advance(&clock, op->time);
		rises.known |= op->time != 0;
		if (op->kind == OP_REALLOC && resizes_in_place(declared, op, debug, old))
			continue;
		if (op->kind != OP_FREE) {
			*share = share_of(declared, op, debug);
			add_use(&gauges[share->gauge], share->amount, clock.now);
		}
		if (op->kind != OP_ALLOC)
			gauges[old.gauge].used -= old.amount;
	}

	for (n = 0; n < nr_gauges; n++) {
		if (declared->nr)
			rises.slots[n] = gauges[n].rise;
		else
			rises.heap_bytes = max(rises.heap_bytes, gauges[n].rise);
		free(gauges[n].lows);
	}
	free(gauges);
	free(shares);
	return rises;
}
