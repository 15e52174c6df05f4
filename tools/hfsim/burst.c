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

bool outruns_reserve(const struct proposal *proposal, const struct rises *rises)
{
	unsigned int n;

	if (!rises->known || !proposal->max_bytes)
		return false;
	for (n = 0; n < proposal->declared.nr; n++)
		if (rises->slots[n] > class_burst(proposal, n))
			return true;
	return rises->heap_bytes > heap_burst(proposal);
}

void warn_of_rises(const struct proposal *proposal, const struct rises *rises)
{
	const struct declaration *declared = &proposal->declared;
	unsigned int n;

	if (!outruns_reserve(proposal, rises))
		return;
	for (n = 0; n < declared->nr; n++)
		if (rises->slots[n] > class_burst(proposal, n))
			note("warning: class %zu rose by %llu %s within %u ms; its reserve is %llu",
			     declared->class[n].size, rises->slots[n],
			     rises->slots[n] == 1 ? "slot" : "slots", RISE_MS,
			     class_burst(proposal, n));
	if (!declared->nr)
		note("warning: %s rose by %llu bytes within %u ms; its reserve is %llu",
		     declared->cpus ? "one CPU's heap" : "the pool's use", rises->heap_bytes,
		     RISE_MS, heap_burst(proposal));
	note("the pool serves the capture, but at a higher load such a rise can get NULL %s: %s",
	     declared->nr ? "once the spare room is full" : "before a region arrives",
	     declared->nr ? "raise --margin (100 covers every captured rise)" : "raise --margin");
}
