// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>

#include "heap/heap.h"
#include "patterns.h"

static u32 take_block(struct trace *trace, u64 bytes)
{
	return trace_alloc(trace, bytes - HF_TAG_BYTES, 1);
}

/* Take blocks of one size while @budget lasts. */
static struct stack fill(struct trace *trace, u64 bytes, u64 *budget)
{
	struct stack row = { };

	for (; *budget >= bytes; *budget -= bytes)
		push(&row, take_block(trace, bytes));
	return row;
}

/* Free every other block of a row, but never its last. */
static void thin(struct trace *trace, struct stack *row, u64 bytes, u64 *budget)
{
	size_t i, kept = 0;

	for (i = 0; i < row->nr; i++) {
		if (i % 2 || i == row->nr - 1) {
			row->items[kept++] = row->items[i];
		} else {
			trace_free(trace, row->items[i]);
			*budget += bytes;
		}
	}
	row->nr = kept;
}

/* Their section 5.1: each size is a little too large for the holes so far. */
void pattern_growing(struct trace *trace, const struct hf_workload *load)
{
	u64 budget = load->live_bytes, step = hf_block_bytes(load->min_size), bytes;

	for (bytes = step; bytes <= min(budget, load->max_size); bytes += step) {
		struct stack row = fill(trace, bytes, &budget);

		thin(trace, &row, bytes, &budget);
		free(row.items);
	}
}

/* Their section 5.4: sizes double, and every earlier row is thinned again. */
void pattern_doubling(struct trace *trace, const struct hf_workload *load)
{
	u64 budget = load->live_bytes, least = hf_block_bytes(load->min_size);
	struct stack rows[BITS_PER_LONG];
	unsigned int n, i;

	for (n = 0; least << n <= min(budget, load->max_size); n++) {
		rows[n] = fill(trace, least << n, &budget);
		for (i = 0; i <= n; i++)
			thin(trace, &rows[i], least << i, &budget);
	}
	while (n--)
		free(rows[n].items);
}

/* A block of its own between two pins. Free and first on its list, it hides the rest. */
static void plant_decoy(struct trace *trace, u64 bytes, const struct hf_workload *load)
{
	u32 decoy = take_block(trace, bytes);

	trace_alloc(trace, load->min_size, 1);
	trace_free(trace, decoy);
}

/* Each round leaves a hole of nearly the largest request, and a smallest block after it. */
void pattern_pins(struct trace *trace, const struct hf_workload *load)
{
	u64 large = BIT(__fls(hf_block_bytes(load->max_size) - HF_POOL_ALIGN));
	u64 pin = hf_block_bytes(load->min_size);
	u32 a, b, decoy;

	plant_decoy(trace, large / 2, load);
	while (trace->live + 3 * large <= load->live_bytes) {
		a = take_block(trace, large);
		b = take_block(trace, large);
		trace_free(trace, a);
		a = take_block(trace, large - pin);
		trace_alloc(trace, load->min_size, 1);
		decoy = take_block(trace, large / 2);
		trace_free(trace, a);
		trace_free(trace, b);
		trace_free(trace, decoy);
	}
}

/* The same with the largest holes that halffit can overlook. See docs/proofs.md. */
void pattern_wide_pins(struct trace *trace, const struct hf_workload *load)
{
	u64 least = BIT(__fls(hf_block_bytes(load->max_size) - 1));
	u64 pin = hf_block_bytes(load->min_size), large = least + HF_POOL_ALIGN;
	u64 request = large - HF_POOL_ALIGN - HF_TAG_BYTES + 1;
	u64 hole = min(2 * least - HF_POOL_ALIGN, 2 * large - pin);
	u32 a, b, guard, decoy;

	plant_decoy(trace, least, load);
	while (trace->live + 4 * large <= load->live_bytes) {
		a = trace_alloc(trace, request, 1);
		b = trace_alloc(trace, request, 1);
		guard = trace_alloc(trace, request, 1);
		trace_free(trace, a);
		trace_free(trace, b);
		a = trace_alloc(trace, request, 1);
		b = take_block(trace, hole - large);
		trace_alloc(trace, load->min_size, 1);
		decoy = take_block(trace, least);
		trace_free(trace, a);
		trace_free(trace, b);
		trace_free(trace, guard);
		trace_free(trace, decoy);
	}
}
