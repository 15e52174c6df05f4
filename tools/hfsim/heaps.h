/* SPDX-License-Identifier: GPL-2.0-only */
/* The module's heaps, for two policies: on real memory of which only the tags are touched. */
#ifndef _HFSIM_HEAPS_H
#define _HFSIM_HEAPS_H

#include "heap/heap.h"
#include "heap/size.h"

struct mapping {
	void *start;
	u64 length;
	void *mem;
};

/* Its @mem has @bytes, and lies @offset bytes past a multiple of @align and of a page. */
struct mapping map_region(u64 bytes, u64 align, u64 offset);
void unmap_region(struct mapping mapping);

struct hf_request request_for(u64 align, bool debug);
/* Of @nr regions, the oldest that is sure to serve the request; or else, that has the most room. */
unsigned int choose_region(const struct hf_heap *regions, unsigned int nr, u64 size,
			   struct hf_request req);
void free_block(struct hf_heap *heap, void *ptr);
/* In place, if that can be. Returns the block's bytes, with its tags. */
u64 resize_block(struct hf_heap *heap, void *ptr, u64 size);

#endif /* _HFSIM_HEAPS_H */
