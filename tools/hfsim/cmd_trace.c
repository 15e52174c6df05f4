// SPDX-License-Identifier: GPL-2.0-only
/* A trace under other policies, and in the short form. */
#include "commands.h"
#include "explain.h"
#include "output.h"
#include "policy.h"

#define PROGRESS_OPS	100000

void cmd_compare(const struct options *options)
{
	const struct trace *trace = &options->capture.trace;
	const struct policy *const *policy;

	out_begin(options->json);
	out_capture(&options->capture, options->json);
	out_table("policies");
	for (policy = policies; *policy; policy++) {
		struct outcome smallest;

		if (options->policies && !(options->policies & BIT(policy - policies)))
			continue;
		if (trace->nr_ops > PROGRESS_OPS)
			note("sizing %s%s", (*policy)->name,
			     options->policies ? "" : " (--policy chooses fewer)");
		smallest = smallest_pool(*policy, trace);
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
			printf(" %llu", (u64)op->size);
		if (BIT(op->align_shift) > HF_POOL_ALIGN)
			printf(" %lu", BIT(op->align_shift));
		putchar('\n');
	}
}
