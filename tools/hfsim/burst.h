/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The burst that a proposed pool serves before growth must run. Growth restores each reserve, so
 * the reserve is what is free at the worst moment: just before a call passes the watermark.
 */
#ifndef _HFSIM_BURST_H
#define _HFSIM_BURST_H

#include "proposal.h"

/* Both functions return 0 for a pool that does not grow, since such a pool keeps no reserve. */

/* The number of requests that class @n serves. */
u64 class_burst(const struct proposal *proposal, unsigned int n);
/*
 * The bytes that one heap serves. Each block counts with its tags, its rounding and its alignment.
 * The largest block counts twice, because Half-Fit can overlook a hole of up to twice a request.
 */
u64 heap_burst(const struct proposal *proposal);

#endif /* _HFSIM_BURST_H */
