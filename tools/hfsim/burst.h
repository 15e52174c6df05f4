/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The burst that a proposed pool serves before growth must run. Growth restores each reserve, so
 * the reserve is what is free at the worst moment: just before a call passes the watermark.
 */
#ifndef _HFSIM_BURST_H
#define _HFSIM_BURST_H

#include "proposal.h"
#include "rise.h"

/* A pool that does not grow keeps no reserve, so its bursts are 0. */

/* The number of requests that class @n serves. */
u64 class_burst(const struct proposal *proposal, unsigned int n);
/*
 * The bytes that one heap serves. Each block counts with its tags, its rounding and its alignment.
 * The largest block counts twice, because Half-Fit can overlook a hole of up to twice a request.
 */
u64 heap_burst(const struct proposal *proposal);

/* Whether a captured rise exceeds its reserve. A pool that does not grow depends on no rate. */
bool outruns_reserve(const struct proposal *proposal, const struct rises *rises);
/* Say on standard error which rises do, and what helps. */
void warn_of_rises(const struct proposal *proposal, const struct rises *rises);

#endif /* _HFSIM_BURST_H */
