// SPDX-License-Identifier: GPL-2.0-only
/*
 * A rising load that fits the reserve. Each burst runs with interrupts off and asks for all that
 * the reserve promises, and growth runs between the bursts. No request may fail.
 */
#include "bench.h"

#include <linux/delay.h>
#include <linux/math64.h>
#include <linux/prandom.h>
#include <linux/vmalloc.h>

#define RESERVE		SZ_64K
#define MAX_SIZE	4096
#define TAG_BYTES	8
#define LIVE_GOAL	SZ_16M
#define MAX_BLOCKS	(2 * LIVE_GOAL / FIXED_SIZE)

struct rising {
	struct hf_pool *pool;
	size_t fixed_size, align;	/* each may be 0 */
	struct rnd_state rnd;
	size_t live;
	unsigned int nr, requests, failed;
	struct {
		void *ptr;
		size_t size;
	} blocks[MAX_BLOCKS];
};

/* What a request takes of the reserve. */
static size_t cost(const struct rising *r, size_t size)
{
	return r->fixed_size ?: ALIGN(size + TAG_BYTES, HF_POOL_ALIGN) + r->align;
}

static void free_block(struct rising *r, unsigned int n)
{
	hf_pool_free(r->pool, r->blocks[n].ptr);
	r->live -= r->blocks[n].size;
	r->blocks[n] = r->blocks[--r->nr];
}

/* One block is freed for every two requests. A heap needs room for the largest request twice. */
static void burst(struct rising *r)
{
	size_t size, left = RESERVE - (r->fixed_size ? 0 : cost(r, MAX_SIZE));
	void *ptr;

	local_irq_disable();
	for (;;) {
		size = r->fixed_size ?: 1 + prandom_u32_state(&r->rnd) % MAX_SIZE;
		if (cost(r, size) > left)
			break;
		left -= cost(r, size);
		ptr = hf_pool_alloc_aligned(r->pool, size, r->align ?: HF_POOL_ALIGN);
		if (ptr) {
			r->blocks[r->nr].ptr = ptr;
			r->blocks[r->nr++].size = size;
			r->live += size;
		}
		r->failed += !ptr;
		if (++r->requests % 2 == 0 && r->nr)
			free_block(r, prandom_u32_state(&r->rnd) % r->nr);
	}
	local_irq_enable();
}

static int rise(const char *name, struct hf_pool_params params, size_t align)
{
	struct rising *r = vzalloc(sizeof(*r));
	struct hf_pool_stats stats;
	u64 worst = 0;

	params.max_bytes = 8 * LIVE_GOAL;
	if (r)
		r->pool = bench_create(params);
	if (!r || !r->pool) {
		vfree(r);
		return -ENOMEM;
	}
	r->fixed_size = params.classes ? FIXED_SIZE : 0;
	r->align = align;
	prandom_seed_state(&r->rnd, 1995);
	while (r->live < LIVE_GOAL && r->requests < 2 * MAX_BLOCKS - RESERVE) {
		burst(r);
		msleep(20);
		hf_pool_get_stats(r->pool, &stats);
		if (r->live >= SZ_1M)
			worst = max(worst,
				    DIV64_U64_ROUND_UP(100ULL * stats.region_bytes, r->live));
	}
	pr_info("rising=%s requests=%u failed=%u most_per_100=%llu\n", name, r->requests,
		r->failed, worst);
	while (r->nr)
		free_block(r, 0);
	halffit_destroy(r->pool);
	vfree(r);
	return 0;
}

int bench_reserve(void)
{
	struct hf_pool_params heap = { .size = 2 * RESERVE };

	return rise("class", bench_classes(1, FIXED_SIZE, 2 * RESERVE / FIXED_SIZE, 0, 0), 0) ?:
	       rise("heap", heap, 0) ?: rise("aligned", heap, 4096);
}
