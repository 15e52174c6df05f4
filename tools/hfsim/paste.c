// SPDX-License-Identifier: GPL-2.0-only
/* The C that a user pastes into a driver. */
#include "explain.h"
#include "paste.h"

static void print_promise(FILE *file, const struct capture *capture,
			  const struct proposal *proposal)
{
	fputs("/*\n", file);
	if (capture_flaw(capture))
		fprintf(file, " * %s\n *\n", capture_flaw(capture));
	if (proposal->declared.nr)
		fputs(" * No request fails, in any order and on any CPU, while each class\n"
		      " * stays within its count. Raise a count to the driver's own limit\n"
		      " * where you know it.\n", file);
	else
		fputs(" * This serves the capture. Another order of it can need more.\n", file);
	if (proposal->declared.cpus)
		fprintf(file, " * The size is for %u CPUs: all that are present share it.\n",
			proposal->declared.cpus);
	if (proposal->max_bytes)
		fputs(" * Under a heavier load it grows, but a burst can outrun that.\n", file);
	else
		fputs(" * It has no margin to keep as a reserve, and so does not grow.\n", file);
	fputs(" */\n", file);
}

static void print_classes(FILE *file, const struct declaration *declared)
{
	const struct hf_class *class;

	fputs("static const struct hf_class classes[] = {\n", file);
	for (class = declared->class; class < declared->class + declared->nr; class++) {
		fprintf(file, "\t{ .size = %zu, .count = %zu", class->size, class->count);
		if (class->align)
			fprintf(file, ", .align = %zu", class->align);
		fputs(" },\n", file);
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

static void print_flags(FILE *file, const struct capture *capture,
			const struct declaration *declared)
{
	bool is_first = true;

	print_flag(file, &is_first, declared->nr, "HF_POOL_GUARANTEED");
	print_flag(file, &is_first, declared->cpus, "HF_POOL_PERCPU");
	print_flag(file, &is_first, capture->trace.kind.debug, "HF_POOL_DEBUG");
	print_flag(file, &is_first, capture->dma, "HF_POOL_DMA");
	if (!is_first)
		fputs(capture->dma ? ",\t/* devm_hf_pool_create() sets .dev */\n" : ",\n", file);
}

static void print_params(FILE *file, const struct capture *capture, const struct proposal *proposal)
{
	const struct declaration *declared = &proposal->declared;

	fputs("static const struct hf_pool_params pool_params = {\n", file);
	fputs("\t.name = \"my-pool\",\n", file);
	print_flags(file, capture, declared);
	if (declared->nr) {
		fputs("\t.classes = classes,\n\t.nr_classes = ARRAY_SIZE(classes),\n", file);
		fprintf(file, "\t.spare_bytes = %llu,\n", declared->heap_bytes);
	} else {
		fprintf(file, "\t.size = %llu,\n", declared->heap_bytes);
	}
	if (proposal->max_bytes) {
		fprintf(file, "\t.max_bytes = %llu,\t/* %llu MiB */\n", proposal->max_bytes,
			proposal->max_bytes >> 20);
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
	print_promise(file, capture, proposal);
	if (proposal->declared.nr)
		print_classes(file, &proposal->declared);
	print_params(file, capture, proposal);
	if (fclose(file))
		die("out of memory");
	return text;
}
