// SPDX-License-Identifier: GPL-2.0-only
/* The log's line for a region that could not be added. Only a caller that may sleep prints one. */
#define pr_fmt(fmt) "halffit: " fmt

#include "regions.h"

static void hf_explain_dma(struct hf_pool *pool, const struct hf_region_spec *spec)
{
	const char *cure = pool->regions.max_bytes ? "" :
			   ". With max_bytes, the pool takes smaller pieces";

	if (spec->bytes > KMALLOC_MAX_SIZE)
		pr_err("%s: cannot have %zu bytes of coherent DMA memory in one piece: without an IOMMU or enough CMA (cma=) the limit is %luK%s\n",
		       pool->name, spec->bytes, KMALLOC_MAX_SIZE / SZ_1K, cure);
	else
		pr_err("%s: cannot have %zu bytes of coherent DMA memory in one piece: memory below the device's mask is full or fragmented%s%s\n",
		       pool->name, spec->bytes,
		       spec->gfp & __GFP_IO ? "" : ", and compacting it takes I/O", cure);
}

void hf_explain_failure(struct hf_pool *pool, const struct hf_region_spec *spec, int err)
{
	switch (err) {
	case -ENOBUFS:
		if (hf_is_dma(pool))
			hf_explain_dma(pool, spec);
		break;
	case -EDQUOT:
		pr_err("%s: cannot add a region: all pools together may grow to %zuK, which is half of the vmalloc space (vmalloc=)\n",
		       pool->name, hf_vmalloc_limit() / SZ_1K);
		break;
	case -ENODEV:
		pr_err("%s: cannot add a region: its device is unbound or gone\n", pool->name);
		break;
	case -EINTR:
		pr_err("%s: cannot add a region: the caller was killed\n", pool->name);
		break;
	case -ENOSPC:
		pr_err("%s: cannot start within max_bytes, since its memory comes in small pieces: raise max_bytes\n",
		       pool->name);
		break;
	default:
		pr_err("%s: cannot reserve %zu bytes, and %zu of bookkeeping: %ldK of memory are available\n",
		       pool->name, spec->bytes, hf_bookkeeping_bytes(pool, spec),
		       hf_available_pages(pool) << (PAGE_SHIFT - 10));
	}
}
