// SPDX-License-Identifier: GPL-2.0-only
/*
 * What all pools together leave to the rest of the system. If a pool held all the memory there
 * is, even for a moment, some other allocation would wake the OOM killer.
 */
#include <linux/mempolicy.h>
#include <linux/swap.h>
#include <linux/vmalloc.h>

#include "regions.h"

/* A large pool leaves totalram_pages() / HF_MARGIN_RATIO available. */
#define HF_MARGIN_RATIO		32

/* Protects hf_pending_pages and hf_baseline_pages. */
static DEFINE_RAW_SPINLOCK(hf_margin_lock);
/* The pages of all regions that are being allocated now. */
static long hf_pending_pages;
/* What was available before any of those pages was taken. */
static long hf_baseline_pages;

static atomic_long_t hf_vmalloc_bytes;

/* Of one kind of page, how many are in the zones that are kept for movable pages. */
static long hf_movable_pages(enum zone_stat_item item)
{
	long pages = 0;
	int node;

	for_each_online_node(node)
		pages += zone_page_state(&NODE_DATA(node)->node_zones[ZONE_MOVABLE], item);
	return pages;
}

/* The pages that are free or can be reclaimed, and that the pool could use. */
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
 * Whether a pool may take @pages more. If so, hf_end_taking() follows the allocation.
 *
 * The kernel's counters already lack the part of hf_pending_pages that has been allocated, and
 * nobody knows how large that part is. So those pages are taken off the baseline instead.
 */
bool hf_begin_taking(const struct hf_pool *pool, long pages)
{
	long total = PFN_UP(READ_ONCE(pool->regions.bytes)) + pages;
	long available = hf_available_pages(pool);
	unsigned long flags;
	bool fits;

	raw_spin_lock_irqsave(&hf_margin_lock, flags);
	if (!hf_pending_pages || available > hf_baseline_pages)
		hf_baseline_pages = available;
	available = min(available, hf_baseline_pages - hf_pending_pages);
	fits = pages + min(total, hf_margin_pages()) <= available;
	if (fits)
		WRITE_ONCE(hf_pending_pages, hf_pending_pages + pages);
	raw_spin_unlock_irqrestore(&hf_margin_lock, flags);
	return fits;
}

void hf_end_taking(long pages, bool taken)
{
	unsigned long flags;

	raw_spin_lock_irqsave(&hf_margin_lock, flags);
	WRITE_ONCE(hf_pending_pages, hf_pending_pages - pages);
	if (taken)
		hf_baseline_pages -= pages;
	raw_spin_unlock_irqrestore(&hf_margin_lock, flags);
}

/* Otherwise a pool that grows and shrinks would wear the baseline down during a long creation. */
void hf_return_pages(long pages)
{
	unsigned long flags;

	raw_spin_lock_irqsave(&hf_margin_lock, flags);
	hf_baseline_pages += pages;
	raw_spin_unlock_irqrestore(&hf_margin_lock, flags);
}

/* Whether @pages more, and all regions that are being allocated, can be had without reclaim. */
bool hf_memory_is_plentiful(long pages)
{
	long free = -(long)global_zone_page_state(NR_FREE_CMA_PAGES);
	struct zone *zone, *zones;
	int node;

	for_each_online_node(node) {
		zones = NODE_DATA(node)->node_zones;
		for (zone = zones; zone < zones + ZONE_MOVABLE; zone++)
			free += max_t(long, zone_page_state(zone, NR_FREE_PAGES) -
					    high_wmark_pages(zone), 0);
	}
	return free >= pages + READ_ONCE(hf_pending_pages) + 2 * hf_margin_pages();
}

#ifdef CONFIG_NUMA
/* The pages that @node has free or can reclaim, beyond a margin of its own. */
static long hf_spare_pages_on(int node)
{
	struct zone *zone, *zones = NODE_DATA(node)->node_zones;
	long pages = 0;

	for (zone = zones; zone < zones + ZONE_MOVABLE; zone++)
		pages += zone_page_state(zone, NR_FREE_PAGES) +
			 zone_page_state(zone, NR_ZONE_ACTIVE_FILE) +
			 zone_page_state(zone, NR_ZONE_INACTIVE_FILE) -
			 zone_managed_pages(zone) / HF_MARGIN_RATIO;
	return pages;
}

/*
 * A task's memory policy can bind it to nodes that are too small. vmalloc() would then wake the OOM
 * killer, and so would the task itself once a pool had drained those nodes. An allocation that
 * names a node ignores the policy, so this changes NUMA_NO_NODE in *@node to a node with room.
 * Returns false if the task is bound, and *@node is too small for @bytes.
 */
bool hf_escape_mempolicy(int *node, size_t bytes)
{
	long pages = PFN_UP(bytes);
	int other;

	if (!in_task() || !current->mempolicy)
		return true;
	if (*node == NUMA_NO_NODE) {
		*node = numa_mem_id();
		for_each_online_node(other)
			if (hf_spare_pages_on(*node) < min(pages, hf_spare_pages_on(other)))
				*node = other;
	}
	return current->mempolicy->mode != MPOL_BIND || bytes <= HF_SMALL_BYTES ||
	       pages <= hf_spare_pages_on(*node);
}
#else
bool hf_escape_mempolicy(int *node, size_t bytes)
{
	return true;
}
#endif

/* A 32-bit machine has less vmalloc space than memory, and needs that space to start a process. */
size_t hf_vmalloc_limit(void)
{
#ifdef CONFIG_64BIT
	return SIZE_MAX;
#else
	return (VMALLOC_END - VMALLOC_START) / 2;
#endif
}

/* What a region of @bytes takes of the vmalloc space, with its guard page. */
static long hf_vmalloc_span(size_t bytes)
{
	return PAGE_ALIGN(bytes) + PAGE_SIZE;
}

bool hf_fits_vmalloc_limit(size_t bytes)
{
	return size_add(atomic_long_read(&hf_vmalloc_bytes), hf_vmalloc_span(bytes)) <=
	       hf_vmalloc_limit();
}

/* A region of @bytes comes, with a @sign of 1, or goes, with -1. */
void hf_count_vmalloc(size_t bytes, int sign)
{
	atomic_long_add(sign * hf_vmalloc_span(bytes), &hf_vmalloc_bytes);
}
