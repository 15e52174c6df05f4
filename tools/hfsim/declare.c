// SPDX-License-Identifier: GPL-2.0-only
/*
 * Sizes are sorted into bins, and a class is a run of bins. What a run costs is
 * its slot times its own peak count, and there are too many runs to follow each
 * through a long trace. So the best cut is chosen by the counts at a few
 * moments, which are lower bounds, and then replayed for its true counts. The
 * moments at which its classes peaked join the others. When a cut costs what
 * was estimated, no other can cost less.
 */
#include <stdlib.h>

#include "declare.h"

#define MAX_BINS	1024
#define FIRST_MOMENTS	32
#define MAX_ROUNDS	300
/* In ops replayed: a few seconds. The best cut so far is then taken. */
#define WORK_BUDGET	300000000

struct bin {
	u64 size;	/* its largest request, rounded up */
	u64 align;
};

struct cutter {
	const struct trace *trace;
	unsigned int nr_bins, precision;
	struct bin bin[MAX_BINS];
	struct map bin_of;
	u32 seen[MAX_BINS][MAX_BINS];	/* [last][first]: the run's highest count so far */
	struct stack moments;		/* the ops after which to look next */
};

/* A cut: the last bin of each class. */
struct cut {
	struct declaration declaration;
	unsigned int last[HF_MAX_CLASSES];
	u64 cost;
};

/* Sizes share a bin if they agree in their first @precision bits. */
static u64 bin_key(const struct cutter *c, u64 size)
{
	u64 granules = (size - 1) / HF_POOL_ALIGN;
	unsigned int bits = __fls(granules | 1) + 1;

	return bits > c->precision ? granules | (BIT(bits - c->precision) - 1) : granules;
}

static int ascending(const void *a, const void *b)
{
	const u64 *x = a, *y = b;

	return (*x > *y) - (*x < *y);
}

static bool find_bins(struct cutter *c)
{
	const struct op *op, *end = c->trace->ops + c->trace->nr_ops;
	u64 keys[MAX_BINS];
	unsigned int n;

	free(c->bin_of.entries);
	c->bin_of = (struct map){ };
	for (c->nr_bins = 0, op = c->trace->ops; op < end; op++) {
		if (!op->size || map_get(&c->bin_of, bin_key(c, op->size)))
			continue;
		if (c->nr_bins == MAX_BINS)
			return false;
		keys[c->nr_bins] = bin_key(c, op->size);
		map_put(&c->bin_of, keys[c->nr_bins++], 1);
	}
	qsort(keys, c->nr_bins, sizeof(*keys), ascending);
	for (n = 0; n < c->nr_bins; n++)
		map_put(&c->bin_of, keys[n], n + 1);
	return true;
}

/* Returns each op's bin. */
static uint16_t *fill_bins(struct cutter *c)
{
	uint16_t *bins = zalloc(c->trace->nr_ops * sizeof(*bins));
	size_t i;

	for (c->precision = 32; !find_bins(c);)
		c->precision = min(c->precision - 1, 9);
	for (i = 0; i < c->trace->nr_ops; i++) {
		const struct op *op = &c->trace->ops[i];
		struct bin *bin;

		if (!op->size)
			continue;
		bins[i] = map_get(&c->bin_of, bin_key(c, op->size)) - 1;
		bin = &c->bin[bins[i]];
		bin->size = max(bin->size, ALIGN((u64)op->size, HF_POOL_ALIGN));
		bin->align = max(bin->align, BIT(op->align_shift));
	}
	return bins;
}

static void note_counts(struct cutter *c, const u32 *count)
{
	unsigned int first, last;
	u32 sum;

	for (last = 0; last < c->nr_bins; last++) {
		for (sum = 0, first = last + 1; first--;) {
			sum += count[first];
			c->seen[last][first] = max(c->seen[last][first], sum);
		}
	}
}

