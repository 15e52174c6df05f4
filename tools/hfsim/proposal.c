// SPDX-License-Identifier: GPL-2.0-only
#include "policy.h"
#include "proposal.h"

/* max_bytes costs nothing until it is reached, so it leaves room for a count that is raised. */
#define LEAST_LIMIT	(64ULL << 20)
#define LIMIT_RATIO	32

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

/* The margin is the reserve. To the module, 0 means half. */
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
	proposal.max_bytes = LEAST_LIMIT;
	while (proposal.max_bytes < max(LIMIT_RATIO * proposal.start, proposal.tenfold))
		proposal.max_bytes *= 2;
	return proposal;
}

/* With next to no margin, the least reserve would make a large class grow. Then none may. */
struct proposal propose_classes(const struct trace *trace, struct declaration classes, u64 margin)
{
	classes.reserve_percent = reserve_for(margin);
	return price(trace, classes, stays_as_it_starts(trace, &classes));
}

struct proposal propose_heaps(const struct trace *trace, u64 least, u64 margin)
{
	struct declaration heaps = {
		.heap_bytes = least,
		.cpus = trace->kind.cpus,
		.reserve_percent = reserve_for(margin),
	};

	while (!stays_as_it_starts(trace, &heaps)) {
		heaps.heap_bytes += ALIGN(heaps.heap_bytes / 50, PAGE);
		if (heaps.heap_bytes > HF_MAX_REGION) {
			heaps.heap_bytes = least;
			return price(trace, heaps, false);
		}
	}
	return price(trace, heaps, true);
}
