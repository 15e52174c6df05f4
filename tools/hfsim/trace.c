// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>

#include "trace.h"

static void append(struct trace *trace, struct op op)
{
	struct hf_workload *load = &trace->workload;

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
	trace->aligned |= align > HF_POOL_ALIGN;
	grow(trace, &trace->slots[slot], size);
	append(trace, (struct op){ size, slot, OP_ALLOC, __fls(align | 1) });
	return slot;
}

void trace_realloc(struct trace *trace, u32 slot, u64 size)
{
	grow(trace, &trace->slots[slot], size);
	append(trace, (struct op){ size, slot, OP_REALLOC, 0 });
}

void trace_free(struct trace *trace, u32 slot)
{
	trace->counted -= trace->slots[slot].largest;
	trace->slots[slot].largest = 0;
	append(trace, (struct op){ 0, slot, OP_FREE, 0 });
	push(&trace->spare_slots, slot);
}

void trace_destroy(struct trace *trace)
{
	free(trace->ops);
	free(trace->slots);
	free(trace->spare_slots.items);
}
