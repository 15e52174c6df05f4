// SPDX-License-Identifier: GPL-2.0-only
/* How large a pool of each kind must be for a trace. */
#include "commands.h"
#include "declare.h"
#include "explain.h"
#include "heap/heap.h"
#include "output.h"
#include "policy.h"

static u64 with_margin(u64 value, u64 percent)
{
	return value + (value * percent + 99) / 100;
}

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

static const char *c_source(const struct declaration *declaration)
{
	static char text[4096];
	const struct hf_class *class;
	char *end = text;

	end += sprintf(end, "static const struct hf_class classes[] = {\n");
	for (class = declaration->class; class < declaration->class + declaration->nr; class++) {
		end += sprintf(end, "\t{ .size = %zu, .count = %zu", class->size, class->count);
		if (class->align)
			end += sprintf(end, ", .align = %zu", class->align);
		end += sprintf(end, " },\n");
	}
	sprintf(end, "};\n");
	return text;
}

static void out_classes(const struct options *options, const struct declaration *declaration)
{
	const char *source = c_source(declaration);
	const struct hf_class *class;

	if (!options->json) {
		printf("\n/*\n * For HF_POOL_GUARANTEED. %s\n * %s\n */\n%s",
		       "No request fails, in any order and on any CPU, while each",
		       "class stays within its count. Nothing is promised of a run that needs more.",
		       source);
		return;
	}
	out_text("declaration", source);
	out_table("classes");
	for (class = declaration->class; class < declaration->class + declaration->nr; class++) {
		out_count("size", class->size);
		out_count("count", class->count);
		out_count("align", class->align);
		out_end_row();
	}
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
	struct kind kind = trace->kind;
	u64 size, class_pool;
	unsigned int n;

	if (!smallest.size)
		die("not even the largest pool, %luG, serves this trace", HF_MAX_REGION >> 30);
	check_cpus(&options->capture, kind.cpus);
	size = recommend(trace, smallest.size, options->margin);
	for (n = 0; n < declaration.nr; n++)
		declaration.class[n].count = with_margin(declaration.class[n].count,
							 options->margin);
	class_pool = declared_bytes(&declaration, kind.debug);
	if (trace->aligned)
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
	out_count("live_bytes", load->live_bytes);
	out_count("min_size", load->min_size);
	out_count("max_size", load->max_size);
	out_size("proven_plain_pool", trace->aligned ? 0 : proven_size(trace));
	out_word("guaranteed_kind", kind.debug ? "guaranteed-debug" : "guaranteed");
	out_size("guaranteed_pool", trace->aligned ? 0 : guaranteed_size(load, kind.debug));
	out_size("class_pool", class_pool);
	if (class_pool)
		out_classes(options, &declaration);
	out_end();

	if (options->json)
		return;
	if (kind.cpus)
		printf("\n.flags = HF_POOL_PERCPU%s, .size = %llu\n",
		       kind.debug ? " | HF_POOL_DEBUG" : "", size);
	else
		printf("\n%spool_size=%lluK\n", kind.debug ? "debug=1 " : "", (size + 1023) / 1024);
}
