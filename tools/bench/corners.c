// SPDX-License-Identifier: GPL-2.0-only
/*
 * Provoking long fast paths and long whole calls, in each kind of pool that "make wcet" counts.
 * The task outranks halffit_grow, so a pool grows in the background only while the task sleeps.
 */
#include "bench.h"

#include <linux/delay.h>
#include <linux/prandom.h>

/* The sizes of pool that "make wcet" counts, by their most regions. */
#define FIXED		1
#define SHARED		32	/* with max_regions */
#define UNLIMITED	65536	/* with max_bytes */

#define LARGEST_CLASS	512
#define CLASS_ALIGN	512
#define MAX_LOOKS	32	/* at a heap's regions, in one request */
#define HOLE		384
#define STEPS		4000
#define STEPS_AWAKE	500
#define SLOTS		200
/* So few blocks, and in a heap so small, that no class is full and no reserve is low. */
#define FAST_SLOTS	16
#define FAST_SIZE	96

static const struct kind {
	const char *name;
	unsigned int flags;
	bool has_heap;
	size_t class_align;	/* 0 without classes */
} kinds[] = {
	{ "plain", 0, true },
	{ "percpu", HF_POOL_PERCPU, true },
	{ "classes", 0, false, CLASS_ALIGN },
	{ "spare", 0, true, HF_POOL_ALIGN },
	{ "aligned-spare", 0, true, CLASS_ALIGN },
	{ "debug", HF_POOL_DEBUG, true },
};

static const struct allocator *const calls[] = {
	&bench_halffit, &bench_aligned, &bench_no_wait, &bench_for_device,
};

static struct corner {
	const struct kind *kind;
	unsigned int regions;
	const struct allocator *call;
	struct hf_pool *pool;
	struct rnd_state rnd;
	void *slots[SLOTS];
	void *ballast;
} corner;

static u32 below(struct corner *c, u32 bound)
{
	return prandom_u32_state(&c->rnd) % bound;
}

static void report(struct corner *c, const char *load)
{
	char route[48];

	snprintf(route, sizeof(route), "%s/%u/%s", c->kind->name, c->regions, c->call->name);
	timing_report(load, route);
}

/* Small, so that it is crowded. Where it can be, it is DMA memory, which changes no count. */
static struct hf_pool *create(const struct kind *kind, unsigned int regions)
{
	size_t room = regions == FIXED ? SZ_16K : SZ_4K;
	struct hf_pool_params params = { .size = room };

	if (kind->flags & HF_POOL_PERCPU)
		params.size *= num_present_cpus();
	if (kind->class_align)
		params = bench_classes(32, LARGEST_CLASS, regions == FIXED ? FAST_SLOTS : 1,
				       kind->class_align, kind->has_heap ? room : 0);
	params.flags |= kind->flags | (IS_ENABLED(CONFIG_HAS_DMA) ? HF_POOL_DMA : 0);
	params.dev = bench_device;
	if (regions == UNLIMITED)
		params.max_bytes = SZ_1G;
	else
		params.max_regions = regions;
	return bench_create(params);
}

/* Fill the heap, with requests that no class serves, until each region has only a HOLE left. */
static void leave_holes(struct corner *c)
{
	struct hf_pool_stats stats;

	do {
		hf_pool_get_stats(c->pool, &stats);
	} while (stats.max_alloc > LARGEST_CLASS + HOLE &&
		 bench_keep(&c->ballast, hf_pool_alloc(c->pool, stats.max_alloc - HOLE)));
}

/* The pool stays below its limit, so that its calls still ask for regions. */
static int grow(struct corner *c)
{
	unsigned int n, steps = c->regions == SHARED ? SHARED - 2 : 4;

	if (c->regions == FIXED)
		return 0;
	for (n = 0; n < steps; n++)
		if (hf_pool_grow(c->pool))
			return -ENOMEM;
	for (n = 0; n < MAX_LOOKS && c->regions == UNLIMITED && c->kind->has_heap; n++) {
		leave_holes(c);
		if (!bench_keep(&c->ballast, hf_pool_alloc_or_grow(c->pool, SZ_2K, 0, GFP_KERNEL)))
			return -ENOMEM;
	}
	return 0;
}

/* The request sets each peak. With interrupts off, queueing the irq_work is timed, and no more. */
static void *alloc_one(struct corner *c, size_t size, size_t align)
{
	void *ptr;

	hf_pool_reset_peaks(c->pool);
	local_irq_disable();
	ptr = timed_alloc(c->call, c->pool, size, align);
	local_irq_enable();
	return ptr;
}

