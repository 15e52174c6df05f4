/* SPDX-License-Identifier: GPL-2.0-only */
/* The classes that serve a trace in the least memory. */
#ifndef _HFSIM_DECLARE_H
#define _HFSIM_DECLARE_H

#include "heap/size.h"
#include "trace.h"

struct declaration {
	unsigned int nr;	/* 0 if a request is aligned to more than a page */
	struct hf_class class[HF_MAX_CLASSES];
	u64 heap_bytes;		/* the spare room; or without classes, the whole pool */
	unsigned int cpus;	/* of a per-CPU pool, which has no classes */
	unsigned int reserve_percent;
};

/* The number of the class that a request goes to, or -1 if none serves it. */
int class_that_serves(const struct declaration *declaration, u64 size, u64 align);

/* Up to @most classes, each with the most slots that the trace needs at once. */
struct declaration declare(const struct trace *trace, unsigned int most);
/* Add @margin percent to each count, and @spare percent of the trace's peak as spare room. */
void add_headroom(struct declaration *declaration, const struct trace *trace, u64 margin,
		  u64 spare);
/* @value plus @percent of it, rounded up. */
u64 with_margin(u64 value, u64 percent);
/* The size that each heap starts with. A per-CPU pool divides heap_bytes among its CPUs. */
u64 bytes_per_heap(const struct declaration *declaration);
/* The pool's .size, or 0 if no region may be that large. */
u64 declared_size(const struct declaration *declaration, bool debug);
/* The bytes of the slots and of their state words, or 0 if no region may be that large. */
u64 declared_bytes(const struct declaration *declaration, bool debug);

#endif /* _HFSIM_DECLARE_H */
