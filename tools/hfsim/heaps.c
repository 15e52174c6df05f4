// SPDX-License-Identifier: GPL-2.0-only
#include <sys/mman.h>

#include "heaps.h"
#include "trace.h"

struct mapping map_region(u64 bytes, u64 align, u64 offset)
{
	struct mapping mapping;

	align = max(align, PAGE);
	mapping.length = bytes + align + offset;
	mapping.start = mmap(NULL, mapping.length, PROT_READ | PROT_WRITE,
			     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
	if (mapping.start == MAP_FAILED)
		die("cannot map %llu bytes for a pool", mapping.length);
	mapping.mem = PTR_ALIGN(mapping.start, align) + offset;
	return mapping;
}

void unmap_region(struct mapping mapping)
{
	munmap(mapping.start, mapping.length);
}

struct hf_request request_for(u64 align, bool debug)
{
	return (struct hf_request){
		.aligned = align > HF_POOL_ALIGN,
		.align = max(align, HF_POOL_ALIGN),
		.offset = hf_data_offset(debug),
	};
}

struct hf_member *choose_segment(const struct hf_set *set, u64 size, struct hf_request req)
{
	if (size >= HF_MAX_REGION || req.align >= HF_MAX_REGION - size)
		return NULL;
	return hf_set_search(set, hf_units(size), req.align, req.offset, false);
}

void free_block(struct hf_heap *heap, void *ptr)
{
	if (hf_heap_free(heap, ptr, HF_LIVE, false))
		die("the heap refused one of its own blocks");
}

u64 resize_block(struct hf_heap *heap, void *ptr, u64 size)
{
	u64 usable;

	if (!hf_heap_set_state(heap, ptr, HF_LIVE, HF_CLAIMED))
		die("the heap refused one of its own blocks");
	usable = hf_heap_resize(heap, ptr, size, false);
	hf_heap_set_state(heap, ptr, HF_CLAIMED, HF_LIVE);
	return usable + HF_TAG_BYTES;
}
