/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _HALFFIT_PLAN_H
#define _HALFFIT_PLAN_H

#include "../heap/size.h"

/* How a region is cut into arenas: the classes, and then the heaps. */
struct hf_plan {
	size_t size;
	size_t first_rack;	/* offsets in the region */
	size_t first_heap;
	size_t heap_size;	/* of each */
	unsigned int nr_heaps;
	unsigned int nr_classes;
	struct hf_class classes[HF_MAX_CLASSES];
};

/* Fill in a zeroed plan, or log what is wrong with @params. */
int hf_plan(const struct hf_pool_params *params, struct hf_plan *plan);

#endif /* _HALFFIT_PLAN_H */
