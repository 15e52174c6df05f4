// SPDX-License-Identifier: GPL-2.0-only
/* The module's slots, for declared classes or for a workload, with spare room behind them. */
#include <stdlib.h>

#include "declare.h"
#include "heap/slots.h"
#include "policy.h"

/* A span's cookie is 0 in the spare room, and else its class plus 1. */
struct classes {
	struct pool pool;
	struct declaration declared;
	struct hf_slots slots[HF_MAX_CLASSES];
	struct pool *spare;
	bool debug;
};

static struct pool *create(u64 spare_room, const struct trace *trace)
{
	struct classes *classes = zalloc(sizeof(*classes));
	struct declaration *declared = &classes->declared;
	struct trace spare = *trace;
	uintptr_t start = 0;
	unsigned int n;

	classes->debug = trace->kind.debug;
	if (trace->kind.classes)
		*declared = *trace->kind.classes;
	else
		declared->nr = hf_classes_for(&trace->workload, classes->debug, declared->class);
	for (n = 0; n < declared->nr; n++) {
		struct hf_layout layout = hf_class_layout(&declared->class[n], classes->debug);
		size_t count = declared->class[n].count;

		hf_slots_init(&classes->slots[n], (void *)start, layout.stride, count,
			      zalloc(count * sizeof(u32)));
		start += layout.bytes;
	}
	spare.kind = (struct kind){ classes->debug, .offset = trace->kind.offset + start % PAGE };
	classes->spare = pool_create(&halffit, spare_room, &spare);
	return &classes->pool;
}

static void destroy(struct pool *pool)
{
	struct classes *classes = (struct classes *)pool;

	while (classes->declared.nr)
		free(classes->slots[--classes->declared.nr].words);
	halffit.destroy(classes->spare);
	free(classes);
}

static bool alloc_aligned(struct pool *pool, u64 size, u64 align, struct span *span)
{
	struct classes *classes = (struct classes *)pool;
	int n = class_that_serves(&classes->declared, size, align);
	void *ptr;

	if (n >= 0) {
		if (hf_slots_alloc(&classes->slots[n], HF_LIVE, &ptr) == HF_DONE) {
			*span = (struct span){ (uintptr_t)ptr, classes->slots[n].stride, n + 1 };
			return true;
		}
		align = max(align, classes->declared.class[n].align);
	}
	return halffit.alloc_aligned(classes->spare, size, align, span);
}

static bool alloc(struct pool *pool, u64 size, struct span *span)
{
	return alloc_aligned(pool, size, HF_POOL_ALIGN, span);
}

static void release(struct pool *pool, struct span span)
{
	struct classes *classes = (struct classes *)pool;
	struct hf_slots *slots = &classes->slots[span.cookie ? span.cookie - 1 : 0];

	if (!span.cookie)
		halffit.free(classes->spare, span);
	else if (hf_slots_free(slots, hf_slot_number(slots, (void *)span.addr), HF_LIVE))
		die("a class refused one of its own slots");
}

static bool resize(struct pool *pool, u64 size, struct span *span)
{
	struct classes *classes = (struct classes *)pool;

	return span->cookie ? size + hf_debug_bytes(classes->debug) <= span->size :
			      halffit.resize(classes->spare, size, span);
}

const struct policy halffit_guaranteed = {
	"halffit-guaranteed", create, destroy, alloc, release, alloc_aligned, resize,
};

u64 guaranteed_size(const struct hf_workload *load, bool debug)
{
	struct hf_class classes[HF_MAX_CLASSES];
	unsigned int nr = hf_classes_for(load, debug, classes);

	return hf_size_classes(hf_classes_layout(classes, nr, debug));
}
