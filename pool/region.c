// SPDX-License-Identifier: GPL-2.0-only
/* A pool's regions: adding them, and what a driver may ask about an address in one. */
#include <linux/random.h>
#include <linux/sched/mm.h>

#include "arena.h"

void hf_remove_regions(struct hf_pool *pool)
{
	unsigned int n;

	mutex_lock(&pool->region_lock);
	for (n = 0; n < HF_MAX_REGIONS && pool->regions[n]; n++)
		hf_region_free(pool, pool->regions[n]);
	if (n && !hf_device_usable(pool))
		pr_err("%s: %zu bytes of DMA memory cannot be given back: destroy the pool before its device is unbound\n",
		       pool->name, n * pool->size);
	mutex_unlock(&pool->region_lock);
}

static void hf_init_parts(struct hf_pool *pool, struct hf_region *region)
{
	void *next = &region->parts[pool->nr_arenas];
	unsigned int n;

	for (n = 0; n < pool->nr_arenas; n++) {
		struct hf_arena *arena = pool->arenas[n];
		struct hf_layout layout = hf_class_layout(&arena->class, hf_is_debug(pool));
		struct hf_part *part = region->index ? next : &arena->first;

		next += region->index ? HF_PART_BYTES : 0;
		region->parts[n] = part;
		part->arena = arena;
		part->region = region;
		if (arena->class.count)
			hf_slots_init(&part->slots, region->mem + arena->offset + layout.first,
				      layout.stride, arena->class.count, next);
		else
			hf_heap_init(&part->heap, region->mem + arena->offset, pool->heap_size,
				     get_random_u64());
		next += ALIGN(arena->class.count, 2) * sizeof(u32);
	}
}

/* From here on, calls find the region by its addresses, and then allocate from it. */
static void hf_publish(struct hf_pool *pool, struct hf_region *region)
{
	unsigned long last[HF_MAX_REGIONS], flags;
	unsigned int n;

	pool->regions[region->index] = region;
	for (n = 0; n <= region->index; n++)
		last[n] = (unsigned long)pool->regions[n]->mem + pool->size - 1;
	hf_table_init(&region->table, last, n);
	smp_store_release(&pool->newest, region); /* pairs with hf_newest() */

	for (n = 0; n < pool->nr_arenas; n++) {
		struct hf_arena *arena = pool->arenas[n];

		flags = hf_lock(&arena->lock);
		hf_update_room(arena, region->parts[n], hf_mode(arena));
		/* Pairs with hf_no_room_yet(). */
		smp_store_release(&arena->nr_parts, region->index + 1);
		hf_unlock(&arena->lock, flags);
	}
}

static int hf_new_region(struct hf_pool *pool, void *mem, unsigned int index)
{
	struct hf_region *region = hf_device_usable(pool) ? hf_region_alloc(pool, mem) : NULL;
	int err = -ENOMEM;

	if (region) {
		region->index = index;
		hf_kasan_disable(pool);
		hf_debug_init_region(pool, region->mem);
		hf_init_parts(pool, region);
		err = fatal_signal_pending(current) ? -ENOMEM : 0;
		(err ? hf_region_free : hf_publish)(pool, region);
		hf_kasan_enable(pool);
	}
	if (err && !pool->growth_failed && (region || !hf_device_usable(pool)))
		pr_err("%s: cannot add a region: %s\n", pool->name,
		       region ? "the caller was killed" : "its device is unbound or gone");
	return err;
}

/* Add the first region, which may be the caller's @mem, or the next one. */
int hf_add_region(struct hf_pool *pool, void *mem, bool only_if_wanted)
{
	unsigned int n, noio;
	int err = -ENOSPC;

	mutex_lock(&pool->region_lock);
	n = pool->newest ? pool->newest->index + 1 : 0;
	if (!n) {
		err = hf_new_region(pool, mem, 0);
	} else if (n < pool->max_regions && (!only_if_wanted || test_bit(n - 1, &pool->wanted))) {
		/* The pool may be what a disk needs to write, so we must not wait for a write. */
		noio = memalloc_noio_save();
		err = hf_new_region(pool, NULL, n);
		memalloc_noio_restore(noio);
		pool->growth_failed = err;
		assign_bit(n - 1, &pool->wanted, !err);
	}
	mutex_unlock(&pool->region_lock);
	return err;
}