/* Count the live blocks of each bin at each of the moments, and each bin's own peak. */
static void look(struct cutter *c, const uint16_t *bins)
{
	uint16_t *held = zalloc(c->trace->nr_slots * sizeof(*held));
	u32 count[MAX_BINS] = { };
	size_t i, next = 0;

	qsort(c->moments.items, c->moments.nr, sizeof(u64), ascending);
	for (i = 0; next < c->moments.nr; i++) {
		const struct op *op = &c->trace->ops[i];
		uint16_t *bin = &held[op->slot];

		if (op->kind != OP_ALLOC)
			count[*bin]--;
		if (op->kind != OP_FREE) {
			*bin = op->kind == OP_ALLOC ? bins[i] : max(*bin, bins[i]);
			count[*bin]++;
			c->seen[*bin][*bin] = max(c->seen[*bin][*bin], count[*bin]);
		}
		if (c->moments.items[next] == i)
			note_counts(c, count);
		while (next < c->moments.nr && c->moments.items[next] == i)
			next++;
	}
	c->moments.nr = 0;
	free(held);
}

static u64 slot_cost(const struct cutter *c, u64 size, u64 align)
{
	return hf_class_layout(&(struct hf_class){ size, 1, align }, c->trace->kind.debug).stride +
	       sizeof(u32);
}

/* The cut that is cheapest by the counts seen so far. */
static struct cut estimate(struct cutter *c, unsigned int most)
{
	/* [n][k]: the cost of the first n bins in up to k classes, and where the last starts. */
	static u64 cost[MAX_BINS + 1][HF_MAX_CLASSES + 1];
	static uint16_t start[MAX_BINS + 1][HF_MAX_CLASSES + 1];
	unsigned int first, last, k, n;
	struct cut cut = { };

	for (last = 0; last < c->nr_bins; last++) {
		u64 align = 0, slot = 0, bytes, *best = cost[last + 1];

		memset(best, 0xff, sizeof(cost[0]));
		for (first = last + 1; first--;) {
			u32 *seen = &c->seen[last][first];

			/* A run holds no fewer than its parts. */
			if (first < last)
				*seen = max(*seen, max(seen[1], c->seen[last - 1][first]));
			if (c->bin[first].align > align) {
				align = c->bin[first].align;
				slot = slot_cost(c, c->bin[last].size, align);
			}
			bytes = size_mul(*seen ?: 1, slot);
			for (k = 1; k <= most; k++) {
				u64 total = size_add(cost[first][k - 1], bytes);

				if (total < best[k]) {
					best[k] = total;
					start[last + 1][k] = first;
				}
			}
		}
	}

	cut.cost = cost[c->nr_bins][most];
	for (n = c->nr_bins, k = most; n; n = start[n][k--])
		cut.declaration.nr++;
	for (n = c->nr_bins, k = most; n; n = start[n][k--])
		cut.last[cut.declaration.nr - 1 - (most - k)] = n - 1;
	return cut;
}

/* Give a cut its true counts and cost, as the module would serve the trace. */
static void count_slots(struct cutter *c, const uint16_t *bins, struct cut *cut)
{
	u8 class_of[MAX_BINS], *held = zalloc(c->trace->nr_slots);
	struct hf_class *class = cut->declaration.class;
	u64 live[HF_MAX_CLASSES] = { }, moment[HF_MAX_CLASSES] = { };
	bool debug = c->trace->kind.debug;
	unsigned int n = 0;
	size_t i;

	for (i = 0; i < c->nr_bins; n += i++ == cut->last[n]) {
		class_of[i] = n;
		class[n].size = c->bin[i].size;
		if (c->bin[i].align > HF_POOL_ALIGN)
			class[n].align = max(class[n].align, c->bin[i].align);
	}

	for (i = 0; i < c->trace->nr_ops; i++) {
		const struct op *op = &c->trace->ops[i];
		u8 old = held[op->slot];

		if (op->kind == OP_REALLOC &&
		    op->size + hf_debug_bytes(debug) <= hf_class_layout(&class[old], debug).stride)
			continue;
		if (op->kind != OP_FREE) {
			n = class_of[bins[i]];
			held[op->slot] = n;
			if (++live[n] > class[n].count) {
				class[n].count = live[n];
				moment[n] = i;
			}
		}
		if (op->kind != OP_ALLOC)
			live[old]--;
	}

	for (cut->cost = 0, n = 0; n < cut->declaration.nr; n++) {
		u64 slot = slot_cost(c, class[n].size, class[n].align);

		/* Its sizes may all be blocks that were resized within a larger slot. */
		class[n].count = max(class[n].count, 1);
		cut->cost = size_add(cut->cost, size_mul(class[n].count, slot));
		push(&c->moments, moment[n]);
	}
	free(held);
}

