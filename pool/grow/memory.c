// SPDX-License-Identifier: GPL-2.0-only
/* Getting memory from the kernel or from a device, without the OOM killer, and giving it back. */
#include <linux/dma-mapping.h>
#include <linux/kmemleak.h>
#include <linux/sched/signal.h>
#include <linux/swap.h>
#include <linux/vmalloc.h>

#include "../dma/dma.h"
#include "grow.h"

/* The only flags that vmalloc() documents on every kernel. */
#define HF_VMALLOC_GFP		(GFP_KERNEL | __GFP_NOWARN)
/* A pool up to this size gets its pages as kmalloc() would, however short memory is. */
#define HF_SMALL_POOL_PAGES	PFN_UP(SZ_1M)
/* Of this many pages in the machine, a larger pool leaves one. */
#define HF_MARGIN_RATIO		32
/* After this many pages, getting more gives way to a fatal signal. */
#define HF_KILLABLE_PAGES	256

/* The pages of all chunks that are being allocated. */
static atomic_long_t hf_pages_under_way;

/* For the page allocator and the slab: reclaim as hard as @gfp allows, but then fail. */
static gfp_t hf_page_gfp(gfp_t gfp)
{
	gfp &= GFP_KERNEL | GFP_ATOMIC | __GFP_NORETRY | __GFP_MEMALLOC | __GFP_NOMEMALLOC;
	if (gfpflags_allow_blocking(gfp) && !(gfp & __GFP_NORETRY))
		gfp |= __GFP_RETRY_MAYFAIL;
	return gfp | __GFP_NOWARN;
}

/* Of one kind of page, how many are in the zones that are kept for movable ones. */
static long hf_movable_pages(enum zone_stat_item item)
{
	long pages = 0;
	int node;

	for_each_online_node(node)
		pages += zone_page_state(&NODE_DATA(node)->node_zones[ZONE_MOVABLE], item);
	return pages;
}

/* The pages that are free or can be freed, and that the pool could use. */
long hf_available_pages(const struct hf_pool *pool)
{
	long pages = si_mem_available(), anon;

	if (!hf_is_dma(pool))
		pages -= global_zone_page_state(NR_FREE_CMA_PAGES);
	pages -= hf_movable_pages(NR_FREE_PAGES);
	pages -= hf_movable_pages(NR_ZONE_ACTIVE_FILE) + hf_movable_pages(NR_ZONE_INACTIVE_FILE);

	anon = global_node_page_state(NR_ACTIVE_ANON) + global_node_page_state(NR_INACTIVE_ANON);
	anon -= hf_movable_pages(NR_ZONE_ACTIVE_ANON) + hf_movable_pages(NR_ZONE_INACTIVE_ANON);
	return max(pages + min(anon, get_nr_swap_pages()), 0L);
}

static long hf_margin_pages(void)
{
	return totalram_pages() / HF_MARGIN_RATIO;
}

/*
 * Whether a pool may take @pages more. If so, hf_afforded() follows once it has tried. Some
 * memory must stay: while we held all there is, somebody else would wake the OOM killer.
 */
bool hf_can_afford(const struct hf_pool *pool, long pages)
{
	long total = PFN_UP(READ_ONCE(pool->region_bytes)) + pages;
	long under_way = atomic_long_add_return(pages, &hf_pages_under_way);

	if (total <= HF_SMALL_POOL_PAGES ||
	    under_way + min(total, hf_margin_pages()) <= hf_available_pages(pool))
		return true;
	hf_afforded(pages);
	return false;
}

void hf_afforded(long pages)
{
	atomic_long_sub(pages, &hf_pages_under_way);
}

/* Zeroed, and for kvfree(). What may be vmalloc'd is part of a cost that was afforded. */
void *hf_bookkeeping_alloc(size_t size, gfp_t gfp, int node)
{
	if (size <= PAGE_SIZE || !gfpflags_allow_blocking(gfp))
		return kzalloc_node(size, hf_page_gfp(gfp), node);
	/* kvmalloc() refuses more. */
	if (size <= INT_MAX)
		return kvzalloc_node(size, HF_VMALLOC_GFP, node);
	return vzalloc_node(size, node);
}

/* vmalloc() cannot be told to spare the OOM killer, so it gets only what takes no reclaim. */
static bool hf_memory_is_plentiful(void)
{
	long pages = global_zone_page_state(NR_FREE_PAGES) -
		     global_zone_page_state(NR_FREE_CMA_PAGES) - hf_movable_pages(NR_FREE_PAGES);

	return pages >= atomic_long_read(&hf_pages_under_way) + 2 * hf_margin_pages();
}

/* The node of the arena that gets the byte at @offset. Only a per-CPU pool's differ. */
static int hf_node_at(struct hf_pool *pool, const struct hf_order *order, size_t offset)
{
	size_t n;

	if (order->arena)
		return order->arena->node;
	n = pool->by_cpu ? offset / pool->arenas[0]->share_bytes : 0;
	return pool->arenas[min_t(size_t, n, hf_nr_arenas(pool) - 1)]->node;
}

