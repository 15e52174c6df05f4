// SPDX-License-Identifier: GPL-2.0-only
/* Region sizes at which a declared load cannot fail. */
#include <linux/overflow.h>

#include "heap.h"
#include "size.h"

/* @class's size is HF_MAX_REGION at most. */
struct hf_layout hf_class_layout(const struct hf_class *class, bool debug)
{
	struct hf_layout layout = { .align = max_t(size_t, class->align, HF_POOL_ALIGN) };

	/* It is the data that is aligned, and a debug slot's header comes before it. */
	layout.first = -hf_data_offset(debug) & (layout.align - 1);
	layout.stride = ALIGN(class->size + hf_debug_bytes(debug), layout.align);
	layout.bytes = size_add(size_mul(class->count, layout.stride),
				ALIGN(layout.first, layout.align));
	return layout;
}

struct hf_layout hf_classes_layout(const struct hf_class *classes, unsigned int nr, bool debug)
{
	struct hf_layout total = { .align = HF_POOL_ALIGN };

	while (nr--) {
		struct hf_layout layout = hf_class_layout(&classes[nr], debug);

		total.align = max(total.align, layout.align);
		total.bytes = size_add(total.bytes, layout.bytes);
	}
	return total;
}

/* For a region that may start at any address. */
size_t hf_size_classes(struct hf_layout total)
{
	size_t size = size_add(total.bytes, total.align - 1);

	return total.bytes && size <= HF_MAX_REGION ? size : 0;
}

/* The largest request that a workload can make, or 0 if it is invalid. */
static size_t hf_largest(const struct hf_workload *load)
{
	size_t largest = min(load->max_size, load->live_bytes);

	if (!load->min_size || load->min_size > largest ||
	    load->live_bytes > HF_MAX_REGION)
		return 0;
	return largest;
}

size_t hf_size_plain(const struct hf_workload *load, bool debug)
{
	size_t largest = hf_largest(load), size = load->min_size, worst = 0;
	size_t extra = hf_debug_bytes(debug), overhead = extra + HF_TAG_BYTES + HF_POOL_ALIGN - 1;

	if (!largest)
		return 0;

	/* The most that a heap can hold when the least request of a list fails. */
	while (size <= largest) {
		size_t sure_fit = 2UL << __fls(hf_block_bytes(size + extra) - 1);
		size_t hole = sure_fit - HF_POOL_ALIGN;
		size_t live = load->live_bytes - size;
		size_t holes = size_mul(live / load->min_size, overhead + hole);

		worst = max(worst, size_add(holes, size_add(live, hole)));
		size = sure_fit - HF_TAG_BYTES - extra + 1;
	}
	worst = size_add(worst, HF_POOL_ALIGN + HF_EDGE_BYTES);
	if (worst > HF_MAX_REGION)
		return 0;
	return max_t(size_t, ALIGN(worst, HF_POOL_ALIGN), HF_MIN_REGION);
}

/* A per-CPU pool in which each arena has at least @arena bytes. */
size_t hf_size_per_cpu(size_t arena, unsigned int cpus, size_t cache_line)
{
	size_t size = size_mul(ALIGN(arena, cache_line), cpus);

	return size <= HF_MAX_REGION ? size : 0;
}

/* One way to cut a workload's sizes into classes. */
struct hf_cut {
	unsigned int quarters;	/* a class's largest request is about this many of its least */
	size_t slack;		/* and is this many bytes short of a whole slot */
};

/* A ratio of 2 meets the documented bound, and one near e often beats it. */
#define HF_MIN_QUARTERS	8
#define HF_MAX_QUARTERS	16

/* Returns how many classes there are, with room for the live bytes in each. */
static unsigned int hf_divide_sizes(const struct hf_workload *load, struct hf_cut cut,
				    struct hf_class *classes)
{
	size_t largest = hf_largest(load), size = load->min_size;
	unsigned int nr;

	/* Each class at least doubles the size, so there is room for them all. */
	for (nr = 0; size <= largest; nr++) {
		size_t top = min_t(u64, (u64)size * cut.quarters / 4, largest);

		top = ALIGN(top + cut.slack, HF_POOL_ALIGN) - cut.slack;
		classes[nr] = (struct hf_class){
			.size = min(top, largest),
			.count = load->live_bytes / size,
		};
		size = classes[nr].size + 1;
	}
	return nr;
}

/* The classes that serve a workload in the least memory. Returns how many. */
unsigned int hf_classes_for(const struct hf_workload *load, bool debug,
			    struct hf_class classes[HF_MAX_CLASSES])
{
	size_t bytes, least = HF_MAX_REGION;
	struct hf_cut cut, best = { };
	unsigned int nr;

	if (!hf_largest(load))
		return 0;

	for (cut.quarters = HF_MIN_QUARTERS; cut.quarters <= HF_MAX_QUARTERS; cut.quarters++) {
		for (cut.slack = 0; cut.slack < HF_POOL_ALIGN; cut.slack += HF_POOL_ALIGN / 2) {
			nr = hf_divide_sizes(load, cut, classes);
			bytes = hf_classes_layout(classes, nr, debug).bytes;
			if (bytes < least) {
				least = bytes;
				best = cut;
			}
		}
	}
	return best.quarters ? hf_divide_sizes(load, best, classes) : 0;
}
