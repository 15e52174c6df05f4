// SPDX-License-Identifier: GPL-2.0-only
/* Getting a region's memory from the kernel without the OOM killer, and giving it back. */
#include <linux/dma-mapping.h>
#include <linux/kmemleak.h>
#include <linux/sched/mm.h>
#include <linux/sched/signal.h>
#include <linux/vmalloc.h>

#include "../dma/dma.h"
#include "regions.h"

/* The only flags that vmalloc() accepts on every kernel. A scope says the rest. */
#define HF_VMALLOC_GFP		(GFP_KERNEL | __GFP_NOWARN)
/* After this many pages, getting more gives way to a fatal signal. */
#define HF_KILLABLE_PAGES	256

/* The flags for the page allocator, the slab and the DMA API. */
gfp_t hf_page_gfp(const struct hf_pool *pool, const struct hf_growth *growth)
{
	gfp_t gfp = growth->gfp & (GFP_KERNEL | GFP_ATOMIC | __GFP_NORETRY | __GFP_RETRY_MAYFAIL |
				   __GFP_MEMALLOC | __GFP_NOMEMALLOC);

	gfp |= __GFP_NOWARN;
	if (growth->optional)
		gfp = (gfp & ~__GFP_HIGH) | __GFP_NOMEMALLOC;
	if (!gfpflags_allow_blocking(gfp) || gfp & __GFP_NORETRY)
		return gfp;
	if (growth->optional && hf_is_dma(pool))
		return (gfp & ~__GFP_RETRY_MAYFAIL) | __GFP_NORETRY;
	/* Without __GFP_FS there is no OOM killer, so a caller may wait as long as it likes. */
	if (growth->by == HF_BY_CALLER && growth->for_request && !growth->optional &&
	    !(current_gfp_context(gfp) & __GFP_FS) && !hf_needs_margin(pool, growth))
		return gfp;
	return gfp | __GFP_RETRY_MAYFAIL;
}

/* vmalloc() gets its page tables with GFP_KERNEL, so what @gfp forbids must go into a scope. */
static unsigned int hf_scope_save(gfp_t gfp)
{
	if (gfp & __GFP_FS)
		return 0;
	return gfp & __GFP_IO ? memalloc_nofs_save() : memalloc_noio_save();
}

static void hf_scope_restore(gfp_t gfp, unsigned int scope)
{
	if (gfp & __GFP_FS)
		return;
	if (gfp & __GFP_IO)
		memalloc_nofs_restore(scope);
	else
		memalloc_noio_restore(scope);
}

/* Zeroed memory for kvfree(). vmalloc() can wake the OOM killer, so it needs some margin. */
void *hf_bookkeeping_alloc(const struct hf_pool *pool, const struct hf_growth *growth, size_t size,
			   int node)
{
	bool may_vmalloc = size > PAGE_SIZE && gfpflags_allow_blocking(growth->gfp);
	unsigned int scope;
	void *mem;

	if (num_online_nodes() > 1 && !hf_escape_mempolicy(&node, size))
		return NULL;
	/* In the scope of halffit_grow, vmalloc() could also take the emergency reserves. */
	if (may_vmalloc && (growth->by == HF_BY_THREAD ||
			    (growth->optional && !hf_needs_margin(pool, growth))))
		may_vmalloc = hf_memory_is_plentiful();
	if (!may_vmalloc)
		return kzalloc_node(size, hf_page_gfp(pool, growth), node);

	scope = hf_scope_save(growth->gfp);
	/* kvmalloc() refuses more than INT_MAX. */
	if (size <= INT_MAX)
		mem = kvzalloc_node(size, HF_VMALLOC_GFP, node);
	else
		mem = vzalloc_node(size, node);
	hf_scope_restore(growth->gfp, scope);
	return mem;
}

/* The node of the arena that gets the byte at @offset. Only a per-CPU pool's nodes differ. */
static int hf_node_at(struct hf_pool *pool, const struct hf_growth *growth, size_t offset)
{
	size_t n;

	if (growth->arena)
		return growth->arena->node;
	n = pool->by_cpu ? offset / pool->shares[0].bytes : 0;
	return pool->shares[min_t(size_t, n, hf_nr_arenas(pool) - 1)].arena->node;
}

