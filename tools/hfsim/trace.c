// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>

#include "trace.h"

u64 page_size = 4096;

struct op *trace_birth(const struct trace *trace, u32 slot)
{
	return &trace->ops[trace->slots[slot].birth];
}

static void append(struct trace *trace, struct op op)
{
	struct hf_workload *load = &trace->workload;

	op.cpu = trace->cpu;
	op.time = trace->time;
	if (op.kind == OP_ALLOC)
		trace->slots[op.slot].birth = trace->nr_ops;
	else
		op.site = trace_birth(trace, op.slot)->site;
	trace->ops = reserve(trace->ops, &trace->ops_room, trace->nr_ops, sizeof(op));
	trace->ops[trace->nr_ops++] = op;

	trace->live += op.size - trace->slots[op.slot].size;
	trace->slots[op.slot].size = op.size;
	trace->peak = max(trace->peak, trace->live);
	if (op.size) {
		load->min_size = min(load->min_size ?: op.size, op.size);
		load->max_size = max(load->max_size, op.size);
	}
}

/* While a block grows, its old and its new size both count. */
static void grow(struct trace *trace, struct slot *slot, u64 size)
{
	if (size <= slot->size)
		return;
	trace->workload.live_bytes = max(trace->workload.live_bytes, trace->counted + size);
	if (size > slot->largest) {
		trace->counted += size - slot->largest;
		slot->largest = size;
	}
}

u32 trace_alloc(struct trace *trace, u64 size, u64 align)
{
	struct stack *spare = &trace->spare_slots;
	u32 slot = spare->nr ? spare->items[--spare->nr] : trace->nr_slots++;

	trace->slots = reserve(trace->slots, &trace->slots_room, slot, sizeof(struct slot));
	trace->max_align = max(trace->max_align, align);
	grow(trace, &trace->slots[slot], size);
	append(trace, (struct op){ size, OP_ALLOC, __fls(align | 1), .slot = slot });
	return slot;
}

void trace_realloc(struct trace *trace, u32 slot, u64 size)
{
	grow(trace, &trace->slots[slot], size);
	append(trace, (struct op){ size, OP_REALLOC, .slot = slot });
}

void trace_free(struct trace *trace, u32 slot)
{
	trace->counted -= trace->slots[slot].largest;
	trace->slots[slot].largest = 0;
	append(trace, (struct op){ .kind = OP_FREE, .slot = slot });
	push(&trace->spare_slots, slot);
}

/* Make the calls of @from again in @to: all, or those whose site has a true entry in @keep. */
static void copy_ops(struct trace *to, const struct trace *from, const bool *keep)
{
	u32 *slots = zalloc(from->nr_slots * sizeof(*slots));
	size_t i;

	for (i = 0; i < from->nr_ops; i++) {
		struct op op = from->ops[i];

		if (keep && !keep[op.site])
			continue;
		to->cpu = op.cpu;
		to->time = op.time;
		if (op.kind == OP_ALLOC) {
			slots[op.slot] = trace_alloc(to, op.size, BIT(op.align_shift));
			trace_birth(to, slots[op.slot])->site = op.site;
		} else if (op.kind == OP_REALLOC) {
			trace_realloc(to, slots[op.slot], op.size);
		} else {
			trace_free(to, slots[op.slot]);
		}
	}
	free(slots);
}

/* The new ops overwrite the old, which they never overtake. */
void trace_select(struct trace *trace, const bool *keep)
{
	struct trace new = { .ops = trace->ops, .ops_room = trace->ops_room, .kind = trace->kind };

	copy_ops(&new, trace, keep);
	trace->ops = NULL;
	trace_destroy(trace);
	*trace = new;
}

void trace_add_run(struct trace *trace, const struct trace *run)
{
	u32 slot;

	/* The two runs have no clock in common. */
	trace->time = 0;
	for (slot = 0; slot < trace->nr_slots; slot++)
		if (trace->slots[slot].size)
			trace_free(trace, slot);
	copy_ops(trace, run, NULL);
}

void trace_changes(const struct trace *trace,
		   void (*count)(const struct op *op, u64 before, void *data), void *data)
{
	u64 *sizes = zalloc(trace->nr_slots * sizeof(*sizes));
	size_t i;

	for (i = 0; i < trace->nr_ops; i++) {
		const struct op *op = &trace->ops[i];

		count(op, sizes[op->slot], data);
		sizes[op->slot] = op->size;
	}
	free(sizes);
}

void trace_destroy(struct trace *trace)
{
	free(trace->ops);
	free(trace->slots);
	free(trace->spare_slots.items);
}
