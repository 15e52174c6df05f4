// SPDX-License-Identifier: GPL-2.0-only
/* How large a pool of each kind must be for a trace. */
#include <stdlib.h>
#include <unistd.h>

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

static void out_classes(const struct declaration *declaration)
{
	const struct hf_class *class, *end = declaration->class + declaration->nr;

	out_table("classes");
	for (class = declaration->class; class < end; class++) {
		out_count("size", class->size);
		out_count("count", class->count);
		out_count("align", class->align);
		out_end_row();
	}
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

/* What "hfsim size" has found. */
struct sizes {
	struct outcome smallest;	/* plain or per-CPU pool */
	u64 recommended;		/* the same, with the margin */
	struct declaration classes;
	u64 class_pool;			/* 0 if no classes serve */
	struct proposal proposal;
	char *source;			/* of the proposal */
};

static void out_heap_figures(const struct trace *trace, const struct sizes *sizes)
{
	static const char *const kinds[] = { "plain", "debug", "percpu", "percpu-debug" };
	struct outcome growing = smallest_growing_pool(trace);
	struct kind kind = trace->kind;

	out_word("pool_kind", kinds[2 * !!kind.cpus + kind.debug]);
	if (kind.cpus)
		out_count("cpus", kind.cpus);
	out_count("smallest_pool", sizes->smallest.size);
	out_flag("every_step_tried", sizes->smallest.exact);
	out_count("recommended_pool", sizes->recommended);
	out_real("margin_percent", 1, 100.0 * sizes->recommended / sizes->smallest.size - 100);
	if (kind.cpus) {
		out_real("borrow_percent", 1,
			 borrow_percent(replay(&halffit, trace, sizes->recommended)));
		out_real("borrow_at_smallest", 1, borrow_percent(sizes->smallest));
	}
	out_size("growing_region", growing.size);
	out_size("growing_regions", growing.regions);
	out_size("growing_pool", growing.size * growing.regions);
}

static void out_workload_figures(const struct trace *trace)
{
	const struct hf_workload *load = &trace->workload;
	/* A workload covers no aligned requests. */
	bool aligned = trace->max_align > HF_POOL_ALIGN;

	out_count("live_bytes", load->live_bytes);
	out_count("min_size", load->min_size);
	out_count("max_size", load->max_size);
	out_size("proven_plain_pool", aligned ? 0 : proven_size(trace));
	out_word("guaranteed_kind", trace->kind.debug ? "guaranteed-debug" : "guaranteed");
	out_size("guaranteed_pool", aligned ? 0 : guaranteed_size(load, trace->kind.debug));
}

/* For scripts, and for --all. */
static void print_all(const struct options *options, const struct sizes *sizes)
{
	const struct capture *capture = &options->capture;

	out_begin(options->json);
	out_capture(capture, options->json);
	out_heap_figures(&capture->trace, sizes);
	out_workload_figures(&capture->trace);
	out_size("class_pool", sizes->class_pool);
	out_count("spare_room", sizes->classes.heap_bytes);
	out_flag("too_small", capture_flaw(capture));
	out_count("declared_pool", sizes->proposal.start);
	out_size("declared_pool_2x", sizes->proposal.twice);
	out_size("declared_pool_10x", sizes->proposal.tenfold);
	if (options->json) {
		out_text("declaration", sizes->source);
		if (sizes->class_pool)
			out_classes(&sizes->classes);
	}
	out_end();

	if (!options->json) {
		printf("\n%s", sizes->source);
		print_advice(capture, sizes->recommended);
	}
}

static void print_bytes(u64 bytes)
{
	if (bytes < 10 << 10)
		printf("%llu bytes", bytes);
	else if (bytes < 1 << 20)
		printf("%.0f KiB", bytes / 1024.0);
	else
		printf("%.1f MiB", bytes / 1048576.0);
}

static void print_cost(const char *when, u64 bytes, u64 live)
{
	printf("%s ", when);
	print_bytes(bytes);
	printf(", which is %.1f times the bytes in use.\n", (double)bytes / live);
}

/* For a reader: what was read, what the pool costs and promises, and the one thing to paste. */
static void print_answer(const struct capture *capture, const struct sizes *sizes)
{
	const struct proposal *proposal = &sizes->proposal;
	u64 peak = capture->trace.peak;

	printf("In %llu events, at most ", capture->events);
	print_bytes(peak);
	puts(" were in use at once.");
	print_cost("The pool below serves them with", proposal->start, peak);
	if (proposal->max_bytes) {
		print_cost("Under twice the load it grows to", proposal->twice, 2 * peak);
		print_cost("Under ten times the load it grows to", proposal->tenfold, 10 * peak);
	}
	printf("For other kinds of pool, add --all.\n\n%s", sizes->source);
}

void cmd_size(const struct options *options)
{
	const struct trace *trace = &options->capture.trace;
	struct sizes sizes = {
		.smallest = smallest_pool(&halffit, trace),
		.classes = declare(trace, options->classes),
	};

	if (!sizes.smallest.size)
		die("not even the largest pool, %luG, serves this trace", HF_MAX_REGION >> 30);
	check_cpus(&options->capture, trace->kind.cpus);
	sizes.recommended = recommend(trace, sizes.smallest.size, options->margin);
	add_headroom(&sizes.classes, trace, options->margin, options->spare);
	sizes.class_pool = declared_bytes(&sizes.classes, trace->kind.debug);
	if (!sizes.class_pool)
		note("no classes serve this trace, so the pool has none: %s", sizes.classes.nr ?
		     "they would pass the largest size" : "it aligns to more than a page");

	if (sizes.class_pool && !trace->kind.cpus)
		sizes.proposal = propose_classes(trace, sizes.classes, options->margin);
	else
		sizes.proposal = propose_heaps(trace, sizes.recommended, options->margin);
	sizes.source = paste(&options->capture, &sizes.proposal);

	if (options->json || options->all || !isatty(STDOUT_FILENO))
		print_all(options, &sizes);
	else
		print_answer(&options->capture, &sizes);
	free(sizes.source);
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
	out_count("spare_room", declaration.heap_bytes);
	out_flag("served", replay(&halffit_guaranteed, &next, declaration.heap_bytes).served);
	(needed.served ? out_count : out_size)("spare_room_needed", needed.size);
	out_end();
}
