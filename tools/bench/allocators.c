// SPDX-License-Identifier: GPL-2.0-only
/*
 * Each call goes through a wrapper that ends in a jump. That costs what an empty
 * function does, which timing.c takes off, plus any arguments it has to move.
 */
#include "bench.h"

#include <linux/genalloc.h>
#include <linux/mempool.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#define GEN_POOL_ORDER	4	/* halffit's granule */
#define MEMPOOL_RESERVE	4000

static void *halffit_with(size_t size, unsigned int flags)
{
	struct hf_pool_params params = { "bench", size, NULL, flags, { 6 * SZ_1M, 1, 4096 } };
	struct hf_pool *pool = hf_pool_create(&params);

	return IS_ERR(pool) ? NULL : pool;
}

static void *halffit_create(size_t size)
{
	return halffit_with(size, 0);
}

static void *percpu_create(size_t size)
{
	return halffit_with(size, HF_POOL_PERCPU);
}

static void *guaranteed_create(size_t size)
{
	return halffit_with(0, HF_POOL_GUARANTEED);
}

static void *debug_create(size_t size)
{
	return halffit_with(size, HF_POOL_DEBUG);
}

static void halffit_destroy(void *pool)
{
	WARN_ON(hf_pool_destroy(pool));
}

static void *halffit_alloc(void *pool, size_t size, size_t align)
{
	return hf_pool_alloc(pool, size);
}

static void *halffit_alloc_aligned(void *pool, size_t size, size_t align)
{
	return hf_pool_alloc_aligned(pool, size, align);
}

static void halffit_free(void *pool, void *ptr, size_t size)
{
	hf_pool_free(pool, ptr);
}

#define HALFFIT(name, create, alloc) { name, create, halffit_destroy, alloc, halffit_free }

const struct allocator bench_halffit = HALFFIT("halffit", halffit_create, halffit_alloc);
const struct allocator bench_aligned = HALFFIT("aligned", halffit_create, halffit_alloc_aligned);
const struct allocator bench_percpu = HALFFIT("percpu", percpu_create, halffit_alloc);
const struct allocator bench_guaranteed = HALFFIT("guaranteed", guaranteed_create, halffit_alloc);
const struct allocator bench_debug = HALFFIT("debug", debug_create, halffit_alloc);

static DEFINE_RAW_SPINLOCK(bare_lock);

static void *no_pool(size_t size)
{
	return &bare_lock;
}

static void no_destroy(void *pool)
{
}

static void *slab_alloc(void *pool, size_t size, size_t align)
{
	return kmalloc(size, GFP_ATOMIC | __GFP_NOWARN);
}

static void slab_free(void *pool, void *ptr, size_t size)
{
	kfree(ptr);
}

const struct allocator bench_kmalloc = { "kmalloc", no_pool, no_destroy, slab_alloc, slab_free };

static void *gen_region;

static void gen_destroy(void *pool)
{
	if (pool)
		gen_pool_destroy(pool);
	vfree(gen_region);
}

static void *gen_create(size_t size)
{
	struct gen_pool *pool = gen_pool_create(GEN_POOL_ORDER, NUMA_NO_NODE);

	gen_region = vmalloc(size);
	if (pool && gen_region &&
	    !gen_pool_add(pool, (unsigned long)gen_region, size, NUMA_NO_NODE))
		return pool;
	gen_destroy(pool);
	return NULL;
}

static void *gen_alloc(void *pool, size_t size, size_t align)
{
	return (void *)gen_pool_alloc(pool, size);
}

static void gen_free(void *pool, void *ptr, size_t size)
{
	gen_pool_free(pool, (unsigned long)ptr, size);
}

const struct allocator bench_gen_pool = {
	"gen_pool", gen_create, gen_destroy, gen_alloc, gen_free,
};

static void *reserve_create(size_t size)
{
	return mempool_create_kmalloc_pool(MEMPOOL_RESERVE, FIXED_SIZE);
}

static void reserve_destroy(void *pool)
{
	mempool_destroy(pool);
}

static void *reserve_alloc(void *pool, size_t size, size_t align)
{
	return mempool_alloc(pool, GFP_ATOMIC);
}

static void reserve_free(void *pool, void *ptr, size_t size)
{
	mempool_free(ptr, pool);
}

const struct allocator bench_mempool = {
	"mempool", reserve_create, reserve_destroy, reserve_alloc, reserve_free,
};

static void lock_free(void *pool, void *ptr, size_t size)
{
	unsigned long flags;

	raw_spin_lock_irqsave(&bare_lock, flags);
	raw_spin_unlock_irqrestore(&bare_lock, flags);
}

static void *lock_alloc(void *pool, size_t size, size_t align)
{
	lock_free(pool, NULL, size);
	return pool;
}

const struct allocator bench_lock = { "bare-lock", no_pool, no_destroy, lock_alloc, lock_free };

static void *nothing_alloc(void *pool, size_t size, size_t align)
{
	void *anything;

	asm volatile("" : "=r" (anything));
	return anything;
}

static void nothing_free(void *pool, void *ptr, size_t size)
{
}

const struct allocator bench_nothing = {
	"nothing", no_pool, no_destroy, nothing_alloc, nothing_free,
};