/* Here and for HF_LINEAR_MEMORY, a page that somebody has pinned stays until they let go. */
static void hf_free_single_pages(struct hf_region *region)
{
	size_t n;

	for (n = 0; n < PFN_UP(region->bytes) && region->pages[n]; n++)
		put_page(region->pages[n]);
	kvfree(region->pages);
}

/* Allocate each page with our own flags, on the node of its arena or else on @any_node. */
static int hf_vmap_single_pages(struct hf_pool *pool, struct hf_region *region,
				const struct hf_growth *growth, int any_node)
{
	gfp_t gfp = hf_page_gfp(pool, growth) | __GFP_HIGHMEM;
	size_t n, nr = PFN_UP(region->bytes);
	int node, err = -ENOMEM;

	region->type = HF_VMAP_MEMORY;
	region->pages = hf_bookkeeping_alloc(pool, growth, nr * sizeof(*region->pages), pool->node);
	if (!region->pages)
		return -ENOMEM;
	for (n = 0; n < nr; n++) {
		if (n >= HF_KILLABLE_PAGES && fatal_signal_pending(current)) {
			err = -EINTR;
			goto free_pages;
		}
		node = hf_node_at(pool, growth, n * PAGE_SIZE);
		region->pages[n] = alloc_pages_node(node == NUMA_NO_NODE ? any_node : node, gfp, 0);
		if (!region->pages[n])
			goto free_pages;
		cond_resched();
	}
	region->mem = vmap(region->pages, nr, VM_MAP, PAGE_KERNEL);
	if (!region->mem)
		goto free_pages;
	kmemleak_alloc(region->mem, region->bytes, 1, GFP_KERNEL);
	return 0;

free_pages:
	hf_free_single_pages(region);
	return err;
}

/* Only kvmalloc() maps huge pages. It rounds up to them, and leaves small sizes to kmalloc(). */
static bool hf_suits_huge_pages(size_t bytes)
{
	return IS_ENABLED(CONFIG_HAVE_ARCH_HUGE_VMALLOC) && !(bytes % PMD_SIZE) &&
	       bytes > KMALLOC_MAX_SIZE && bytes <= INT_MAX;
}

/* vmalloc() cannot be told to spare the OOM killer, so it gets only what needs no reclaim. */
static int hf_vmalloc(struct hf_pool *pool, struct hf_region *region,
		      const struct hf_growth *growth)
{
	int node = NUMA_NO_NODE;

	if (num_online_nodes() > 1) {
		node = hf_node_at(pool, growth, 0);
		if (!hf_escape_mempolicy(&node, region->bytes))
			return -ENOMEM;
	}
	if ((node != NUMA_NO_NODE && pool->by_cpu && !growth->arena) || !hf_memory_is_plentiful())
		return hf_vmap_single_pages(pool, region, growth, node);

	region->type = HF_VMALLOC_MEMORY;
	if (hf_suits_huge_pages(region->bytes))
		region->mem = kvmalloc_node(region->bytes, HF_VMALLOC_GFP, node);
	else if (node == NUMA_NO_NODE)
		region->mem = __vmalloc(region->bytes, HF_VMALLOC_GFP);
	else
		return hf_vmap_single_pages(pool, region, growth, node);

	if (region->mem)
		return 0;
	return fatal_signal_pending(current) ? -EINTR : -ENOMEM;
}

/* As alloc_pages_exact() does, but on the arena's node. Split pages can be mapped one by one. */
static int hf_alloc_linear(struct hf_pool *pool, struct hf_region *region,
			   const struct hf_growth *growth)
{
	unsigned int n, order = get_order(region->bytes);
	gfp_t gfp = hf_page_gfp(pool, growth);
	struct page *page;

	if (region->bytes > KMALLOC_MAX_SIZE)
		return -ENOMEM;
	page = alloc_pages_node(growth->arena->node, gfp, order);
	if (!page)
		return -ENOMEM;
	split_page(page, order);
	for (n = PFN_UP(region->bytes); n < 1U << order; n++)
		__free_page(page + n);
	region->type = HF_LINEAR_MEMORY;
	region->mem = page_address(page);
	kmemleak_alloc(region->mem, region->bytes, 1, gfp);
	return 0;
}

