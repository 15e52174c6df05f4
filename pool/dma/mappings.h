/* SPDX-License-Identifier: GPL-2.0-only */
/* Which blocks of a chunk user space has had. pinned.c says why that matters. */
#ifndef _HALFFIT_MAPPINGS_H
#define _HALFFIT_MAPPINGS_H

#include "../pool.h"

/* Such a block starts a page, so each of these has a bit for each page of the chunk. */
struct hf_mappings {
	unsigned long *mapped;	/* the driver has not freed it yet */
	unsigned long *pinned;	/* it has, but the kernel still holds one of its pages */
	unsigned long bits[];
};

static inline struct hf_mappings *hf_mappings_of(const struct hf_chunk *chunk)
{
	return smp_load_acquire(&chunk->mappings); /* pairs with hf_prepare_mapping() */
}

static inline unsigned long hf_first_page(const struct hf_region *region, const void *payload)
{
	return PFN_DOWN(hf_pointer_to(region->arena->pool, payload) - region->chunk->mem);
}

/* @payload is any address. */
static inline bool hf_is_mapped(const struct hf_region *region, const void *payload)
{
	struct hf_mappings *mappings = hf_mappings_of(region->chunk);
	void *ptr = hf_pointer_to(region->arena->pool, payload);

	return mappings && PAGE_ALIGNED(ptr) && hf_region_contains(region, ptr) &&
	       test_bit(hf_first_page(region, payload), mappings->mapped);
}

#endif /* _HALFFIT_MAPPINGS_H */
