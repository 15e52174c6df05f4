// SPDX-License-Identifier: GPL-2.0-only
/* The C that a user pastes into a driver. */
#include "explain.h"
#include "paste.h"
#include "policy.h"

static void print_comment(FILE *file, const struct capture *capture)
{
	fputs("/*\n", file);
	if (capture_flaw(capture))
		fprintf(file, " * %s\n *\n", capture_flaw(capture));
	fputs(" * No request fails, in any order and on any CPU, while each class stays within\n"
	      " * its count. Beyond that the spare room serves, and the pool grows. It takes a\n"
	      " * second region once a class is half full: without .max_regions it never does.\n"
	      " */\n", file);
}

char *paste(const struct capture *capture, const struct declaration *declaration)
{
	bool debug = capture->trace.kind.debug;
	const struct hf_class *class;
	size_t length;
	char *text;
	FILE *file = open_memstream(&text, &length);

	if (!file)
		die("out of memory");
	print_comment(file, capture);
	fputs("static const struct hf_class classes[] = {\n", file);
	for (class = declaration->class; class < declaration->class + declaration->nr; class++) {
		fprintf(file, "\t{ .size = %zu, .count = %zu", class->size, class->count);
		if (class->align)
			fprintf(file, ", .align = %zu", class->align);
		fputs(" },\n", file);
	}
	fputs("};\n\nstatic const struct hf_pool_params pool_params = {\n", file);
	fputs("\t.name = \"my-pool\",\n", file);
	fprintf(file, "\t.flags = HF_POOL_GUARANTEED%s%s\n", debug ? " | HF_POOL_DEBUG" : "",
		capture->dma ? " | HF_POOL_DMA,\t/* devm_hf_pool_create() sets .dev */" : ",");
	fputs("\t.classes = classes,\n\t.nr_classes = ARRAY_SIZE(classes),\n", file);
	fprintf(file, "\t.size = %llu,\t/* with %llu bytes of spare room */\n",
		declared_size(declaration, debug), declaration->spare_room);
	fprintf(file, "\t.max_regions = %u,\n};\n", MAX_REGIONS);
	if (fclose(file))
		die("out of memory");
	return text;
}
