// SPDX-License-Identifier: GPL-2.0-only
/* The proven sizes, against exhaustive search, the patterns and the formula. */
#include <math.h>
#include <stdio.h>

#include "explore.h"
#include "heap/size.h"
#include "patterns.h"
#include "policy.h"

static struct hf_workload load;
static bool failed;

/* The adversary pays as little as it can for a block, however it got it. */
static size_t price(size_t usable)
{
	return max(load.min_size, usable < 16 ? 0 : usable - 15);
}

/* An aligned request counts as its size and its alignment. */
static void ask(struct world *w, size_t live, size_t size, size_t align)
{
	size_t counts = max(size + (align > 16 ? align : 0), load.min_size);

	if (counts > load.max_size || live + counts > load.live_bytes)
		return;
	failed |= !take(&w->heap, align > 16 ? size : counts, align);
	explore_next(w);
}

static void visit(struct world *w)
{
	size_t live = 0, size, align, usable;
	unsigned int i;

	for (i = 0; i < w->nr_live; i++) {
		live += price(hf_usable(w->live[i]));
		require(give(&w->heap, payload(w, w->live[i])));
		explore_next(w);
	}
	for (size = 1; size <= load.max_size; size = hf_block_bytes(size) - HF_TAG_BYTES + 1) {
		for (align = 16; align < max(load.max_size, 17); align *= 2)
			ask(w, live, size, align);
		/* A block may be trimmed to any size. A move is a request and a free. */
		for (i = 0; i < w->nr_live; i++) {
			usable = hf_usable(w->live[i]);
			if (size <= usable || live + size <= load.live_bytes) {
				resize(&w->heap, payload(w, w->live[i]), size);
				explore_next(w);
			}
		}
	}
}

static bool can_fail(size_t region, size_t *states)
{
	failed = false;
	*states += explore(region, visit);
	return failed;
}

static void search_plain(struct hf_workload workload)
{
	size_t bound = hf_size_plain(&workload, false), states = 0, fails = bound, ignored = 0;

	load = workload;
	require(!can_fail(bound, &states));
	while (!can_fail(fails -= 16, &ignored))
		;
	printf("plain, %zu live, %zu to %zu: %zu states in %zu bytes, none fails; %zu bytes can\n",
	       load.live_bytes, load.min_size, load.max_size, states, bound, fails);
}

static void require_tight(const struct trace *trace, size_t bound)
{
	const struct hf_workload *w = &trace->workload;
	size_t fails = largest_failure(&halffit, trace).size;

	printf("plain, %zu live, %zu to %zu: the bound is %zu bytes, and wide pins fail in %zu\n",
	       w->live_bytes, w->min_size, w->max_size, bound, fails);
	require(fails > bound / 2 && fails < bound);
}

static void run_patterns(struct hf_workload workload)
{
	void (*const patterns[])(struct trace *, const struct hf_workload *) = {
		pattern_growing, pattern_doubling, pattern_pins, pattern_wide_pins,
	};
	size_t plain = hf_size_plain(&workload, false), i;

	for (i = 0; i < ARRAY_SIZE(patterns); i++) {
		struct trace trace = { };

		patterns[i](&trace, &workload);
		require(trace.peak <= workload.live_bytes);
		require(trace.workload.min_size >= workload.min_size);
		require(trace.workload.max_size <= workload.max_size);
		trace.workload = workload;
		require(replay(&halffit, &trace, plain).served);
		require(replay(&halffit_guaranteed, &trace, 0).served);
		if (patterns[i] == pattern_wide_pins)
			require_tight(&trace, plain);
		trace_destroy(&trace);
	}
}

/* What halffit 1.0 asked for, which drivers may have as their .size. */
static size_t released_size(const struct hf_workload *w, size_t extra)
{
	size_t quarters, size, slot, total, best = SIZE_MAX;

	for (quarters = 8; quarters <= 16; quarters++) {
		for (total = 0, size = w->min_size; size <= w->max_size; size = slot - 7 - extra) {
			slot = hf_block_bytes(min(size * quarters / 4, w->max_size) + extra);
			total += w->live_bytes / size * slot + 32;
		}
		best = min(best, total);
	}
	return best;
}

static void check_workload(struct hf_workload w, bool debug)
{
	double doublings = ceil(log2((double)w.max_size / w.min_size)), m = w.live_bytes;
	size_t size = guaranteed_size(&w, debug), least = w.min_size;
	struct hf_class classes[HF_MAX_CLASSES];
	unsigned int n, nr = hf_classes_for(&w, debug, classes);

	/* Each size has a class, and one request more than its count would pass the live bytes. */
	for (n = 0; n < nr; least = classes[n++].size + 1)
		require(classes[n].size >= least && (classes[n].count + 1) * least > w.live_bytes);
	require(least == w.max_size + 1);
	require(size && size <= released_size(&w, hf_debug_bytes(debug)));
	require(debug || size <= 2 * m * (1 + doublings) + 15 * m / w.min_size + 15);
}

int main(void)
{
	size_t least, most;

	search_plain((struct hf_workload){ 48, 8, 24 });
	search_plain((struct hf_workload){ 96, 24, 72 });
	search_plain((struct hf_workload){ 192, 64, 64 });
	search_plain((struct hf_workload){ 208, 104, 104 });

	run_patterns((struct hf_workload){ 61440, 8, 4096 });
	run_patterns((struct hf_workload){ 1 << 20, 64, 1500 });
	run_patterns((struct hf_workload){ 1 << 20, 100, 16384 });
	run_patterns((struct hf_workload){ 20000, 1, 128 });

	for (least = 1; least <= 300; least++) {
		for (most = least; most <= 1 << 26; most += most < 3000 ? 1 : most / 16) {
			struct hf_workload w = { most % 2 ? 1 << 26 : 3 * most, least, most };

			check_workload(w, most % 3 == 0);
		}
	}
	return 0;
}
