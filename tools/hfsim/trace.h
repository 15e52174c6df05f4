/* SPDX-License-Identifier: GPL-2.0-only */
/* A sequence of calls, ready to replay. */
#ifndef _HFSIM_TRACE_H
#define _HFSIM_TRACE_H

#include "halffit.h"
#include "util.h"

enum op_kind { OP_ALLOC, OP_FREE, OP_REALLOC };

struct op {
	u64 size;
	u32 slot;	/* names a live block; reused once that is freed */
	u8 kind;
	u8 align_shift;
};

struct slot {
	u64 size;
	u64 largest;	/* that realloc has made it */
};

struct trace {
	struct op *ops;
	size_t nr_ops, ops_room;
	struct slot *slots;
	size_t nr_slots, slots_room;
	struct stack spare_slots;

	u64 live, peak;
	/* What a proof must cover: docs/sizing.md says how a realloc counts. */
	u64 counted;
	struct hf_workload workload;
	bool aligned;	/* some request is, to more than HF_POOL_ALIGN */
};

u32 trace_alloc(struct trace *trace, u64 size, u64 align);
void trace_realloc(struct trace *trace, u32 slot, u64 size);
void trace_free(struct trace *trace, u32 slot);
void trace_destroy(struct trace *trace);

#endif /* _HFSIM_TRACE_H */
