// SPDX-License-Identifier: GPL-2.0-only
/* Mapping a block into user space. No lock of ours is held while that takes memory. */
#define pr_fmt(fmt) "halffit: " fmt

#include <linux/dma-mapping.h>

#include "../dma/dma.h"
#include "mmap.h"

/* The DMA API maps from a whole allocation, and takes the offset from the vma. */
static int hf_mmap_dma(struct hf_pool *pool, struct hf_region *region, struct vm_area_struct *vma,
		       void *ptr)
{
	unsigned long pgoff = vma->vm_pgoff, ours = PFN_DOWN(ptr - region->mem);
	int err;

	if (!hf_device_get(pool))
		return -ENODEV;
	vma->vm_pgoff = ours;
	err = dma_mmap_coherent(pool->dev, vma, region->mem, region->dma, region->bytes);
	/* For a private mapping, remap_pfn_range() has put a value there that it needs. */
	if (vma->vm_pgoff == ours)
		vma->vm_pgoff = pgoff;
	hf_device_put(pool);
	return err;
}

/* remap_vmalloc_range() takes only the memory of vmalloc_user(), which has no huge pages. */
static int hf_mmap_pages(struct vm_area_struct *vma, void *ptr)
{
	unsigned long address;
	int err;

	for (address = vma->vm_start; address < vma->vm_end; address += PAGE_SIZE) {
		err = vm_insert_page(vma, address, hf_page_at(ptr));
		if (err)
			return err;
		ptr += PAGE_SIZE;
	}
	return 0;
}

/* The kernel pins no page through a mapping of bare page frames. */
static bool hf_can_be_pinned(struct hf_pool *pool, const struct vm_area_struct *vma, void *ptr)
{
	return vma->vm_flags & VM_MIXEDMAP && (!hf_is_dma(pool) || is_vmalloc_addr(ptr));
}

/**
 * hf_pool_mmap() - map a block into user space
 * @pool: any pool that was created without mem
 * @vma: as the driver's mmap method received it. The whole vma is mapped from the start
 *	of the block, and its vm_pgoff is ignored.
 * @ptr: a live block that is aligned to a page, and is at least as long as @vma
 *
 * User space sees no tag and no other block. The driver must clear the block first, and
 * must not free the block until it is unmapped.
 *
 * The kernel can hold the block's pages for longer, as it does for vmsplice() and direct
 * I/O. A block that is freed meanwhile stays live until the kernel drops those references,
 * and then becomes free by itself. So freeing a mapped block checks each of its pages. A
 * task with interrupts on does that within the call; other contexts leave it to a workqueue.
 *
 * Context: May sleep. Linear in the size of @vma.
 * Return: 0; -EINVAL for any other @pool or @ptr, and the log says why; -ENODEV
 * once a DMA pool's device is unbound; -EOPNOTSUPP without CONFIG_HALFFIT_MMAP; or the
 * kernel's error in mapping a page.
 */
int hf_pool_mmap(struct hf_pool *pool, struct vm_area_struct *vma, void *ptr)
{
	size_t bytes = vma->vm_end - vma->vm_start;
	struct hf_segment *segment = NULL;
	int err;

	/* The live block keeps its segment after the RCU read-side section. */
	rcu_read_lock();
	if (pool->own_memory && PAGE_ALIGNED(ptr) && hf_pool_usable_size(pool, ptr) >= bytes)
		segment = hf_index_find(&pool->index, ptr);
	rcu_read_unlock();
	if (!segment) {
		pr_err_ratelimited("%s: cannot map %p: that takes a live block of %zu bytes that starts a page, in a pool without .mem\n",
				   pool->name, ptr, bytes);
		return -EINVAL;
	}
	err = hf_prepare_mapping(segment->region);
	if (err)
		return err;

	vm_flags_set(vma, VM_DONTEXPAND | VM_DONTDUMP);
	if (hf_is_dma(pool))
		err = hf_mmap_dma(pool, segment->region, vma, ptr);
	else
		err = hf_mmap_pages(vma, ptr);
	/* After an error, some pages can have been mapped for a moment. */
	if (hf_can_be_pinned(pool, vma, ptr))
		hf_mark_mapped(segment, hf_payload_of(pool, ptr));
	return err;
}
EXPORT_SYMBOL_GPL(hf_pool_mmap);
