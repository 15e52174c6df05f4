// SPDX-License-Identifier: GPL-2.0-only
/* The kernel's allocators. One that this kernel lacks has no create(). */
#include "bench.h"

#include <linux/dmapool.h>
#include <linux/genalloc.h>
#include <linux/mempool.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#define GEN_POOL_ORDER	4	/* halffit's granule */
#define MEMPOOL_RESERVE	4000
#define OBJPOOL_OBJECTS	20000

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

#ifdef kmalloc_nolock
static void *nolock_alloc(void *pool, size_t size, size_t align)
{
	return kmalloc_nolock(size, 0, NUMA_NO_NODE);
}

static void nolock_free(void *pool, void *ptr, size_t size)
{
	kfree_nolock(ptr);
}

const struct allocator bench_nolock = {
	"kmalloc_nolock", no_pool, no_destroy, nolock_alloc, nolock_free,
};
#else
const struct allocator bench_nolock;
#endif

#ifdef HAVE_OBJPOOL
#include <linux/objpool.h>

static void *objects_create(size_t size)
{
	static struct objpool_head head;

	return objpool_init(&head, OBJPOOL_OBJECTS, FIXED_SIZE, GFP_KERNEL, NULL, NULL, NULL) ?
	       NULL : &head;
}

static void objects_destroy(void *pool)
{
	objpool_fini(pool);
}

static void *objects_alloc(void *pool, size_t size, size_t align)
{
	return objpool_pop(pool);
}

static void objects_free(void *pool, void *ptr, size_t size)
{
	objpool_push(ptr, pool);
}

const struct allocator bench_objpool = {
	"objpool", objects_create, objects_destroy, objects_alloc, objects_free,
};
#else
const struct allocator bench_objpool;
#endif

dma_addr_t bench_handle;

static void *coherent_create(size_t size)
{
	return dma_pool_create("bench", bench_device, FIXED_SIZE, HF_POOL_ALIGN, 0);
}

static void coherent_destroy(void *pool)
{
	dma_pool_destroy(pool);
}

static void *coherent_alloc(void *pool, size_t size, size_t align)
{
	return dma_pool_alloc(pool, GFP_ATOMIC, &bench_handle);
}

static void coherent_free(void *pool, void *ptr, size_t size)
{
	dma_pool_free(pool, ptr, bench_handle);
}

const struct allocator bench_dma_pool = {
	"dma_pool", IS_ENABLED(CONFIG_HAS_DMA) ? coherent_create : NULL, coherent_destroy,
	coherent_alloc, coherent_free,
};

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

/* What a driver would put around an allocator of its own. */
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
