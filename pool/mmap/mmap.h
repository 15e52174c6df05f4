/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * CONFIG_HALFFIT_MMAP: which blocks of a region user space has mapped. pinned.c says why that
 * matters. This is all that the rest of the module knows of it.
 */
#ifndef _HALFFIT_MMAP_H
#define _HALFFIT_MMAP_H

#include <linux/vmalloc.h>

#include "../regions/regions.h"

#if HF_WITH_MMAP

/* Such a block starts a page, so each of these has a bit for each page of the region. */
struct hf_mappings {
	unsigned long *mapped;	/* the driver has not freed it yet */
	unsigned long *pinned;	/* it has, but the kernel still holds one of its pages */
	unsigned long bits[];
};

static inline struct hf_mappings *hf_mappings_of(const struct hf_region *region)
{
	return smp_load_acquire(&region->mappings); /* pairs with hf_prepare_mapping() */
}

static inline unsigned long hf_first_page(const struct hf_segment *segment, const void *payload)
{
	return PFN_DOWN(hf_pointer_to(segment->arena->pool, payload) - segment->region->mem);
}

/* @payload is any address. */
static inline bool hf_is_mapped(const struct hf_segment *segment, const void *payload)
{
	struct hf_mappings *mappings = hf_mappings_of(segment->region);
	void *ptr = hf_pointer_to(segment->arena->pool, payload);

	return mappings && PAGE_ALIGNED(ptr) && hf_segment_contains(segment, ptr) &&
	       test_bit(hf_first_page(segment, payload), mappings->mapped);
}

/* The page of an address in a region that is no DMA memory, or that the DMA API has remapped. */
static inline struct page *hf_page_at(const void *addr)
{
	return is_vmalloc_addr(addr) ? vmalloc_to_page(addr) : virt_to_page(addr);
}

/* pinned.c */
int hf_prepare_mapping(struct hf_region *region);
void hf_mark_mapped(struct hf_segment *segment, void *payload);
void hf_free_mapped(struct hf_segment *segment, void *payload, unsigned long caller);
void hf_free_unpinned(struct hf_pool *pool);

#else

static inline void hf_free_unpinned(struct hf_pool *pool) { }
static inline void hf_free_mapped(struct hf_segment *segment, void *payload, unsigned long caller)
{
}

static inline bool hf_is_mapped(const struct hf_segment *segment, const void *payload)
{
	return false;
}

#endif /* HF_WITH_MMAP */

#endif /* _HALFFIT_MMAP_H */