static void hf_free_pages(struct hf_chunk *chunk)
{
	size_t n;

	/* A page that somebody has pinned stays theirs until they let go. */
	for (n = 0; n < PFN_UP(chunk->bytes) && chunk->pages[n]; n++)
		put_page(chunk->pages[n]);
	kvfree(chunk->pages);
}

/* Each page with our own flags, and on the node of its arena. */
static int hf_map_pages(struct hf_pool *pool, struct hf_chunk *chunk, const struct hf_order *order)
{
	gfp_t gfp = hf_page_gfp(order->gfp) | __GFP_HIGHMEM;
	size_t n, nr = PFN_UP(chunk->bytes);
	int err = -ENOMEM;

	chunk->pages = hf_bookkeeping_alloc(nr * sizeof(*chunk->pages), order->gfp, NUMA_NO_NODE);
	if (!chunk->pages)
		return -ENOMEM;
	for (n = 0; n < nr; n++) {
		if (n >= HF_KILLABLE_PAGES && fatal_signal_pending(current)) {
			err = -EINTR;
			goto free_pages;
		}
		chunk->pages[n] = alloc_pages_node(hf_node_at(pool, order, n * PAGE_SIZE), gfp, 0);
		if (!chunk->pages[n])
			goto free_pages;
		cond_resched();
	}
	chunk->mem = vmap(chunk->pages, nr, VM_MAP, PAGE_KERNEL);
	if (!chunk->mem)
		goto free_pages;
	kmemleak_alloc(chunk->mem, chunk->bytes, 1, GFP_KERNEL);
	return 0;

free_pages:
	hf_free_pages(chunk);
	return err;
}

/* Only kvmalloc() maps huge pages. It rounds up to them, and leaves small sizes to kmalloc(). */
static bool hf_suits_huge_pages(size_t bytes)
{
	return IS_ENABLED(CONFIG_HAVE_ARCH_HUGE_VMALLOC) && !(bytes % PMD_SIZE) &&
	       bytes > KMALLOC_MAX_SIZE && bytes <= INT_MAX;
}

static int hf_vmalloc(struct hf_pool *pool, struct hf_chunk *chunk, const struct hf_order *order)
{
	int node = num_online_nodes() > 1 ? hf_node_at(pool, order, 0) : NUMA_NO_NODE;
	bool on_several_nodes = node != NUMA_NO_NODE && pool->by_cpu && !order->arena;

	if (on_several_nodes || !hf_memory_is_plentiful())
		return hf_map_pages(pool, chunk, order);
	if (hf_suits_huge_pages(chunk->bytes))
		chunk->mem = kvmalloc_node(chunk->bytes, HF_VMALLOC_GFP, node);
	else if (node == NUMA_NO_NODE)
		chunk->mem = __vmalloc(chunk->bytes, HF_VMALLOC_GFP);
	else
		return hf_map_pages(pool, chunk, order);

	if (chunk->mem)
		return 0;
	return fatal_signal_pending(current) ? -EINTR : -ENOMEM;
}

static int hf_dma_alloc(struct hf_pool *pool, struct hf_chunk *chunk, const struct hf_order *order)
{
	gfp_t gfp = hf_page_gfp(order->gfp | (order->could_be_smaller ? __GFP_NORETRY : 0));

	if (!hf_device_begin_use(pool))
		return -ENODEV;
	chunk->mem = dma_alloc_coherent(pool->dma.dev, chunk->bytes, &chunk->dma, gfp);
	hf_device_end(pool);
	return chunk->mem ? 0 : -ENOBUFS;
}

/* Only a DMA pool's order may have a gfp that cannot sleep. */
int hf_memory_alloc(struct hf_pool *pool, struct hf_chunk *chunk, const struct hf_order *order)
{
	if (!pool->own_memory) {
		chunk->mem = order->mem;
		return 0;
	}
	if (hf_is_dma(pool))
		return hf_dma_alloc(pool, chunk, order);
	return hf_vmalloc(pool, chunk, order);
}

/* Returns false if the memory is a device's that can no longer take it back. May sleep. */
bool hf_memory_free(struct hf_pool *pool, struct hf_chunk *chunk)
{
	if (hf_is_dma(pool)) {
		if (!hf_device_begin_free(pool))
			return false;
		dma_free_coherent(pool->dma.dev, chunk->bytes, chunk->mem, chunk->dma);
		hf_device_end(pool);
	} else if (chunk->pages) {
		kmemleak_free(chunk->mem);
		vunmap(chunk->mem);
		hf_free_pages(chunk);
	} else if (pool->own_memory) {
		kvfree(chunk->mem);
	}
	return true;
}
