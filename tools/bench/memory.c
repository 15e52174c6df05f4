// SPDX-License-Identifier: GPL-2.0-only
/* What pools with max_bytes take, and what a pool on the dma_pool header takes. */
#include "bench.h"

#include <linux/delay.h>
#include <linux/dmapool.h>
#include <linux/math64.h>
#include <linux/mm.h>
#include <linux/prandom.h>
#include <linux/vmalloc.h>

#define LIMIT		SZ_64M
#define SLOT		256
#define MAX_BLOCKS	(LIMIT / SLOT)
#define POOLS		2000

/* Fill the pool with blocks of @size, or of 1 to 4,096 bytes. Returns how many it took. */
static unsigned int fill(const char *name, struct hf_pool *pool, void **blocks, size_t size)
{
	size_t live = 0, worst = 0, bytes;
	struct hf_pool_stats stats;
	struct rnd_state rnd;
	unsigned int n;

	prandom_seed_state(&rnd, 1995);
	for (n = 0; n < MAX_BLOCKS; n++) {
		bytes = size ?: 1 + prandom_u32_state(&rnd) % 4096;
		blocks[n] = hf_pool_alloc_or_grow(pool, bytes, 0, GFP_KERNEL);
		if (!blocks[n])
			break;
		live += bytes;
		hf_pool_get_stats(pool, &stats);
		if (live >= SZ_1M)
			worst = max_t(u64, worst,
				      DIV64_U64_ROUND_UP(100ULL * stats.region_bytes, live));
		cond_resched();
	}
	pr_info("memory=%s regions=%u most_per_100=%zu live_percent=%zu\n", name, stats.regions,
		worst, live / (LIMIT / 100));
	return n;
}

static int grow(const char *name, struct hf_pool_params params, void **blocks)
{
	struct hf_pool *pool;
	unsigned int nr;

	params.max_bytes = LIMIT;
	params.dev = bench_device;
	pool = bench_create(params);
	if (!pool)
		return -ENOMEM;
	nr = fill(name, pool, blocks, params.classes ? SLOT : 0);
	while (nr--)
		hf_pool_free(pool, blocks[nr]);
	halffit_destroy(pool);
	return 0;
}

/* The free pages that this CPU keeps at hand. The benchmark's guest has no other CPU. */
static long pages_on_cpu(void)
{
	struct zone *zones = NODE_DATA(0)->node_zones, *zone;
	long pages = 0;

	for (zone = zones; zone < zones + MAX_NR_ZONES; zone++) {
		if (!populated_zone(zone))
			continue;
#ifdef HAVE_PER_CPU_PAGESET
		pages += raw_cpu_ptr(zone->per_cpu_pageset)->count;
#else
		pages += raw_cpu_ptr(zone->pageset)->pcp.count;
#endif
	}
	return pages;
}

/* Wait for grace periods, and for the work that updates the kernel's counters. */
void bench_let_memory_settle(void)
{
	msleep(1200);
}

/* MemFree and MemAvailable, with the free pages that they leave out. */
long bench_free_bytes(void)
{
	return (global_zone_page_state(NR_FREE_PAGES) + pages_on_cpu()) * PAGE_SIZE;
}

long bench_available_bytes(void)
{
	return (si_mem_available() + pages_on_cpu()) * PAGE_SIZE;
}

static long settled_free_bytes(void)
{
	bench_let_memory_settle();
	return bench_free_bytes();
}

/* All that the machine loses to a pool with one small block, its folder in debugfs included. */
static void weigh_dma_pools(void **blocks, bool ours)
{
	struct dma_pool **pools = (struct dma_pool **)blocks + POOLS;
	dma_addr_t *handles = (dma_addr_t *)(pools + POOLS);
	long before = settled_free_bytes();
	unsigned int n;
	char name[16];

	for (n = 0; n < POOLS; n++) {
		snprintf(name, sizeof(name), "channel%u", n);
		pools[n] = ours ? __hf_pool_dmapool_create(name, bench_device, 64, 0, 0, 0) :
				  dma_pool_create(name, bench_device, 64, 0, 0);
		if (!pools[n])
			break;
		blocks[n] = ours ? __hf_pool_dmapool_alloc(pools[n], GFP_KERNEL, &handles[n]) :
				   dma_pool_alloc(pools[n], GFP_KERNEL, &handles[n]);
	}
	if (n == POOLS)
		pr_info("pool_of=%s bytes=%ld\n", ours ? "halffit" : "dma_pool",
			(before - settled_free_bytes()) / POOLS);
	while (n--) {
		if (ours) {
			hf_pool_free((struct hf_pool *)pools[n], blocks[n]);
			__hf_pool_dmapool_destroy(pools[n]);
		} else {
			dma_pool_free(pools[n], blocks[n], handles[n]);
			dma_pool_destroy(pools[n]);
		}
	}
}

int bench_memory(void)
{
	struct hf_pool_params class = bench_classes(1, SLOT, PAGE_SIZE / SLOT, 0, 0);
	void **blocks = vzalloc(MAX_BLOCKS * sizeof(*blocks));
	int err;

	if (!blocks)
		return -ENOMEM;
	if (IS_ENABLED(CONFIG_HAS_DMA)) {
		weigh_dma_pools(blocks, true);
		weigh_dma_pools(blocks, false);
		class.flags |= HF_POOL_DMA;
	}
	err = grow("class", class, blocks);
	if (!err)
		err = grow("heap", (struct hf_pool_params){ .size = PAGE_SIZE }, blocks);
	vfree(blocks);
	return err;
}
