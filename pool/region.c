// SPDX-License-Identifier: GPL-2.0-only
/* A pool's memory: the caller's, pages mapped side by side, or a device's. */
#define pr_fmt(fmt) "halffit: " fmt

#include <linux/dma-mapping.h>
#include <linux/kmemleak.h>
#include <linux/mm.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/swap.h>
#include <linux/vmalloc.h>

#include "region.h"

static int hf_node_at(const struct hf_pool *pool, size_t offset)
{
	size_t n = pool->stride ? offset / pool->stride : 0;

	return pool->arenas[min_t(size_t, n, pool->nr_arenas - 1)]->node;
}

/* Page by page, each on the node of its arena. */
static void *hf_map_pages(const struct hf_pool *pool)
{
	size_t n, nr = PFN_UP(pool->size);
	struct page **pages = kvmalloc_array(nr, sizeof(*pages), HF_GFP);
	void *mem = NULL;

	for (n = 0; pages && n < nr; n++) {
		pages[n] = alloc_pages_node(hf_node_at(pool, n * PAGE_SIZE),
					    HF_GFP | __GFP_HIGHMEM, 0);
		if (!pages[n])
			break;
		cond_resched();
	}
	if (n == nr)
		mem = vmap(pages, nr, VM_MAP | VM_MAP_PUT_PAGES, PAGE_KERNEL);
	if (mem) {
		kmemleak_alloc(mem, pool->size, 1, GFP_KERNEL);
		return mem;
	}
	while (n--)
		__free_page(pages[n]);
	kvfree(pages);
	return NULL;
}

/*
 * Only kvmalloc() maps huge pages, which spare the calls TLB misses. It rounds
 * up to whole ones, has one node, and leaves small sizes to kmalloc().
 */
static bool hf_suits_huge_pages(const struct hf_pool *pool)
{
	return IS_ENABLED(CONFIG_HAVE_ARCH_HUGE_VMALLOC) && !(pool->size % PMD_SIZE) &&
	       pool->size > KMALLOC_MAX_SIZE && pool->size <= INT_MAX &&
	       (!pool->stride || num_online_nodes() == 1);
}

static void *hf_reserve_pages(const struct hf_pool *pool)
{
	size_t available = si_mem_available() + get_nr_swap_pages();
	void *mem = NULL;

	/* While we held all there is, somebody else would wake the OOM killer. */
	if (PFN_UP(pool->size) <= available) {
		if (hf_suits_huge_pages(pool))
			mem = kvmalloc_node(pool->size, HF_GFP, hf_node_at(pool, 0));
		mem = mem ?: hf_map_pages(pool);
	}
	if (!mem)
		pr_err("%s: cannot reserve %zu bytes: %zuK of memory are available\n",
		       pool->name, pool->size, available << (PAGE_SHIFT - 10));
	return mem;
}

static void *hf_reserve_coherent(struct hf_pool *pool, struct device *dev)
{
	void *mem = dma_alloc_coherent(dev, pool->size, &pool->dma, HF_GFP);

	if (mem)
		pool->dma_dev = get_device(dev);
	else
		pr_err("%s: %s cannot have %zu bytes of coherent DMA memory: without an IOMMU or enough CMA (cma=) the limit is %luK, below its mask of %#llx\n",
		       pool->name, dev_name(dev), pool->size, KMALLOC_MAX_SIZE / SZ_1K,
		       dev->coherent_dma_mask);
	return mem;
}

/* The pool has its size and its arenas. */
int hf_region_reserve(struct hf_pool *pool, const struct hf_pool_params *params)
{
	pool->own_region = !params->mem;
	if (IS_ENABLED(CONFIG_HAS_DMA) && params->flags & HF_POOL_DMA)
		pool->mem = hf_reserve_coherent(pool, params->dev);
	else
		pool->mem = params->mem ?: hf_reserve_pages(pool);
	return pool->mem ? 0 : -ENOMEM;
}

void hf_region_release(struct hf_pool *pool)
{
	if (IS_ENABLED(CONFIG_HAS_DMA) && pool->dma_dev) {
		dma_free_coherent(pool->dma_dev, pool->size, pool->mem, pool->dma);
		put_device(pool->dma_dev);
	} else if (pool->own_region) {
		kvfree(pool->mem);
	}
}

/*
 * arm64's memset() and memcpy() make unaligned accesses, and clear by cache
 * line. Neither is safe in all that a platform may hand out as coherent.
 */
void hf_region_fill(const struct hf_pool *pool, void *to, u8 byte, size_t bytes)
{
	void *end = to + bytes;

	if (!pool->dma_dev) {
		memset(to, byte, bytes);
		return;
	}
	for (; to < end && !IS_ALIGNED((unsigned long)to, sizeof(long)); to++)
		WRITE_ONCE(*(u8 *)to, byte);
	for (; to + sizeof(long) <= end; to += sizeof(long))
		WRITE_ONCE(*(unsigned long *)to, REPEAT_BYTE(1) * byte);
	for (; to < end; to++)
		WRITE_ONCE(*(u8 *)to, byte);
}

void hf_region_copy(const struct hf_pool *pool, void *to, const void *from, size_t bytes)
{
	size_t done;

	if (!pool->dma_dev) {
		memcpy(to, from, bytes);
		return;
	}
	for (done = 0; done + sizeof(long) <= bytes; done += sizeof(long))
		WRITE_ONCE(*(long *)(to + done), READ_ONCE(*(long *)(from + done)));
	for (; done < bytes; done++)
		WRITE_ONCE(*(u8 *)(to + done), READ_ONCE(*(u8 *)(from + done)));
}

/**
 * hf_pool_contains() - whether an address is in a pool's region
 * @pool: the pool
 * @ptr: any address
 *
 * Context: Any. Takes no lock, and logs nothing. Constant time.
 * Return: true if @ptr is inside the region, in a live block or not.
 */
bool hf_pool_contains(struct hf_pool *pool, const void *ptr)
{
	return (unsigned long)ptr - (unsigned long)pool->mem < pool->size;
}
EXPORT_SYMBOL_GPL(hf_pool_contains);

/**
 * hf_pool_dma_addr() - the device's address of a byte in a DMA pool
 * @pool: the pool
 * @ptr: any address
 *
 * Up to PAGE_SIZE, the result is as aligned as @ptr is.
 *
 * Context: Any. Takes no lock, and logs nothing. Constant time.
 * Return: The address; or DMA_MAPPING_ERROR if @ptr is outside the region, or
 * if the pool lacks HF_POOL_DMA.
 */
dma_addr_t hf_pool_dma_addr(struct hf_pool *pool, const void *ptr)
{
	if (!pool->dma_dev || !hf_pool_contains(pool, ptr))
		return DMA_MAPPING_ERROR;
	return pool->dma + (ptr - pool->mem);
}
EXPORT_SYMBOL_GPL(hf_pool_dma_addr);
