// SPDX-License-Identifier: GPL-2.0-only
/*
 * Planning an allocation. From who asks, the gfp and the size, hf_plan_source() chooses the
 * allocator, its flags, the scope, and whether the margin applies. No plan wakes the OOM killer.
 */
#include <linux/sched/mm.h>

#include "../dma/dma.h"
#include "regions.h"

/* Contiguous pages are scarce, so a caller that cannot sleep takes no more unless it has to. */
#define HF_MAX_LINEAR_STEP	SZ_128K

/* Without growth, only creation gets here, and the compiler drops the other cases. */
static enum hf_grower hf_grower_of(const struct hf_region_spec *spec)
{
	return HF_WITH_GROWTH ? spec->by : HF_BY_CREATION;
}

static bool hf_is_by_thread(const struct hf_region_spec *spec)
{
	return hf_grower_of(spec) == HF_BY_THREAD;
}

/* The caller's own request is waiting for the region. */
static bool hf_is_for_caller(const struct hf_region_spec *spec)
{
	return hf_grower_of(spec) == HF_BY_CALLER && spec->for_request;
}

/* The thread leaves the DMA API's small atomic pool to those who cannot sleep. */
static gfp_t hf_gfp_of(const struct hf_pool *pool, const struct hf_region_spec *spec)
{
	if (hf_is_by_thread(spec) && hf_dma_uses_atomic_pool(pool))
		return GFP_NOIO | __GFP_NOMEMALLOC;
	return HF_WITH_GROWTH ? spec->gfp : GFP_KERNEL;
}

/* The most bytes that this context should ask for, if the region is not needed that large. */
size_t hf_largest_step(const struct hf_pool *pool, const struct hf_region_spec *spec)
{
	gfp_t gfp = hf_gfp_of(pool, spec);

	if (hf_dma_must_avoid_cma(pool, gfp)) {
		if (hf_is_class(spec->arena) || spec->for_request)
			return 0;
		return PAGE_ALIGN(spec->arena->supply.reserve_bytes);
	}
	if (gfpflags_allow_blocking(gfp) || hf_is_by_thread(spec))
		return SIZE_MAX;
	if (hf_is_dma(pool))
		return hf_dma_uses_atomic_pool(pool) ? 0 : SIZE_MAX;
	return HF_MAX_LINEAR_STEP;
}

/* If not, the gfp alone decides how hard the kernel tries. */
static bool hf_needs_margin(const struct hf_pool *pool, const struct hf_region_spec *spec)
{
	bool by_driver = hf_grower_of(spec) == HF_BY_CALLER || spec->initial;

	if (hf_is_for_caller(spec) && spec->bytes <= HF_SMALL_BYTES)
		return false;
	/* dma_pool would allocate the same bytes for one block, however large that is. */
	if (pool->owner == HF_DMA_POOL && by_driver && !spec->may_be_smaller)
		return false;
	return READ_ONCE(pool->regions.bytes) + spec->bytes > HF_SMALL_BYTES;
}

static gfp_t hf_page_gfp(const struct hf_pool *pool, const struct hf_region_spec *spec, gfp_t gfp)
{
	gfp &= GFP_KERNEL | GFP_ATOMIC | __GFP_NORETRY | __GFP_RETRY_MAYFAIL | __GFP_MEMALLOC |
	       __GFP_NOMEMALLOC;
	gfp |= __GFP_NOWARN;
	if (spec->may_be_smaller)
		gfp = (gfp & ~__GFP_HIGH) | __GFP_NOMEMALLOC;
	if (!gfpflags_allow_blocking(gfp) || gfp & __GFP_NORETRY)
		return gfp;
	if (spec->may_be_smaller && hf_is_dma(pool))
		return (gfp & ~__GFP_RETRY_MAYFAIL) | __GFP_NORETRY;
	/* Without __GFP_FS there is no OOM killer, so a caller may wait as long as it likes. */
	if (hf_is_for_caller(spec) && !spec->may_be_smaller && !spec->source.needs_margin &&
	    !(current_gfp_context(gfp) & __GFP_FS))
		return gfp;
	return gfp | __GFP_RETRY_MAYFAIL;
}

static int hf_plan_dma(struct hf_pool *pool, struct hf_region_spec *spec, bool plentiful)
{
	struct hf_source *source = &spec->source;

	source->type = HF_DMA_MEMORY;
	if (!gfpflags_allow_blocking(source->gfp))
		return 0;
	/* More than a page can wait for compaction, and without free memory so can one page. */
	if (hf_is_by_thread(spec) &&
	    (spec->bytes > PAGE_SIZE || !plentiful || hf_dma_may_use_cma(pool, spec->bytes)))
		return -EAGAIN;
	/* Inside a scope, CMA cannot move file pages and tries every position. */
	if (hf_dma_may_use_cma(pool, spec->bytes))
		source->scope = GFP_KERNEL;
	return 0;
}

/* vmalloc() cannot be told to spare the OOM killer, so it gets only what needs no reclaim. */
static int hf_plan_vmalloc(struct hf_pool *pool, struct hf_region_spec *spec, bool plentiful)
{
	struct hf_source *source = &spec->source;
	bool on_many_nodes;

	if (num_online_nodes() > 1) {
		source->node = hf_node_at(pool, spec, 0);
		if (!hf_escape_mempolicy(&source->node, spec->bytes))
			return -ENOMEM;
	}
	on_many_nodes = source->node != NUMA_NO_NODE && pool->by_cpu && spec->shared;
	source->type = HF_VMAP_MEMORY;
	if (plentiful && !on_many_nodes &&
	    (source->node == NUMA_NO_NODE || hf_suits_huge_pages(spec->bytes)))
		source->type = HF_VMALLOC_MEMORY;
	return 0;
}

/* Fill in spec->source. The region and its bookkeeping take @pages. */
int hf_plan_source(struct hf_pool *pool, struct hf_region_spec *spec, long pages)
{
	struct hf_source *source = &spec->source;
	gfp_t gfp = hf_gfp_of(pool, spec);
	bool plentiful;

	*source = (struct hf_source){
		.node = NUMA_NO_NODE,
		.scope = hf_is_by_thread(spec) ? GFP_NOIO : gfp,
		.may_sleep = gfpflags_allow_blocking(gfp) || hf_is_by_thread(spec),
		.needs_margin = hf_needs_margin(pool, spec),
	};
	source->gfp = hf_page_gfp(pool, spec, gfp);
	plentiful = source->may_sleep && hf_memory_is_plentiful(pages);
	/* Otherwise only the margin keeps vmalloc() from the OOM killer. */
	if (hf_is_by_thread(spec) || (spec->may_be_smaller && !source->needs_margin))
		source->may_vmalloc = plentiful;
	else
		source->may_vmalloc = source->may_sleep;

	if (!pool->own_memory) {
		source->type = HF_CALLERS_MEMORY;
		return 0;
	}
	if (!spec->initial && source->may_sleep && (!hf_is_dma(pool) || hf_dma_remaps(pool)) &&
	    !hf_fits_vmalloc_limit(spec->bytes))
		return -EDQUOT;
	if (hf_is_dma(pool))
		return hf_plan_dma(pool, spec, plentiful);
	if (source->may_sleep)
		return hf_plan_vmalloc(pool, spec, plentiful);

	/* Contiguous pages are too scarce for whole copies of the first region. */
	source->type = HF_LINEAR_MEMORY;
	return spec->shared || spec->bytes > KMALLOC_MAX_SIZE ? -ENOMEM : 0;
}
