// SPDX-License-Identifier: GPL-2.0-only
/* The commands that read a trace. */
#include "commands.h"
#include "halffit_heap.h"
#include "halffit_size.h"
#include "output.h"
#include "policy.h"

#define PAGE	4096

static void out_capture(const struct options *options)
{
	const struct capture *capture = &options->capture;
	u64 skipped = 0;
	enum skip why;
	char key[32];

	out_count("events", capture->trace.nr_ops);
	for (why = 0; why < NR_SKIPS; why++) {
		skipped += capture->skipped[why].count;
		snprintf(key, sizeof(key), "skipped_%s", skip_reasons[why].key);
		if (options->json)
			out_count(key, capture->skipped[why].count);
	}
	out_count("skipped", skipped);
	if (options->json) {
		out_count("allocated_twice", capture->allocated_twice.count);
		out_count("lost_events", capture->lost_events ?: capture->losses.count);
	}
	out_count("peak_live_bytes", capture->trace.peak);
}

/* Whole pages, and replayed: a larger pool is not bound to serve the trace. */
static u64 recommend(const struct trace *trace, u64 smallest, u64 margin)
{
	u64 size = ALIGN(smallest + (smallest * margin + 99) / 100, PAGE);

	while (size < HF_MAX_REGION && !replay(&halffit, trace, size).served)
		size += ALIGN(size / 100, PAGE);
	if (size < HF_MAX_REGION)
		return size;
	note("warning: with that margin the pool would pass the largest size");
	return smallest;
}

void cmd_size(const struct options *options)
{
	const struct trace *trace = &options->capture.trace;
	const struct hf_workload *load = &trace->workload;
	struct outcome smallest = smallest_pool(&halffit, trace);
	unsigned int nr_bands;
	u64 size;

	if (!smallest.size)
		die("not even the largest pool, %luG, serves this trace", HF_MAX_REGION >> 30);
	size = recommend(trace, smallest.size, options->margin);
	if (trace->aligned)
		note("aligned requests leave the trace without a proven size: see docs/sizing.md");

	out_begin(options->json);
	out_capture(options);
	out_count("smallest_pool", smallest.size);
	out_flag("every_step_tried", smallest.exact);
	out_count("recommended_pool", size);
	out_real("margin_percent", 1, 100.0 * size / smallest.size - 100);
	out_count("live_bytes", load->live_bytes);
	out_count("min_size", load->min_size);
	out_count("max_size", load->max_size);
	out_size("guaranteed_pool", trace->aligned ? 0 : hf_size_bands(load, 0, NULL, &nr_bands));
	out_size("proven_plain_pool", trace->aligned ? 0 : hf_size_plain(load, 0));
	out_end();
	if (!options->json)
		printf("\npool_size=%lluK\n", (size + 1023) / 1024);
}

void cmd_compare(const struct options *options)
{
	const struct trace *trace = &options->capture.trace;
	const struct policy *const *policy;

	out_begin(options->json);
	out_capture(options);
	out_table("policies");
	for (policy = policies; *policy; policy++) {
		struct outcome smallest = smallest_pool(*policy, trace);

		out_word("policy", (*policy)->name);
		out_size("smallest_pool", smallest.size);
		out_real("over_peak", 3, (double)smallest.size / trace->peak);
		out_count("longest_search", smallest.longest_search);
		out_flag("every_step_tried", smallest.exact);
		out_end_row();
	}
	out_end();
}

void cmd_convert(const struct options *options)
{
	const struct trace *trace = &options->capture.trace;
	const struct op *op;

	for (op = trace->ops; op < trace->ops + trace->nr_ops; op++) {
		printf("%c %u", "afr"[op->kind], op->slot);
		if (op->kind != OP_FREE)
			printf(" %llu", op->size);
		if (BIT(op->align_shift) > HF_POOL_ALIGN)
			printf(" %lu", BIT(op->align_shift));
		putchar('\n');
	}
}
