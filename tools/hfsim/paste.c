// SPDX-License-Identifier: GPL-2.0-only
/* The C that a user pastes into a driver. */
#include "burst.h"
#include "explain.h"
#include "heap/heap.h"
#include "output.h"
#include "paste.h"

static void print_promise(FILE *file, const struct declaration *declared)
{
	if (declared->nr)
		fputs(" * No request fails while its class stays within its count, in any order\n"
		      " * and on any CPU. If you know the driver's own limit, use it as the count.\n",
		      file);
	else
		fputs(" * This pool serves the capture. The same requests in another order can\n"
		      " * need more memory.\n", file);
	if (declared->cpus)
		fprintf(file, " * The size is for %u CPU%s, and is divided evenly among\n"
			" * the CPUs that are present.\n",
			declared->cpus, declared->cpus == 1 ? "" : "s");
}

static void print_heap_burst(FILE *file, const struct proposal *proposal, bool debug)
{
	const struct declaration *declared = &proposal->declared;

	if (declared->nr)
		fputs(" * The spare room serves a further", file);
	else
		fprintf(file, " * Before growth must run, %s serves a",
			declared->cpus ? "each CPU's heap" : "the pool");
	fprintf(file, " burst of %llu bytes.\n"
		" * Count each block as ALIGN(size + %zu, %d) plus any alignment above %d,\n"
		" * and count the largest block twice.\n", heap_burst(proposal),
		HF_TAG_BYTES + hf_debug_bytes(debug), HF_POOL_ALIGN, HF_POOL_ALIGN);
}

static void print_burst(FILE *file, const struct proposal *proposal, bool debug)
{
	const struct declaration *declared = &proposal->declared;

	if (!proposal->max_bytes) {
		fprintf(file, " * The pool keeps no reserve and does not grow, so a load above\n"
			" * %s can get NULL. For more headroom, raise hfsim's --margin.\n",
			declared->nr ? "a count" : "the capture's");
		return;
	}
	if (declared->nr)
		fputs(" * Before growth must run, each class serves the burst of requests that is\n"
		      " * noted beside it: count * reserve_percent / 100.\n", file);
	if (declared->heap_bytes)
		print_heap_burst(file, proposal, debug);
	fprintf(file, " * A larger burst can get NULL. To declare one, raise %s and\n"
		" * max_bytes, or run hfsim with a larger --margin.\n",
		declared->nr ? "the count" : "the size");
}

static void print_comment(FILE *file, const struct capture *capture,
			  const struct proposal *proposal)
{
	fputs("/*\n", file);
	if (capture_flaw(capture))
		fprintf(file, " * %s\n *\n", capture_flaw(capture));
	print_promise(file, &proposal->declared);
	fputs(" *\n", file);
	print_burst(file, proposal, capture->trace.kind.debug);
	if (capture->dma && proposal->max_bytes)
		fputs(" *\n"
		      " * HF_POOL_SHRINK unmaps idle memory, which dma_pool never does. Leave the\n"
		      " * flag out if the device can read a block after the driver has freed it.\n",
		      file);
	fputs(" *\n", file);
	fprintf(file, " * This assumes pages of %llu KiB. For others, give hfsim --page-size.\n",
		PAGE >> 10);
	fputs(" */\n", file);
}

static void print_classes(FILE *file, const struct proposal *proposal)
{
	unsigned int n;

	fputs("static const struct hf_class classes[] = {\n", file);
	for (n = 0; n < proposal->declared.nr; n++) {
		const struct hf_class *class = &proposal->declared.class[n];

		fprintf(file, "\t{ .size = %zu, .count = %zu", class->size, class->count);
		if (class->align)
			fprintf(file, ", .align = %zu", class->align);
		fputs(" },", file);
		if (proposal->max_bytes)
			fprintf(file, "\t/* burst: %llu */", class_burst(proposal, n));
		fputc('\n', file);
	}
	fputs("};\n\n", file);
}

static void print_flag(FILE *file, bool *is_first, bool is_set, const char *name)
{
	if (is_set) {
		fprintf(file, "%s%s", *is_first ? "\t.flags = " : " | ", name);
		*is_first = false;
	}
}

static void print_flags(FILE *file, const struct capture *capture, const struct proposal *proposal)
{
	const struct declaration *declared = &proposal->declared;
	bool is_first = true;

	print_flag(file, &is_first, declared->nr, "HF_POOL_GUARANTEED");
	print_flag(file, &is_first, declared->cpus, "HF_POOL_PERCPU");
	print_flag(file, &is_first, capture->trace.kind.debug, "HF_POOL_DEBUG");
	print_flag(file, &is_first, capture->dma, "HF_POOL_DMA");
	print_flag(file, &is_first, proposal->max_bytes, "HF_POOL_SHRINK");
	if (!is_first)
		fputs(capture->dma ? ",\t/* devm_hf_pool_create() sets .dev */\n" : ",\n", file);
}

static void print_params(FILE *file, const struct capture *capture, const struct proposal *proposal)
{
	const struct declaration *declared = &proposal->declared;

	fputs("static const struct hf_pool_params pool_params = {\n", file);
	fputs("\t.name = \"my-pool\",\n", file);
	print_flags(file, capture, proposal);
	if (declared->nr) {
		fputs("\t.classes = classes,\n\t.nr_classes = ARRAY_SIZE(classes),\n", file);
		fprintf(file, "\t.spare_bytes = %llu,\n", declared->heap_bytes);
	} else {
		fprintf(file, "\t.size = %llu,\n", declared->heap_bytes);
	}
	if (proposal->max_bytes) {
		fprintf(file, "\t.max_bytes = %llu,\t/* %s: enough for ten times the load */\n",
			proposal->max_bytes, readable_bytes(proposal->max_bytes).text);
		fprintf(file, "\t.reserve_percent = %u,\n", declared->reserve_percent);
	}
	fputs("};\n", file);
}

char *paste(const struct capture *capture, const struct proposal *proposal)
{
	size_t length;
	char *text;
	FILE *file = open_memstream(&text, &length);

	if (!file)
		die("out of memory");
	print_comment(file, capture, proposal);
	if (proposal->declared.nr)
		print_classes(file, proposal);
	print_params(file, capture, proposal);
	if (fclose(file))
		die("out of memory");
	return text;
}
