/* SPDX-License-Identifier: GPL-2.0-only */
/* Traces that are built to fragment a pool. Each stays within @load. */
#ifndef _HFSIM_PATTERNS_H
#define _HFSIM_PATTERNS_H

#include "trace.h"

/* Hasan, Chen, Chang and Gharaibeh, 2010. These count a block's tag as live. */
void pattern_growing(struct trace *trace, const struct hf_workload *load);
void pattern_doubling(struct trace *trace, const struct hf_workload *load);

/* Ours. The largest request should be 4 times the smallest, and 128, or more. */
void pattern_pins(struct trace *trace, const struct hf_workload *load);
void pattern_wide_pins(struct trace *trace, const struct hf_workload *load);

#endif /* _HFSIM_PATTERNS_H */