static void *alloc_fast(struct corner *c)
{
	size_t class_align = c->kind->class_align;

	return alloc_one(c, 1 + below(c, class_align ? LARGEST_CLASS : FAST_SIZE),
			 class_align ?: HF_POOL_ALIGN);
}

static void *alloc_any(struct corner *c)
{
	size_t size = 1 + below(c, 32 << below(c, 7));

	return alloc_one(c, size, 32 << below(c, 5));
}

static void churn(struct corner *c, unsigned int slots, void *(*alloc)(struct corner *c))
{
	unsigned int n;
	void **slot;

	for (n = 1; n <= STEPS; n++) {
		slot = &c->slots[below(c, slots)];
		if (*slot) {
			local_irq_disable();
			timed_free(c->call, c->pool, xchg(slot, NULL), 0);
			local_irq_enable();
		} else {
			*slot = alloc(c);
		}
		if (n % STEPS_AWAKE == 0)
			msleep(20);
	}
	for (n = 0; n < slots; n++)
		hf_pool_free(c->pool, xchg(&c->slots[n], NULL));
}

static int time_fast_paths(struct corner *c)
{
	churn(c, FAST_SLOTS, alloc_fast);
	report(c, "fast");
	return 0;
}

/*
 * The pool's first failure finds its class full, looks in vain at the hole of each region, leaves
 * a note, and queues the irq_work. The requests that follow are random.
 */
static int time_whole_calls(struct corner *c)
{
	leave_holes(c);
	while (bench_keep(&c->ballast, alloc_one(c, HOLE + 64, CLASS_ALIGN)))
		;
	churn(c, SLOTS, alloc_any);
	report(c, "whole");
	return 0;
}

/* Each call finds the ring of reports empty, and has to queue the irq_work. */
static int time_refusals(struct corner *c)
{
	void *freed = hf_pool_alloc(c->pool, 24), *live = hf_pool_alloc(c->pool, 200);
	void *const bad[] = { freed, live + 1, live + 16, live + 64, c->pool, freed + 700 };
	unsigned int n;

	hf_pool_free(c->pool, freed);
	for (n = 0; n < 2 * ARRAY_SIZE(bad); n++) {
		local_irq_disable();
		timed_free(c->call, c->pool, bad[n / 2], 0);
		local_irq_enable();
		msleep(20);
	}
	hf_pool_free(c->pool, live);
	report(c, "refused");
	return freed && live ? 0 : -ENOMEM;
}

/* The free finds its heap's lock held, and has to queue the irq_work. */
static int time_deferral(struct corner *c)
{
	int err = trap_set(c->pool, hf_pool_alloc(c->pool, LARGEST_CLASS + 1));
	void *block;

	if (err)
		return err;
	block = hf_pool_alloc(c->pool, LARGEST_CLASS + 1);
	local_irq_disable();
	err = trap_defer(&block, 1, true);
	local_irq_enable();
	trap_remove();
	report(c, "deferred");
	return err;
}

static int in_new_pool(struct corner *c, const struct allocator *call,
		       int (*measure)(struct corner *c))
{
	int err;

	c->call = call;
	c->pool = create(c->kind, c->regions);
	if (!c->pool)
		return -ENOMEM;
	prandom_seed_state(&c->rnd, 1995);
	err = grow(c) ?: measure(c);
	if (err)
		pr_err("%ps fails in the pool %s/%u\n", measure, c->kind->name, c->regions);
	bench_free_kept(&c->ballast, &bench_halffit, c->pool);
	halffit_destroy(c->pool);
	return err;
}

static int corners_of(const struct kind *kind, unsigned int regions)
{
	struct corner *c = &corner;
	unsigned int n;
	int err;

	c->kind = kind;
	c->regions = regions;
	err = in_new_pool(c, &bench_halffit, time_refusals) ?:
	      in_new_pool(c, &bench_no_wait, time_refusals);
	if (kind->flags & HF_POOL_DEBUG)
		return err;
	if (!err && kind->has_heap)
		err = in_new_pool(c, &bench_no_wait, time_deferral);
	for (n = 0; n < ARRAY_SIZE(calls) && !err; n++)
		err = in_new_pool(c, calls[n], time_fast_paths) ?:
		      in_new_pool(c, calls[n], time_whole_calls);
	return err;
}

int bench_corners(void)
{
	const struct kind *kind;
	int err = 0;

	sched_set_fifo(current);
	for (kind = kinds; kind < kinds + ARRAY_SIZE(kinds) && !err; kind++)
		err = corners_of(kind, FIXED) ?: corners_of(kind, SHARED) ?:
		      corners_of(kind, UNLIMITED);
	sched_set_normal(current, 0);
	return err;
}
