// SPDX-License-Identifier: GPL-2.0-only
/*
 * The longest call while a pool grows to its limit, through the public calls alone. The load comes
 * in bursts with interrupts off, which outrun growth. So the timed calls include the slow path,
 * failures, the first log line of each kind, and queueing the irq_work that asks for a region.
 */
#include "bench.h"

#include <linux/delay.h>
#include <linux/prandom.h>
#include <linux/vmalloc.h>

#define LIMIT		SZ_32M
#define MAX_BLOCKS	SZ_64K
#define MAX_BURST	400
#define BURSTS_AT_LIMIT	20
#define ROUNDS		3

struct growing {
	struct rnd_state rnd;
	unsigned int nr;
	void *blocks[MAX_BLOCKS];
};

static struct hf_pool_params plain_pool(void)
{
	return (struct hf_pool_params){ .size = SZ_64K, .flags = HF_POOL_SHRINK };
}

static struct hf_pool_params pool_of_classes(void)
{
	return bench_classes(32, 4096, 4, 512, 0);
}

/* As hfsim prints it. The classes are not aligned, so aligned requests go to the spare room. */
static struct hf_pool_params pool_of_hfsim(void)
{
	struct hf_pool_params params = bench_classes(16, 4096, 8, 0, 0);

	params.flags |= HF_POOL_SHRINK;
	params.spare_bytes = SZ_64K;
	params.reserve_percent = 20;
	return params;
}

static const struct {
	const char *name;
	struct hf_pool_params (*params)(void);
} pools[] = { { "plain", plain_pool }, { "classes", pool_of_classes }, { "hfsim", pool_of_hfsim } };

static u32 below(struct growing *g, u32 bound)
{
	return prandom_u32_state(&g->rnd) % bound;
}

/* Three of four calls allocate. Returns whether any request failed. */
static bool burst(struct growing *g, struct hf_pool *pool, const struct allocator *call)
{
	unsigned int n, victim, length = 1 + below(g, MAX_BURST);
	bool failed = false;
	void *ptr;

	local_irq_disable();
	for (n = 0; n < length && g->nr < MAX_BLOCKS; n++) {
		if (g->nr && !below(g, 4)) {
			victim = below(g, g->nr);
			timed_free(call, pool, g->blocks[victim], 0);
			g->blocks[victim] = g->blocks[--g->nr];
			continue;
		}
		ptr = timed_alloc(call, pool, 1 + below(g, 4096), 32 << below(g, 5));
		if (ptr)
			g->blocks[g->nr++] = ptr;
		failed |= !ptr;
	}
	local_irq_enable();
	return failed;
}

static int grow_to_limit(struct growing *g, struct hf_pool_params params,
			 const struct allocator *call)
{
	unsigned int at_limit = 0;
	struct hf_pool_stats stats;
	struct hf_pool *pool;
	bool failed;

	params.max_bytes = LIMIT;
	pool = bench_create(params);
	if (!pool)
		return -ENOMEM;
	while (at_limit < BURSTS_AT_LIMIT && g->nr < MAX_BLOCKS) {
		failed = burst(g, pool, call);
		msleep(20);
		hf_pool_get_stats(pool, &stats);
		at_limit += failed && stats.region_bytes > LIMIT / 100 * 99;
	}
	while (g->nr)
		timed_free(call, pool, g->blocks[--g->nr], 0);
	halffit_destroy(pool);
	return 0;
}

static int time_calls(struct growing *g, unsigned int pool, const struct allocator *call)
{
	unsigned int round;
	char name[32];
	int err = 0;

	prandom_seed_state(&g->rnd, 1995);
	for (round = 0; round < ROUNDS && !err; round++)
		err = grow_to_limit(g, pools[pool].params(), call);
	snprintf(name, sizeof(name), "%s/%s", pools[pool].name, call->name);
	timing_report("growing", name);
	return err;
}

int bench_while_growing(void)
{
	struct growing *g = vzalloc(sizeof(*g));
	int err = g ? 0 : -ENOMEM;
	unsigned int n;

	for (n = 0; n < ARRAY_SIZE(pools) && !err; n++)
		err = time_calls(g, n, &bench_halffit) ?: time_calls(g, n, &bench_aligned);
	vfree(g);
	return err;
}
