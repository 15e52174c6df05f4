// SPDX-License-Identifier: GPL-2.0-only
/* How large a pool of each kind must be for a trace. */
#include <stdlib.h>

#include "commands.h"
#include "declare.h"
#include "explain.h"
#include "heap/heap.h"
#include "output.h"
#include "paste.h"
#include "policy.h"

/* Whole pages, and replayed: a larger pool is not bound to serve the trace. */
static u64 recommend(const struct trace *trace, u64 smallest, u64 margin)
{
	u64 size = ALIGN(with_margin(smallest, margin), PAGE);

	while (size < HF_MAX_REGION && !replay(&halffit, trace, size).served)
		size += ALIGN(size / 100, PAGE);
	if (size < HF_MAX_REGION)
		return size;
	note("warning: with that margin the pool would pass the largest size");
	return smallest;
}

static u64 proven_size(const struct trace *trace)
{
	u64 size = hf_size_plain(&trace->workload, trace->kind.debug);

	return trace->kind.cpus ? hf_size_per_cpu(size, trace->kind.cpus, CACHE_LINE) : size;
}

static void out_classes(const struct options *options, const struct declaration *declaration)
{
	char *source = paste(&options->capture, declaration);
	const struct hf_class *class, *end = declaration->class + declaration->nr;

	if (options->json) {
		out_text("declaration", source);
		out_table("classes");
		for (class = declaration->class; class < end; class++) {
			out_count("size", class->size);
			out_count("count", class->count);
			out_count("align", class->align);
			out_end_row();
		}
	} else {
		printf("\n%s", source);
	}
	free(source);
}

static double borrow_percent(struct outcome outcome)
{
	return 100.0 * outcome.borrowed / outcome.requests;
}

/* The last line is to be pasted too. */
static void print_advice(const struct capture *capture, u64 size)
{
	struct kind kind = capture->trace.kind;

	putchar('\n');
	if (capture_flaw(capture))
		printf(kind.cpus ? "/* %s */\n" : "# %s\n", capture_flaw(capture));
	if (kind.cpus)
		printf(".flags = HF_POOL_PERCPU%s, .size = %llu\n",
		       kind.debug ? " | HF_POOL_DEBUG" : "", size);
	else
		printf("%spool_size=%lluK\n", kind.debug ? "debug=1 " : "", (size + 1023) / 1024);
}

static void check_cpus(const struct capture *capture, unsigned int cpus)
{
	if (cpus && !capture->cpus)
		note("warning: the capture has no CPU column, so one CPU makes every call");
	else if (cpus && capture->cpus > cpus)
		note("warning: the capture has CPU %u, so some CPUs share one of the %u arenas",
		     capture->cpus - 1, cpus);
}

void cmd_size(const struct options *options)
{
	static const char *const kinds[] = { "plain", "debug", "percpu", "percpu-debug" };
	const struct trace *trace = &options->capture.trace;
	const struct hf_workload *load = &trace->workload;
	struct outcome smallest = smallest_pool(&halffit, trace);
	struct declaration declaration = declare(trace, options->classes);
	bool aligned = trace->max_align > HF_POOL_ALIGN;
	struct kind kind = trace->kind;
	struct outcome growing;
	u64 size, class_pool;

	if (!smallest.size)
		die("not even the largest pool, %luG, serves this trace", HF_MAX_REGION >> 30);
	check_cpus(&options->capture, kind.cpus);
	size = recommend(trace, smallest.size, options->margin);
	growing = smallest_growing_pool(trace);
	add_headroom(&declaration, trace, options->margin, options->spare);
	class_pool = declared_bytes(&declaration, kind.debug);
	if (aligned)
		note("aligned requests leave the trace without a workload: see docs/sizing.md");
	if (!class_pool)
		note("no classes serve this trace: %s", declaration.nr ?
		     "they would pass the largest size" : "it aligns to more than a page");

	out_begin(options->json);
	out_capture(&options->capture, options->json);
	out_word("pool_kind", kinds[2 * !!kind.cpus + kind.debug]);
	if (kind.cpus)
		out_count("cpus", kind.cpus);
	out_count("smallest_pool", smallest.size);
	out_flag("every_step_tried", smallest.exact);
	out_count("recommended_pool", size);
	out_real("margin_percent", 1, 100.0 * size / smallest.size - 100);
	if (kind.cpus) {
		out_real("borrow_percent", 1, borrow_percent(replay(&halffit, trace, size)));
		out_real("borrow_at_smallest", 1, borrow_percent(smallest));
	}
	out_size("growing_region", growing.size);
	out_size("growing_regions", growing.regions);
	out_size("growing_pool", growing.size * growing.regions);
	out_count("live_bytes", load->live_bytes);
	out_count("min_size", load->min_size);
	out_count("max_size", load->max_size);
	out_size("proven_plain_pool", aligned ? 0 : proven_size(trace));
	out_word("guaranteed_kind", kind.debug ? "guaranteed-debug" : "guaranteed");
	out_size("guaranteed_pool", aligned ? 0 : guaranteed_size(load, kind.debug));
	out_size("class_pool", class_pool);
	out_count("spare_room", declaration.spare_room);
	out_flag("too_small", capture_flaw(&options->capture));
	if (class_pool)
		out_classes(options, &declaration);
	out_end();

	if (!options->json)
		print_advice(&options->capture, size);
}

void cmd_verify(const struct options *options)
{
	const struct trace *first = &options->capture.trace;
	struct declaration declaration = declare(first, options->classes);
	struct trace next = options->next.trace;
	struct outcome needed;

	add_headroom(&declaration, first, options->margin, options->spare);
	if (!declared_size(&declaration, first->kind.debug))
		die("no classes serve the first trace: \"hfsim size\" says why");
	next.kind.classes = &declaration;
	needed = smallest_spare_room(&next);

	out_begin(options->json);
	out_count("peak_live_bytes", first->peak);
	out_count("next_peak_live_bytes", next.peak);
	out_count("spare_room", declaration.spare_room);
	out_flag("served", replay(&halffit_guaranteed, &next, declaration.spare_room).served);
	(needed.served ? out_count : out_size)("spare_room_needed", needed.size);
	out_end();
}
