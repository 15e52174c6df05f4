// SPDX-License-Identifier: GPL-2.0-only
/* Getting a region's memory from the kernel or from a device, and giving it back. */
#include <linux/kmemleak.h>
#include <linux/swap.h>
#include <linux/vmalloc.h>

#include "internal.h"

/* Reclaim as hard as GFP_KERNEL does, but fail in place of the OOM killer. */
#define HF_GFP	(GFP_KERNEL | __GFP_RETRY_MAYFAIL | __GFP_NOWARN)

/* The pages that are free or can be freed, outside the zones that are kept for movable ones. */
static long hf_available_pages(bool dma)
{
	long pages = si_mem_available() - (dma ? 0 : global_zone_page_state(NR_FREE_CMA_PAGES));
	long anon = global_node_page_state(NR_ACTIVE_ANON) +
		    global_node_page_state(NR_INACTIVE_ANON);
	int node;

	for_each_online_node(node) {
		struct zone *zone = &NODE_DATA(node)->node_zones[ZONE_MOVABLE];

		pages -= zone_page_state(zone, NR_FREE_PAGES) +
			 zone_page_state(zone, NR_ZONE_ACTIVE_FILE) +
			 zone_page_state(zone, NR_ZONE_INACTIVE_FILE);
		anon -= zone_page_state(zone, NR_ZONE_ACTIVE_ANON) +
			zone_page_state(zone, NR_ZONE_INACTIVE_ANON);
	}
	return max(pages + min(anon, get_nr_swap_pages()), 0L);
}

/* Zeroed, and for kvfree(). kvmalloc() refuses more than INT_MAX. */
void *hf_bookkeeping_alloc(size_t size, int node)
{
	return size <= INT_MAX ? kvzalloc_node(size, HF_GFP, node) : vzalloc_node(size, node);
}

/* Each page on the node of its arena, which no vmalloc() with our flags can do. */
static void *hf_map_pages(struct hf_pool *pool, struct hf_region *region)
{
	size_t n, nr = PFN_UP(pool->size);
	void *mem;

	region->pages = hf_bookkeeping_alloc(nr * sizeof(*region->pages), NUMA_NO_NODE);
	for (n = 0; n < nr; n++) {
		int node = hf_arena_at(pool, n * PAGE_SIZE, pool->kind)->node;

		if (!region->pages || fatal_signal_pending(current))
			return NULL;
		region->pages[n] = alloc_pages_node(node, HF_GFP | __GFP_HIGHMEM, 0);
		if (!region->pages[n])
			return NULL;
		cond_resched();
	}
	mem = vmap(region->pages, nr, VM_MAP, PAGE_KERNEL);
	kmemleak_alloc(mem, pool->size, 1, GFP_KERNEL);
	return mem;
}

static void *hf_memory_alloc(struct hf_pool *pool, struct hf_region *region)
{
	int node = num_online_nodes() > 1 ? pool->arenas[0]->node : NUMA_NO_NODE;

	if (IS_ENABLED(CONFIG_HAS_DMA) && pool->dma_dev)
		return dma_alloc_coherent(pool->dma_dev, pool->size, &region->dma, HF_GFP);
	/*
	 * Only kvmalloc() maps huge pages, which spare the calls TLB misses. It rounds
	 * up to whole ones, has one node, and leaves small sizes to kmalloc().
	 */
	if (IS_ENABLED(CONFIG_HAVE_ARCH_HUGE_VMALLOC) && !(pool->size % PMD_SIZE) &&
	    pool->size > KMALLOC_MAX_SIZE && pool->size <= INT_MAX &&
	    (node == NUMA_NO_NODE || !pool->by_cpu))
		return kvmalloc_node(pool->size, HF_GFP, node);
	return node == NUMA_NO_NODE ? __vmalloc(pool->size, HF_GFP) : hf_map_pages(pool, region);
}

/*
 * A region with its memory, which is @mem if that is given, and with room for its
 * bookkeeping. The whole cost is checked first. Some memory must stay: while we
 * held all there is, somebody else would wake the OOM killer.
 */
struct hf_region *hf_region_alloc(struct hf_pool *pool, void *mem)
{
	static atomic_long_t under_way;	/* the cost of all regions that are being allocated */
	struct hf_region *region = NULL;
	size_t bytes = struct_size(region, parts, pool->nr_arenas) + pool->nr_slots * sizeof(u32) +
		       (pool->newest ? pool->nr_arenas * HF_PART_BYTES : 0);
	/* Each page also takes a pointer and an entry in a page table. */
	long cost = PFN_UP(bytes) + (mem ? 0 : PFN_UP(pool->size + pool->size / PAGE_SIZE * 16));
	long available = hf_available_pages(pool->dma_dev);

	if (atomic_long_add_return(cost, &under_way) + min_t(long, cost, totalram_pages() / 32) <=
	    available)
		region = hf_bookkeeping_alloc(bytes, pool->arenas[0]->node);
	if (region)
		region->mem = mem ?: hf_memory_alloc(pool, region);
	atomic_long_sub(cost, &under_way);
	if (region && region->mem)
		return region;

	if (region && pool->dma_dev && !pool->growth_failed)
		pr_err("%s: %s cannot have %zu bytes of coherent DMA memory: without an IOMMU or enough CMA (cma=) a region's limit is %luK, below its mask of %#llx\n",
		       pool->name, dev_name(pool->dma_dev), pool->size, KMALLOC_MAX_SIZE / SZ_1K,
		       pool->dma_dev->coherent_dma_mask);
	else if (!pool->growth_failed)
		pr_err("%s: cannot reserve %zu bytes, and %zu of bookkeeping: %ldK of memory are available\n",
		       pool->name, pool->size, bytes, available << (PAGE_SHIFT - 10));
	if (region)
		hf_region_free(pool, region);
	return NULL;
}

void hf_region_free(struct hf_pool *pool, struct hf_region *region)
{
	size_t n;

	hf_kasan_unpoison(pool, region->mem);
	if (region->pages) {
		kmemleak_free(region->mem);
		vunmap(region->mem);
		for (n = 0; n < PFN_UP(pool->size) && region->pages[n]; n++)
			__free_page(region->pages[n]);
		kvfree(region->pages);
	} else if (pool->own_memory && !pool->dma_dev) {
		kvfree(region->mem);
	} else if (IS_ENABLED(CONFIG_HAS_DMA) && pool->dma_dev && region->mem &&
		   hf_device_usable(pool)) {
		dma_free_coherent(pool->dma_dev, pool->size, region->mem, region->dma);
	}
	kvfree(region);
}