static void hf_free_linear(struct hf_region *region)
{
	size_t offset;

	kmemleak_free(region->mem);
	for (offset = 0; offset < region->bytes; offset += PAGE_SIZE)
		put_page(virt_to_page(region->mem + offset));
}

static int hf_alloc_dma(struct hf_pool *pool, struct hf_region *region,
			const struct hf_growth *growth)
{
	/* With a gfp that may block, more than a page can wait for CMA or for compaction. */
	if (growth->by == HF_BY_THREAD && gfpflags_allow_blocking(growth->gfp) &&
	    region->bytes > PAGE_SIZE)
		return -EAGAIN;
	if (!hf_device_get(pool))
		return -ENODEV;
	region->type = HF_DMA_MEMORY;
	region->dma_mask = pool->dev->coherent_dma_mask;
	region->mem = dma_alloc_coherent(pool->dev, region->bytes, &region->dma,
					 hf_page_gfp(pool, growth));
	hf_device_put(pool);
	return region->mem ? 0 : -ENOBUFS;
}

static bool hf_free_dma(struct hf_pool *pool, struct hf_region *region)
{
	if (!hf_device_get_to_free(pool))
		return false;
	dma_free_coherent(pool->dev, region->bytes, region->mem, region->dma);
	hf_device_put(pool);
	return true;
}

/* What a region takes of the vmalloc space, with its guard page. */
static long hf_vmalloc_span(const struct hf_region *region)
{
	return PAGE_ALIGN(region->bytes) + PAGE_SIZE;
}

static bool hf_may_take_vmalloc_space(const struct hf_pool *pool, const struct hf_growth *growth)
{
	return gfpflags_allow_blocking(growth->gfp) && (!hf_is_dma(pool) || hf_dma_remaps(pool));
}

int hf_memory_alloc(struct hf_pool *pool, struct hf_region *region, const struct hf_growth *growth)
{
	unsigned int scope;
	int err;

	if (!pool->own_memory) {
		region->type = HF_CALLERS_MEMORY;
		region->mem = growth->mem;
		return 0;
	}
	if (growth->by != HF_BY_CREATION && hf_may_take_vmalloc_space(pool, growth) &&
	    !hf_fits_vmalloc_limit(hf_vmalloc_span(region)))
		return -EDQUOT;

	if (hf_is_dma(pool)) {
		/* Inside a scope, CMA cannot move file pages and tries every position. */
		err = hf_alloc_dma(pool, region, growth);
	} else if (!gfpflags_allow_blocking(growth->gfp)) {
		err = hf_alloc_linear(pool, region, growth);
	} else {
		scope = hf_scope_save(growth->gfp);
		err = hf_vmalloc(pool, region, growth);
		hf_scope_restore(growth->gfp, scope);
	}
	if (!err && is_vmalloc_addr(region->mem))
		hf_count_vmalloc(hf_vmalloc_span(region));
	return err;
}

/* Returns false if the memory is a device's that can no longer take it back. May sleep. */
bool hf_memory_free(struct hf_pool *pool, struct hf_region *region)
{
	switch (region->type) {
	case HF_CALLERS_MEMORY:
		return true;
	case HF_DMA_MEMORY:
		if (hf_is_dma(pool) && !hf_free_dma(pool, region))
			return false;
		break;
	case HF_VMALLOC_MEMORY:
		kvfree(region->mem);
		break;
	case HF_VMAP_MEMORY:
		kmemleak_free(region->mem);
		vunmap(region->mem);
		hf_free_single_pages(region);
		break;
	case HF_LINEAR_MEMORY:
		hf_free_linear(region);
		break;
	}
	if (is_vmalloc_addr(region->mem))
		hf_count_vmalloc(-hf_vmalloc_span(region));
	return true;
}
