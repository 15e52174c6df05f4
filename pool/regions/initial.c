// SPDX-License-Identifier: GPL-2.0-only
/* The regions that a pool starts with. There is one, unless DMA memory comes only in pieces. */
#include "../dma/dma.h"
#include "regions.h"

/* Nobody can look into the pool yet, so a region that is not published can be freed at once. */
static int hf_add_initial_region(struct hf_pool *pool, struct hf_region_spec *spec)
{
	struct hf_region *region = hf_region_create(pool, spec);
	int err;

	if (IS_ERR(region))
		return PTR_ERR(region);
	err = hf_region_publish(pool, region, spec);
	if (err)
		hf_region_destroy(pool, region);
	return err;
}

/* Give an arena its share in regions of its own. After each failure, they are half as large. */
static int hf_add_share_in_pieces(struct hf_share *share, struct hf_region_spec *spec)
{
	const struct hf_supply *supply = &share->arena->supply;
	size_t least = PAGE_ALIGN(hf_bytes_for(supply, 1));
	size_t count = hf_count_in(supply, share->bytes);
	struct hf_pool *pool = share->arena->pool;
	size_t most, bytes;
	int err;

	spec->arena = share->arena;
	most = hf_largest_step(pool, spec);
	while (supply->count < count) {
		bytes = min(most, PAGE_ALIGN(hf_bytes_for(supply, count - supply->count)));
		spec->bytes = max(hf_region_within(supply, bytes, PAGE_SIZE), least);
		spec->may_be_smaller = spec->bytes > least;
		err = hf_add_initial_region(pool, spec);
		if (err && (!spec->may_be_smaller || err == -ENODEV))
			return err;
		if (err)
			most = spec->bytes / 2;
		cond_resched();
	}
	return 0;
}

static int hf_add_shares_in_pieces(struct hf_pool *pool, struct hf_region_spec *spec)
{
	struct hf_share *share;
	int err = 0;

	spec->shared = false;
	for (share = pool->shares; share < hf_shares_end(pool) && !err; share++)
		err = hf_add_share_in_pieces(share, spec);
	return err;
}

/* @mem is the driver's, or NULL. A DMA pool with max_bytes need not start in one piece. */
int hf_add_initial_regions(struct hf_pool *pool, void *mem)
{
	bool may_split = hf_may_grow(pool) && pool->regions.max_bytes && hf_is_dma(pool);
	struct hf_region_spec spec = {
		.by = HF_BY_CREATION,
		.gfp = GFP_KERNEL,
		.bytes = pool->regions.shared_bytes,
		.shared = true,
		.initial = true,
		.may_be_smaller = may_split,
		.mem = mem,
	};
	int err = -ENOBUFS;

	if (!may_split || !hf_dma_must_avoid_cma(pool, spec.gfp))
		err = hf_add_initial_region(pool, &spec);
	if (may_split && (err == -ENOBUFS || (err == -ENOMEM && pool->owner == HF_DMA_POOL)))
		err = hf_add_shares_in_pieces(pool, &spec);
	if (err)
		hf_explain_failure(pool, &spec, err);
	pool->regions.initial_bytes = pool->regions.bytes;
	return err;
}
