/* SPDX-License-Identifier: GPL-2.0-only */
/* How large a region a workload needs. docs/proofs.md has the proofs. */
#ifndef _HALFFIT_SIZE_H
#define _HALFFIT_SIZE_H

#include "halffit.h"

/* Each band at least doubles the size, and no block reaches HF_MAX_REGION. */
#define HF_MAX_BANDS	32

/* A range of requests that all get a slot of one size, in a heap of their own. */
struct hf_band {
	size_t min_size;
	size_t max_size;
	size_t region;
};

/*
 * @extra is what the pool adds to each request. Each of these gives a region
 * size, or 0 if the workload is invalid or needs more than HF_MAX_REGION.
 */
size_t hf_size_plain(const struct hf_workload *load, size_t extra);
size_t hf_size_bands(const struct hf_workload *load, size_t extra,
		     struct hf_band *bands, unsigned int *nr_bands);

#endif /* _HALFFIT_SIZE_H */
