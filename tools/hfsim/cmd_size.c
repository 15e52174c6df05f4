// SPDX-License-Identifier: GPL-2.0-only
/* How large a pool of each kind must be for a trace. */
#include <stdlib.h>
#include <unistd.h>

#include "burst.h"
#include "commands.h"
#include "declare.h"
#include "explain.h"
#include "heap/heap.h"
#include "output.h"
#include "paste.h"
#include "policy.h"

/* The result is whole pages, and is replayed: a larger pool can fail where a smaller works. */
static u64 recommend(const struct trace *trace, u64 smallest, u64 margin)
{
	u64 size = ALIGN(with_margin(smallest, margin), PAGE);

	while (size < HF_MAX_REGION && !replay(&halffit, trace, size).served)
		size += ALIGN(size / 100, PAGE);
	if (size < HF_MAX_REGION)
		return size;
	note("warning: the margin is left out, because the pool would exceed the largest region");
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

static void out_bursts(const struct proposal *proposal)
{
	unsigned int n;

	out_table("class_bursts");
	for (n = 0; n < proposal->declared.nr; n++) {
		out_count("size", proposal->declared.class[n].size);
		out_count("requests", class_burst(proposal, n));
		out_end_row();
	}
}

static void out_class_rises(const struct declaration *declared, const struct rises *rises)
{
	unsigned int n;

	out_table("class_rises");
	for (n = 0; n < declared->nr; n++) {
		out_count("size", declared->class[n].size);
		out_count("slots", rises->slots[n]);
		out_end_row();
	}
}

static double borrow_percent(struct outcome outcome)
{
	return 100.0 * outcome.borrowed / outcome.requests;
}

/* The parameters of a plain or per-CPU pool that does not grow. */
static void print_advice(const struct capture *capture, u64 size)
{
	struct kind kind = capture->trace.kind;

	printf("\n# The C ends here: do not paste what follows.\n");
	printf("# recommended_pool, as parameters of %s:\n",
	       kind.cpus ? "a per-CPU pool that does not grow" : "halffit.ko for its default pool");
	if (capture_flaw(capture))
		printf("# %s\n", capture_flaw(capture));
	if (kind.cpus)
		printf(".flags = HF_POOL_PERCPU%s, .size = %llu\n",
		       kind.debug ? " | HF_POOL_DEBUG" : "", size);
	else
		printf("%spool_size=%lluK\n", kind.debug ? "debug=1 " : "", (size + 1023) / 1024);
}

static void check_cpus(const struct capture *capture, unsigned int cpus)
{
	if (cpus && !capture->cpus)
		note("warning: the capture has no CPU column, so %s",
		     "hfsim assumes that one CPU makes every call");
	else if (cpus && capture->cpus > cpus)
		note("warning: the capture has CPU %u, so some CPUs share one of the %u heaps",
		     capture->cpus - 1, cpus);
}

/* What "hfsim size" has found. */
struct sizes {
	struct outcome smallest;	/* plain or per-CPU pool */
	u64 recommended;		/* the same, with the margin */
	struct declaration classes;
	u64 class_pool;			/* 0 if no classes serve */
	struct proposal proposal;
	struct rises rises;		/* of the proposal's classes or heaps */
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
	out_count("grown_from_64k", grown_plain_pool(trace, 64 << 10));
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

static void out_rise_figures(const struct sizes *sizes)
{
	if (sizes->rises.known && !sizes->proposal.declared.nr)
		out_count("heap_rise_bytes", sizes->rises.heap_bytes);
	else
		out_unknown("heap_rise_bytes");
	if (sizes->rises.known)
		out_flag("outruns_reserve", outruns_reserve(&sizes->proposal, &sizes->rises));
	else
		out_unknown("outruns_reserve");
}

/* For scripts, and for --all. */
static void print_all(const struct options *options, const struct sizes *sizes)
{
	const struct capture *capture = &options->capture;

	out_begin(options->json);
	out_capture(capture, options->json);
	out_count("page_size", PAGE);
	out_heap_figures(&capture->trace, sizes);
	out_workload_figures(&capture->trace);
	out_size("class_pool", sizes->class_pool);
	out_count("spare_room", sizes->classes.heap_bytes);
	out_flag("too_small", capture_flaw(capture));
	out_count("declared_pool", sizes->proposal.start);
	out_size("declared_pool_2x", sizes->proposal.twice);
	out_size("declared_pool_10x", sizes->proposal.tenfold);
	out_size("max_bytes", sizes->proposal.max_bytes);
	out_count("heap_burst_bytes", heap_burst(&sizes->proposal));
	out_rise_figures(sizes);
	if (options->json) {
		out_text("declaration", sizes->source);
		if (sizes->class_pool)
			out_classes(&sizes->classes);
		if (sizes->proposal.declared.nr)
			out_bursts(&sizes->proposal);
		if (sizes->proposal.declared.nr && sizes->rises.known)
			out_class_rises(&sizes->proposal.declared, &sizes->rises);
	}
	out_end();

	/* Scripts take the parameters from the last line. */
	if (!options->json) {
		printf("\n%s", sizes->source);
		print_advice(capture, sizes->recommended);
	}
}

static void print_class_bursts(const struct proposal *proposal)
{
	u64 least = UINT64_MAX, most = 0;
	unsigned int n;

	for (n = 0; n < proposal->declared.nr; n++) {
		least = min(least, class_burst(proposal, n));
		most = max(most, class_burst(proposal, n));
	}
	printf("At any load, each class serves a burst of ");
	if (least != most)
		printf("%llu to ", least);
	printf("%llu request%s before growth must run.\n", most, most == 1 ? "" : "s");
}

static void print_burst(const struct proposal *proposal, u64 margin)
{
	const struct declaration *declared = &proposal->declared;

	if (declared->nr)
		printf("Without growing, each class holds its captured peak and %llu%% more.\n",
		       margin);
	if (!proposal->max_bytes) {
		puts("The pool does not grow. For more headroom, raise --margin.");
		return;
	}
	if (declared->nr)
		print_class_bursts(proposal);
	else
		printf("At any load, %s serves a burst of %llu bytes before growth must run.\n",
		       declared->cpus ? "each CPU's heap" : "the pool", heap_burst(proposal));
	puts("For a larger burst, raise --margin: --margin N reserves about N% of the peak.");
}

/* For a terminal: what was read, what the pool costs and serves, and the declaration to paste. */
static void print_answer(const struct options *options, const struct sizes *sizes)
{
	const struct capture *capture = &options->capture;
	const struct proposal *proposal = &sizes->proposal;
	u64 peak = capture->trace.peak;

	printf("The capture has %llu event%s, with a peak of %s in use.\n", capture->events,
	       capture->events == 1 ? "" : "s", readable_bytes(peak).text);
	printf("The pool below starts with %s, which is %.1f times that peak.\n",
	       readable_bytes(proposal->start).text, (double)proposal->start / peak);
	print_burst(proposal, options->margin);
	if (proposal->max_bytes)
		printf("If growth keeps up, twice the load takes %s, and ten times takes %s.\n",
		       readable_bytes(proposal->twice).text,
		       readable_bytes(proposal->tenfold).text);
	printf("For the sizes of other kinds of pool, add --all.\n\n%s", sizes->source);
}

void cmd_size(const struct options *options)
{
	const struct trace *trace = &options->capture.trace;
	struct sizes sizes = {
		.smallest = smallest_pool(&halffit, trace),
		.classes = declare(trace, options->classes),
	};

	if (!sizes.smallest.size)
		die("this trace needs more than the largest region, which is %lu GiB",
		    HF_MAX_REGION >> 30);
	check_cpus(&options->capture, trace->kind.cpus);
	sizes.recommended = recommend(trace, sizes.smallest.size, options->margin);
	add_headroom(&sizes.classes, trace, options->margin, options->spare);
	sizes.class_pool = declared_bytes(&sizes.classes, trace->kind.debug);
	if (!sizes.class_pool)
		note("no classes serve this trace, so the pool has none: %s", sizes.classes.nr ?
		     "the classes would exceed the largest region" :
		     "a request is aligned to more than a page");

	if (sizes.class_pool && !trace->kind.cpus)
		sizes.proposal = propose_classes(trace, sizes.classes, options->margin,
						 options->fixed);
	else
		sizes.proposal = propose_heaps(trace, sizes.recommended, options->margin,
					       options->fixed);
	sizes.source = paste(&options->capture, &sizes.proposal);
	sizes.rises = find_rises(trace, &sizes.proposal.declared);
	warn_of_rises(&sizes.proposal, &sizes.rises);
	if (options->capture.has_ticks && sizes.proposal.max_bytes)
		note("the capture's clock does not count seconds, so its rate is not checked: %s",
		     "capture with \"echo local > trace_clock\"");

	if (options->json || options->all || !isatty(STDOUT_FILENO))
		print_all(options, &sizes);
	else
		print_answer(options, &sizes);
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
		die("no classes serve the first trace: run \"hfsim size\" on it to see why");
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
