/* SPDX-License-Identifier: GPL-2.0-only */
/* A sequence of calls, ready to replay. */
#ifndef _HFSIM_TRACE_H
#define _HFSIM_TRACE_H

#include "halffit.h"
#include "util.h"

#define MAX_CPUS	8192
#define PAGE		page_size
#define CACHE_LINE	64
#define MAX_OP_SIZE	(BIT(40) - 1)

/* PAGE_SIZE of the kernel that the pool is for. It is set before any trace is read. */
extern u64 page_size;

enum op_kind { OP_ALLOC, OP_FREE, OP_REALLOC };

struct op {
	u64 size : 40;
	u64 kind : 2;
	u64 align_shift : 6;
	u64 cpu : 16;
	u32 slot;	/* names a live block; reused once that is freed */
	u32 site;	/* that allocated the block */
	u64 time;	/* in nanoseconds; 0 if it is not known */
};

struct slot {
	u64 size;
	u64 largest;	/* that realloc has made it */
	size_t birth;	/* the op that allocated it */
};

/* The kind of halffit pool that a trace is replayed in. */
struct kind {
	bool debug;
	unsigned int cpus;	/* 0: not per-CPU */
	bool grows;		/* a plain pool, in which the size is that of each region */
	u64 offset;		/* of the region, from a multiple of every alignment in the trace */
	const struct declaration *classes;	/* of a guaranteed pool; NULL for the workload */
	unsigned int copies;	/* of the trace that run at once, call by call; 0 means 1 */
};

struct trace {
	struct op *ops;
	size_t nr_ops, ops_room;
	struct slot *slots;
	size_t nr_slots, slots_room;
	struct stack spare_slots;
	unsigned int cpu;	/* that makes the next call */
	u64 time;		/* of the next call */

	u64 live, peak;
	/* What a proof must cover: docs/sizing.md says how a realloc counts. */
	u64 counted;
	struct hf_workload workload;
	u64 max_align;
	struct kind kind;
};

u32 trace_alloc(struct trace *trace, u64 size, u64 align);
void trace_realloc(struct trace *trace, u32 slot, u64 size);
void trace_free(struct trace *trace, u32 slot);
/* The op that allocated a live block. Later ops take their site from it. */
struct op *trace_birth(const struct trace *trace, u32 slot);
/* Keep the blocks whose site has a true entry in @keep. */
void trace_select(struct trace *trace, const bool *keep);
/* Free all that is live, and then make the calls of @run. */
void trace_add_run(struct trace *trace, const struct trace *run);
/* Call @count for each op, with the size that its block had before. */
void trace_changes(const struct trace *trace,
		   void (*count)(const struct op *op, u64 before, void *data), void *data);
void trace_destroy(struct trace *trace);

#endif /* _HFSIM_TRACE_H */
