// SPDX-License-Identifier: GPL-2.0-only
/* The proven sizes, against exhaustive search, the patterns and the formula. */
#include <math.h>
#include <stdio.h>

#include "explore.h"
#include "halffit_size.h"
#include "patterns.h"
#include "policy.h"

static struct hf_workload load;
static size_t slot;	/* if not 0, every request is rounded up to this */
static bool failed;

/* The adversary pays as little as it can for a block. */
static size_t price(size_t usable)
{
	return max(load.min_size, slot || usable < 16 ? 0 : usable - 15);
}

static void visit(struct world *w)
{
	size_t live = 0, size;
	unsigned int i;
	void *ptr;

	for (i = 0; i < w->nr_live; i++) {
		live += price(hf_usable(w->live[i]));
		require(!hf_heap_free(&w->heap, hf_payload(w->heap.base, w->live[i].at)));
		explore_next(w);
	}
	for (size = load.min_size; size <= load.max_size && live + size <= load.live_bytes;
	     size = hf_block_bytes(size) - HF_TAG_BYTES + 1) {
		failed |= !hf_heap_alloc(&w->heap, slot ?: size, &ptr);
		explore_next(w);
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
	size_t bound = hf_size_plain(&workload, 0), states = 0, fails = bound, ignored = 0;

	load = workload;
	slot = 0;
	require(!can_fail(bound, &states));
	while (!can_fail(fails -= 16, &ignored))
		;
	printf("plain, %zu live, %zu to %zu: %zu states in %zu bytes, none fails; %zu bytes can\n",
	       load.live_bytes, load.min_size, load.max_size, states, bound, fails);
}

/* Bands share nothing, so each is searched alone with all of the live bytes. */
static void search_bands(struct hf_workload workload)
{
	size_t total, states = 0, ignored = 0, next = workload.min_size;
	struct hf_band bands[HF_MAX_BANDS];
	unsigned int n, nr;

	total = hf_size_bands(&workload, 0, bands, &nr);
	for (n = 0; n < nr; n++) {
		require(bands[n].min_size == next);
		next = bands[n].max_size + 1;
		load = (struct hf_workload){ workload.live_bytes, bands[n].min_size, next - 1 };
		slot = bands[n].max_size;
		require(!can_fail(bands[n].region, &states));
		require(can_fail(bands[n].region - 16, &ignored));
	}
	require(next == workload.max_size + 1);
	printf("guaranteed, %zu live, %zu to %zu: %zu states in %zu bytes, none fails\n",
	       workload.live_bytes, workload.min_size, workload.max_size, states, total);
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
	size_t plain = hf_size_plain(&workload, 0), i;
	unsigned int nr;

	for (i = 0; i < ARRAY_SIZE(patterns); i++) {
		struct trace trace = { };

		patterns[i](&trace, &workload);
		require(trace.peak <= workload.live_bytes);
		require(trace.workload.min_size >= workload.min_size);
		require(trace.workload.max_size <= workload.max_size);
		trace.workload = workload;
		require(replay(&halffit, &trace, plain).served);
		require(replay(&halffit_guaranteed, &trace,
			       hf_size_bands(&workload, 0, NULL, &nr)).served);
		if (patterns[i] == pattern_wide_pins)
			require_tight(&trace, plain);
		trace_destroy(&trace);
	}
}

static void check_formula(size_t m, size_t least, size_t most)
{
	double doublings = ceil(log2((double)most / least));
	double promised = 2.0 * m * (1 + doublings) + 16.0 * m / least + 65536;
	unsigned int nr;
	size_t size = hf_size_bands(&(struct hf_workload){ m, least, most }, 0, NULL, &nr);

	require(size && size <= promised && nr <= HF_MAX_BANDS);
}

int main(void)
{
	size_t least, most;

	search_plain((struct hf_workload){ 48, 8, 24 });
	search_plain((struct hf_workload){ 56, 8, 40 });
	search_plain((struct hf_workload){ 110, 24, 72 });
	search_bands((struct hf_workload){ 72, 8, 56 });
	search_bands((struct hf_workload){ 200, 25, 150 });

	run_patterns((struct hf_workload){ 61440, 8, 4096 });
	run_patterns((struct hf_workload){ 1 << 20, 64, 1500 });
	run_patterns((struct hf_workload){ 1 << 20, 100, 16384 });
	run_patterns((struct hf_workload){ 20000, 1, 128 });

	for (least = 1; least <= 300; least++)
		for (most = least; most <= 1 << 26; most += most < 3000 ? 1 : most / 16)
			check_formula(1 << 26, least, most);
	return 0;
}
