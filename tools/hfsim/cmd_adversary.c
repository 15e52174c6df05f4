// SPDX-License-Identifier: GPL-2.0-only
/* The largest pool in which each pattern makes each policy fail, beside its bound. */
#include <math.h>

#include "commands.h"
#include "heap/heap.h"
#include "heap/size.h"
#include "output.h"
#include "patterns.h"
#include "policy.h"

#define MIN_SIZE	8
#define PIN_MAX_SIZE	4096

static const struct pattern {
	const char *name;
	void (*build)(struct trace *trace, const struct hf_workload *load);
	u64 max_size;	/* 0: the live bytes */
} patterns[] = {
	{ "hasan-growing", pattern_growing, 0 },
	{ "hasan-doubling", pattern_doubling, 0 },
	{ "pins", pattern_pins, PIN_MAX_SIZE },
	{ "wide-pins", pattern_wide_pins, PIN_MAX_SIZE },
};

/* Ours are proven. Hasan's, for first fit and segregated storage, are for blocks. */
static u64 bound(const struct policy *policy, const struct hf_workload *load)
{
	double live = load->live_bytes, least = hf_block_bytes(load->min_size);

	if (policy == &halffit || policy == &paper_half_fit)
		return hf_size_plain(load, false);
	if (policy == &halffit_guaranteed)
		return guaranteed_size(load, false);
	if (policy == &first_fit)
		return live * (log2(live / least) + 1) / 2;
	if (policy == &segregated)
		return live * (log2(load->max_size / least) + 1);
	return 0;
}

static void out_outcome(const char *pattern, const struct policy *policy,
			const struct hf_workload *load, u64 size)
{
	out_word("pattern", pattern);
	out_word("policy", policy->name);
	out_count("max_size", load->max_size);
	out_size("fails_in", size);
	out_real("over_live", 1, (double)size / load->live_bytes);
	out_size("known_bound", bound(policy, load));
	out_end_row();
}

void cmd_adversary(const struct options *options)
{
	const struct policy *const *policy;
	const struct pattern *pattern;

	out_begin(options->json);
	out_count("live_bytes", options->live);
	out_count("min_size", MIN_SIZE);
	out_table("runs");
	for (pattern = patterns; pattern < patterns + ARRAY_SIZE(patterns); pattern++) {
		struct hf_workload load = {
			options->live, MIN_SIZE, pattern->max_size ?: options->live
		};
		struct trace trace = { };
		struct outcome promised;

		pattern->build(&trace, &load);
		trace.workload = load;
		/* This one has only one size: its bound. */
		promised = replay(&halffit_guaranteed, &trace, 0);
		out_outcome(pattern->name, &halffit_guaranteed, &load,
			    promised.served ? 0 : bound(&halffit_guaranteed, &load));
		for (policy = policies; *policy; policy++)
			out_outcome(pattern->name, *policy, &load,
				    largest_failure(*policy, &trace).size);
		trace_destroy(&trace);
	}
	out_end();
}