/**
 * hf_pool_grow() - add a region to a pool now
 * @pool: the pool
 *
 * A pool grows by itself, but a burst of requests can outrun that. Call this at
 * probe to reserve all that the driver can need, or after NULL where it may sleep.
 *
 * Context: May sleep, but starts no I/O. Linear in the size of a region.
 * Return: 0; -ENOSPC if the pool has its max_regions; or -ENOMEM, also once a
 * DMA pool's device is unbound. The first of a run of -ENOMEMs is logged.
 */
int hf_pool_grow(struct hf_pool *pool)
{
	return hf_add_region(pool, NULL, false);
}
EXPORT_SYMBOL_GPL(hf_pool_grow);

/**
 * hf_pool_contains() - whether an address is in one of a pool's regions
 * @pool: the pool
 * @ptr: any address
 *
 * Context: Any. Takes no lock, and logs nothing. Constant time.
 * Return: true if @ptr is inside a region, in a live block or not.
 */
bool hf_pool_contains(struct hf_pool *pool, const void *ptr)
{
	return (unsigned long)ptr - (unsigned long)hf_region_of(pool, ptr)->mem < pool->size;
}
EXPORT_SYMBOL_GPL(hf_pool_contains);

/**
 * hf_pool_dma_addr() - the device's address of a byte in a DMA pool
 * @pool: the pool
 * @ptr: any address
 *
 * Up to PAGE_SIZE, the result is as aligned as @ptr is. For more than that, use
 * hf_pool_dma_alloc().
 *
 * Context: Any. Takes no lock, and logs nothing. Constant time.
 * Return: The address; or DMA_MAPPING_ERROR if @ptr is outside the regions, or
 * if the pool lacks HF_POOL_DMA.
 */
dma_addr_t hf_pool_dma_addr(struct hf_pool *pool, const void *ptr)
{
	struct hf_region *region = hf_region_of(pool, ptr);
	size_t offset = (unsigned long)ptr - (unsigned long)region->mem;

	return pool->dma_dev && offset < pool->size ? region->dma + offset : DMA_MAPPING_ERROR;
}
EXPORT_SYMBOL_GPL(hf_pool_dma_addr);

/* The DMA API maps from a whole allocation, and takes the offset from the vma. */
static int hf_mmap_dma(struct hf_pool *pool, struct vm_area_struct *vma, void *ptr)
{
	struct hf_region *region = hf_region_of(pool, ptr);
	unsigned long pgoff = vma->vm_pgoff, ours = PFN_DOWN(ptr - region->mem);
	int err = -ENODEV;

	vma->vm_pgoff = ours;
	mutex_lock(&pool->region_lock);
	if (hf_device_usable(pool))
		err = dma_mmap_coherent(pool->dma_dev, vma, region->mem, region->dma, pool->size);
	mutex_unlock(&pool->region_lock);
	/* For a private mapping, remap_pfn_range() has put a value there that it needs. */
	if (vma->vm_pgoff == ours)
		vma->vm_pgoff = pgoff;
	return err;
}

/**
 * hf_pool_mmap() - map a block into user space
 * @pool: a DMA pool, or one that vmalloc'd its regions
 * @vma: as the driver's mmap method got it; all of it is mapped, whatever its
 *	vm_pgoff is
 * @ptr: a live block that starts a page, and is no shorter than @vma
 *
 * User space sees no tag and no other block. The driver clears the block first,
 * and keeps it until it is unmapped.
 *
 * Context: May sleep. Linear in the size of @vma.
 * Return: 0; -EINVAL for any other @pool or @ptr, and the log says why; -ENODEV
 * once a DMA pool's device is unbound; or the kernel's error in mapping a page.
 */
int hf_pool_mmap(struct hf_pool *pool, struct vm_area_struct *vma, void *ptr)
{
	size_t done, bytes = vma->vm_end - vma->vm_start;
	int err = 0;

	if (!pool->own_memory || !PAGE_ALIGNED(ptr) || hf_pool_usable_size(pool, ptr) < bytes) {
		pr_err_ratelimited("%s: cannot map %p: that takes a live block of %zu bytes that starts a page, in a pool without .mem\n",
				   pool->name, ptr, bytes);
		return -EINVAL;
	}
	if (pool->dma_dev)
		return hf_mmap_dma(pool, vma, ptr);
	for (done = 0; done < bytes && !err; done += PAGE_SIZE)
		err = vm_insert_page(vma, vma->vm_start + done, vmalloc_to_page(ptr + done));
	return err;
}
EXPORT_SYMBOL_GPL(hf_pool_mmap);
