// SPDX-License-Identifier: GPL-2.0-only
/* Getting a region's memory from the kernel as source.c has planned, and giving it back. */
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

/* vmalloc() and the DMA API use GFP_KERNEL inside, so what @gfp forbids must go into a scope. */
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

/* Zeroed memory for kvfree(). */
void *hf_bookkeeping_alloc(const struct hf_source *source, size_t size, int node)
{
	unsigned int scope;
	void *mem;

	if (num_online_nodes() > 1 && !hf_escape_mempolicy(&node, size))
		return NULL;
	if (size <= PAGE_SIZE || !source->may_vmalloc)
		return kzalloc_node(size, source->gfp, node);

	scope = hf_scope_save(source->gfp);
	/* kvmalloc() refuses more than INT_MAX. */
	if (size <= INT_MAX)
		mem = kvzalloc_node(size, HF_VMALLOC_GFP, node);
	else
		mem = vzalloc_node(size, node);
	hf_scope_restore(source->gfp, scope);
	return mem;
}

/* Here and for HF_LINEAR_MEMORY, a page that somebody has pinned stays until they let go. */
static void hf_free_single_pages(struct hf_region *region)
{
	size_t n;

	for (n = 0; n < PFN_UP(region->bytes) && region->pages[n]; n++)
		put_page(region->pages[n]);
	kvfree(region->pages);
}

/* Allocate each page with our own flags, on the node of its arena if that has one. */
static int hf_vmap_single_pages(struct hf_pool *pool, struct hf_region *region,
				const struct hf_region_spec *spec)
{
	const struct hf_source *source = &spec->source;
	size_t n, nr = PFN_UP(region->bytes);
	int node, err = -ENOMEM;

	region->pages = hf_bookkeeping_alloc(source, nr * sizeof(*region->pages), pool->node);
	if (!region->pages)
		return -ENOMEM;
	for (n = 0; n < nr; n++) {
		if (n >= HF_KILLABLE_PAGES && fatal_signal_pending(current)) {
			err = -EINTR;
			goto free_pages;
		}
		node = hf_node_at(pool, spec, n * PAGE_SIZE);
		region->pages[n] = alloc_pages_node(node == NUMA_NO_NODE ? source->node : node,
						    source->gfp | __GFP_HIGHMEM, 0);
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

static int hf_vmalloc(struct hf_region *region, int node)
{
	if (hf_suits_huge_pages(region->bytes))
		region->mem = kvmalloc_node(region->bytes, HF_VMALLOC_GFP, node);
	else
		region->mem = __vmalloc(region->bytes, HF_VMALLOC_GFP);
	if (region->mem)
		return 0;
	return fatal_signal_pending(current) ? -EINTR : -ENOMEM;
}

/* As alloc_pages_exact() does, but on the arena's node. Split pages can be mapped one by one. */
static int hf_alloc_linear(struct hf_region *region, gfp_t gfp, int node)
{
	unsigned int n, order = get_order(region->bytes);
	struct page *page = alloc_pages_node(node, gfp, order);

	if (!page)
		return -ENOMEM;
	split_page(page, order);
	for (n = PFN_UP(region->bytes); n < 1U << order; n++)
		__free_page(page + n);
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

static int hf_alloc_from_kernel(struct hf_pool *pool, struct hf_region *region,
				const struct hf_region_spec *spec)
{
	size_t refuse_from = READ_ONCE(pool->regions.refuse_from);
	const struct hf_source *source = &spec->source;

	if (IS_ENABLED(CONFIG_KUNIT) && refuse_from && region->bytes >= refuse_from)
		return -ENOMEM;
	if (source->type == HF_DMA_MEMORY)
		return hf_dma_alloc(pool, region, source->gfp);
	if (HF_WITH_GROWTH && source->type == HF_LINEAR_MEMORY)
		return hf_alloc_linear(region, source->gfp, spec->arena->node);
	if (source->type == HF_VMALLOC_MEMORY)
		return hf_vmalloc(region, source->node);
	return hf_vmap_single_pages(pool, region, spec);
}

int hf_memory_alloc(struct hf_pool *pool, struct hf_region *region,
		    const struct hf_region_spec *spec)
{
	/* An interrupt has no scope of its own, and must not change that of its task. */
	gfp_t allowed = spec->source.may_sleep ? spec->source.scope : GFP_KERNEL;
	unsigned int scope;
	int err;

	region->type = spec->source.type;
	if (region->type == HF_CALLERS_MEMORY) {
		region->mem = spec->mem;
		return 0;
	}
	scope = hf_scope_save(allowed);
	err = hf_alloc_from_kernel(pool, region, spec);
	hf_scope_restore(allowed, scope);
	if (!err && is_vmalloc_addr(region->mem))
		hf_count_vmalloc(region->bytes, 1);
	return err;
}

/* Returns false if the memory is a device's that can no longer take it back. May sleep. */
bool hf_memory_free(struct hf_pool *pool, struct hf_region *region)
{
	switch (region->type) {
	case HF_CALLERS_MEMORY:
		return true;
	case HF_DMA_MEMORY:
		if (!hf_dma_free(pool, region))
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
		if (HF_WITH_GROWTH)
			hf_free_linear(region);
		break;
	}
	if (is_vmalloc_addr(region->mem))
		hf_count_vmalloc(region->bytes, -1);
	return true;
}
