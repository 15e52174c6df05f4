// SPDX-License-Identifier: GPL-2.0-only
/* Holding many blocks. They form a list through their first words, which takes no other memory. */
#include "bench.h"

#define FILL_BLOCK	SZ_32K

/* Returns false, and does nothing, if @block is NULL. */
bool bench_keep(void **kept, void *block)
{
	if (!block)
		return false;
	*(void **)block = *kept;
	*kept = block;
	return true;
}

/* Returns the newest block, or NULL. */
void *bench_take_kept(void **kept)
{
	void **block = *kept;

	if (block)
		*kept = *block;
	return block;
}

void bench_free_kept(void **kept, const struct allocator *a, void *pool)
{
	while (*kept) {
		a->free(pool, bench_take_kept(kept), 0);
		cond_resched();
	}
}

size_t bench_region_bytes(struct hf_pool *pool)
{
	struct hf_pool_stats stats;

	hf_pool_get_stats(pool, &stats);
	return stats.region_bytes;
}

/* Keep blocks of a plain pool until it has grown to @bytes. */
int bench_fill_to(struct hf_pool *pool, size_t bytes, void **kept)
{
	while (bench_region_bytes(pool) < bytes) {
		if (!bench_keep(kept, hf_pool_alloc_or_grow(pool, FILL_BLOCK, 0, GFP_KERNEL)))
			return -ENOMEM;
		cond_resched();
	}
	return 0;
}
