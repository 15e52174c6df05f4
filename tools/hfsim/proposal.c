// SPDX-License-Identifier: GPL-2.0-only
#include "policy.h"
#include "proposal.h"

static struct outcome run(const struct trace *trace, const struct declaration *declared,
			  unsigned int copies)
{
	struct trace load = *trace;

	load.kind.classes = declared;
	load.kind.copies = copies;
	return replay(&halffit_growing, &load, 0);
}

static bool stays_as_it_starts(const struct trace *trace, const struct declaration *declared)
{
	struct outcome outcome = run(trace, declared, 1);

	return outcome.served && outcome.regions == 1;
}

/* The margin serves as the reserve. The module would read a reserve_percent of 0 as 50. */
static unsigned int reserve_for(u64 margin)
{
	return max(100 * margin / (100 + margin), 1);
}

static struct proposal price(const struct trace *trace, struct declaration declared, bool grows)
{
	struct proposal proposal = { .declared = declared };

	proposal.start = hf_classes_layout(declared.class, declared.nr, trace->kind.debug).bytes +
			 declared.heap_bytes;
	if (!grows)
		return proposal;
	proposal.twice = run(trace, &declared, 2).region_bytes;
	proposal.tenfold = run(trace, &declared, 10).region_bytes;
	/* The next power of two is less than twice what ten times the load needs. */
	proposal.max_bytes = 2ULL << __fls(proposal.tenfold - 1);
	return proposal;
}

/* If the margin is so small that the capture itself would use the reserve, the pool is fixed. */
struct proposal propose_classes(const struct trace *trace, struct declaration classes, u64 margin,
				bool fixed)
{
	classes.reserve_percent = reserve_for(margin);
	return price(trace, classes, !fixed && stays_as_it_starts(trace, &classes));
}

struct proposal propose_heaps(const struct trace *trace, u64 least, u64 margin, bool fixed)
{
	struct declaration heaps = {
		.heap_bytes = least,
		.cpus = trace->kind.cpus,
		.reserve_percent = reserve_for(margin),
	};

	if (fixed)
		return price(trace, heaps, false);
	while (!stays_as_it_starts(trace, &heaps)) {
		heaps.heap_bytes += ALIGN(heaps.heap_bytes / 50, PAGE);
		if (heaps.heap_bytes > HF_MAX_REGION) {
			heaps.heap_bytes = least;
			return price(trace, heaps, false);
		}
	}
	return price(trace, heaps, true);
}

u64 grown_plain_pool(const struct trace *trace, u64 bytes)
{
	return run(trace, &(struct declaration){ .heap_bytes = bytes }, 1).region_bytes;
}
