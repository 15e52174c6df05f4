// SPDX-License-Identifier: GPL-2.0-only
/*
 * The longest calls while a pool fills up to its limit, through the public calls alone. The load
 * comes in bursts with interrupts off, which outrun growth. So the timed calls include failures,
 * the first note of each kind, and queueing the irq_work that follows a note.
 */
#include "bench.h"

#include <linux/delay.h>
#include <linux/prandom.h>
#include <linux/vmalloc.h>

#define LIMIT		SZ_32M
#define LARGEST		4096
#define MAX_BLOCKS	SZ_64K
#define MAX_BURST	400
#define MAX_BURSTS	2000
#define BURSTS_AT_LIMIT	20
#define ROUNDS		3

struct growing {
	const struct subject *subject;
	struct hf_pool *pool;
	struct rnd_state rnd;
	unsigned int nr;
	void *blocks[MAX_BLOCKS];
};

static struct hf_pool_params fixed_classes(void)
{
	return bench_classes(16, LARGEST, 32, 0, 0);
}

static struct hf_pool_params fixed_plain(void)
{
	return (struct hf_pool_params){ .size = SZ_1M };
}

static struct hf_pool_params fixed_dma(void)
{
	return (struct hf_pool_params){ .size = SZ_1M, .flags = HF_POOL_DMA, .dev = bench_device };
}

static struct hf_pool_params fixed_spare(void)
{
	return bench_classes(16, LARGEST, 32, 0, SZ_256K);
}

static struct hf_pool_params growing_plain(void)
{
	return (struct hf_pool_params){
		.size = SZ_64K, .max_bytes = LIMIT, .flags = HF_POOL_SHRINK };
}

static struct hf_pool_params growing_classes(void)
{
	struct hf_pool_params params = bench_classes(32, LARGEST, 4, 512, 0);

	params.max_bytes = LIMIT;
	return params;
}

static struct hf_pool_params growing_spare(void)
{
	return bench_hfsim_pool(0, LIMIT);
}

static struct hf_pool_params growing_spare_64(void)
{
	return bench_hfsim_pool(64, LIMIT);
}

static const struct subject {
	const char *name;
	struct hf_pool_params (*params)(void);
	const struct allocator *call;
	size_t align;	/* for a call that takes one; 0 for 32 to 512 bytes, at random */
} subjects[] = {
	{ "fixed-classes", fixed_classes, &bench_halffit },
	{ "fixed-plain", fixed_plain, &bench_halffit },
	{ "fixed-plain-64", fixed_plain, &bench_aligned, 64 },
	{ "fixed-dma", fixed_dma, &bench_for_device, 64 },
	{ "fixed-spare", fixed_spare, &bench_halffit },
	{ "plain", growing_plain, &bench_halffit },
	{ "plain-aligned", growing_plain, &bench_aligned },
	{ "classes", growing_classes, &bench_halffit },
	{ "classes-aligned", growing_classes, &bench_aligned },
	{ "spare", growing_spare, &bench_halffit },
	{ "spare-64", growing_spare_64, &bench_halffit },
	/* No class has these alignments, so the requests go to the spare room. */
	{ "spare-aligned", growing_spare, &bench_aligned },
};

static u32 below(struct growing *g, u32 bound)
{
	return prandom_u32_state(&g->rnd) % bound;
}

static void free_one(struct growing *g)
{
	unsigned int victim = below(g, g->nr);

	timed_free(g->subject->call, g->pool, g->blocks[victim], 0);
	g->blocks[victim] = g->blocks[--g->nr];
}

static bool alloc_one(struct growing *g)
{
	size_t size = 1 + below(g, LARGEST);
	size_t align = g->subject->align ?: 32 << below(g, 5);
	void *ptr = timed_alloc(g->subject->call, g->pool, size, align);

	if (ptr)
		g->blocks[g->nr++] = ptr;
	return ptr;
}

/* Three of four calls allocate. Returns whether any request failed. */
static bool burst(struct growing *g)
{
	unsigned int n, length = 1 + below(g, MAX_BURST);
	bool failed = false;

	local_irq_disable();
	for (n = 0; n < length && g->nr < MAX_BLOCKS; n++) {
		if (g->nr && !below(g, 4))
			free_one(g);
		else
			failed |= !alloc_one(g);
	}
	local_irq_enable();
	return failed;
}

static int fill_and_empty(struct growing *g)
{
	struct hf_pool_params params = g->subject->params();
	unsigned int n, at_limit = 0;
	bool failed;

	g->pool = bench_create(params);
	if (!g->pool)
		return -ENOMEM;
	for (n = 0; n < MAX_BURSTS && at_limit < BURSTS_AT_LIMIT; n++) {
		failed = burst(g);
		msleep(20);
		at_limit += failed && bench_region_bytes(g->pool) > params.max_bytes / 100 * 99;
	}
	while (g->nr)
		free_one(g);
	halffit_destroy(g->pool);
	return at_limit == BURSTS_AT_LIMIT ? 0 : -ETIMEDOUT;
}

static int time_calls(struct growing *g, const struct subject *subject)
{
	unsigned int round;
	int err = 0;

	g->subject = subject;
	prandom_seed_state(&g->rnd, 1995);
	for (round = 0; round < ROUNDS && !err; round++)
		err = fill_and_empty(g);
	pr_info("filling=%s served=%u failed=%u\n", subject->name, timing_longest(true),
		timing_longest(false));
	timing_report("growing", subject->name);
	return err;
}

int bench_while_growing(void)
{
	struct growing *g = vzalloc(sizeof(*g));
	int err = g ? 0 : -ENOMEM;
	unsigned int n;

	for (n = 0; n < ARRAY_SIZE(subjects) && !err; n++)
		if (IS_ENABLED(CONFIG_HAS_DMA) || subjects[n].call != &bench_for_device)
			err = time_calls(g, &subjects[n]);
	vfree(g);
	return err;
}
