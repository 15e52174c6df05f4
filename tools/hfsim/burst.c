// SPDX-License-Identifier: GPL-2.0-only
#include "burst.h"
#include "heap/step.h"

u64 class_burst(const struct proposal *proposal, unsigned int n)
{
	const struct declaration *declared = &proposal->declared;

	if (!proposal->max_bytes)
		return 0;
	return hf_class_supply(&declared->class[n], false, declared->reserve_percent).reserve;
}

u64 heap_burst(const struct proposal *proposal)
{
	const struct declaration *declared = &proposal->declared;

	if (!proposal->max_bytes || !declared->heap_bytes)
		return 0;
	return hf_heap_supply(bytes_per_heap(declared), declared->reserve_percent).reserve;
}
