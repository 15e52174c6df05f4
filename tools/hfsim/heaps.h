/* SPDX-License-Identifier: GPL-2.0-only */
/* Helpers that run the module's heaps on real memory, of which only the tags are touched. */
#ifndef _HFSIM_HEAPS_H
#define _HFSIM_HEAPS_H

#include "heap/set.h"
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
/* The segment of a growing heap that serves a request, or NULL. See hf_choose_segment(). */
struct hf_member *choose_segment(const struct hf_set *set, u64 size, struct hf_request req);
void free_block(struct hf_heap *heap, void *ptr);
/* Resize a block in place, if possible. Returns its size afterwards, tags included. */
u64 resize_block(struct hf_heap *heap, void *ptr, u64 size);

#endif /* _HFSIM_HEAPS_H */