struct declaration declare(const struct trace *trace, unsigned int most)
{
	struct cutter *c = zalloc(sizeof(*c));
	struct cut cut, best = { .cost = UINT64_MAX };
	u64 round, rounds, work, estimated, previous = 0;
	uint16_t *bins;

	c->trace = trace;
	bins = fill_bins(c);
	work = 2 * trace->nr_ops + most * c->nr_bins * c->nr_bins / 2;
	rounds = min(MAX_ROUNDS, 4 + WORK_BUDGET / work);
	for (round = 0; round < c->nr_bins; round++)
		if (c->bin[round].align > PAGE)
			rounds = 0;
	for (round = 1; round <= FIRST_MOMENTS; round++)
		push(&c->moments, (trace->nr_ops - 1) * round / FIRST_MOMENTS);

	for (round = 0; round < rounds; round++) {
		look(c, bins);
		cut = estimate(c, most);
		estimated = cut.cost;
		count_slots(c, bins, &cut);
		if (cut.cost < best.cost)
			best = cut;
		/* A realloc that moves holds two slots, which no estimate shows. */
		if (best.cost <= estimated || estimated + cut.cost == previous)
			break;
		previous = estimated + cut.cost;
	}
	free(bins);
	free(c->moments.items);
	free(c->bin_of.entries);
	free(c);
	return best.declaration;
}

int class_that_serves(const struct declaration *declaration, u64 size, u64 align)
{
	const struct hf_class *class = declaration->class;
	unsigned int n = 0;

	while (n < declaration->nr && size > class[n].size)
		n++;
	if (n == declaration->nr || align > max(class[n].align, HF_POOL_ALIGN))
		return -1;
	return n;
}

u64 with_margin(u64 value, u64 percent)
{
	return value + (value * percent + 99) / 100;
}

void add_headroom(struct declaration *declaration, const struct trace *trace, u64 margin,
		  u64 spare)
{
	u64 bytes = ALIGN_DOWN(trace->peak * spare / 100, HF_POOL_ALIGN), size;
	unsigned int n;

	for (n = 0; n < declaration->nr; n++)
		declaration->class[n].count = with_margin(declaration->class[n].count, margin);
	size = declared_size(declaration, trace->kind.debug);
	bytes = size ? min(bytes, ALIGN_DOWN(HF_MAX_REGION - size, HF_POOL_ALIGN)) : 0;
	/* The module makes no smaller heap. */
	declaration->heap_bytes = bytes < HF_MIN_REGION ? 0 : bytes;
}

u64 bytes_per_heap(const struct declaration *declaration)
{
	if (!declaration->cpus)
		return declaration->heap_bytes;
	return ALIGN_DOWN(declaration->heap_bytes / declaration->cpus, CACHE_LINE);
}

u64 declared_size(const struct declaration *declaration, bool debug)
{
	u64 size = hf_size_classes(hf_classes_layout(declaration->class, declaration->nr, debug));

	return size ? size + declaration->heap_bytes : 0;
}

u64 declared_bytes(const struct declaration *declaration, bool debug)
{
	struct hf_layout total = hf_classes_layout(declaration->class, declaration->nr, debug);
	unsigned int n;

	if (!hf_size_classes(total))
		return 0;
	for (n = 0; n < declaration->nr; n++)
		total.bytes += declaration->class[n].count * sizeof(u32);
	return total.bytes;
}
