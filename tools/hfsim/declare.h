/* SPDX-License-Identifier: GPL-2.0-only */
/* The classes that serve a trace in the least memory. */
#ifndef _HFSIM_DECLARE_H
#define _HFSIM_DECLARE_H

#include "heap/size.h"
#include "trace.h"

#define PAGE	4096

struct declaration {
	unsigned int nr;	/* 0 if a request is aligned to more than a page */
	struct hf_class class[HF_MAX_CLASSES];
};

/* Up to @most classes, each with the most slots that the trace needs at once. */
struct declaration declare(const struct trace *trace, unsigned int most);
/* The region and each slot's word, or 0 if no region may be that large. */
u64 declared_bytes(const struct declaration *declaration, bool debug);

#endif /* _HFSIM_DECLARE_H */
