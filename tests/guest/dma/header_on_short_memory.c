// SPDX-License-Identifier: GPL-2.0-only
/*
 * halffit_dma_pool.h beside the kernel's dma_pool, while memory is short or fragmented. Loading
 * the module runs the test. Under QEMU's -icount, a nanosecond is an instruction.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/delay.h>
#include <linux/dma-map-ops.h>
#include <linux/module.h>

#include "../common/contest.h"
#include "../common/expect.h"
#include "both_dma_pools.h"
#include "../common/held_pages.h"

#define NR_PAGES	7000
#define MAX_BLOCKS	(NR_PAGES * SZ_4K / 64)

struct load {
	const char *name;
	gfp_t gfp;
	size_t size;
	unsigned int before;	/* blocks that are taken while memory is plentiful */
	unsigned int count;	/* and then the blocks that are measured */
	long available_kib;	/* or 0, for memory that is free only in single pages */
};

struct outcome {
	unsigned int served;
	u64 instructions;
	long bookkeeping_kib;
};

static unsigned int take(const struct interface *calls, struct dma_pool *pool, gfp_t gfp,
			 unsigned int from, unsigned int to)
{
	unsigned int n, served = 0;

	for (n = from; n < to; n++) {
		blocks[n].ptr = calls->alloc(pool, gfp | __GFP_NOWARN, &blocks[n].dma);
		served += !!blocks[n].ptr;
	}
	return served;
}

static long unreclaimable_kib(void)
{
	return global_node_page_state_pages(NR_SLAB_UNRECLAIMABLE_B) << (PAGE_SHIFT - 10);
}

static struct outcome run(const struct interface *calls, const struct load *load)
{
	struct dma_pool *pool = calls->create("scarce", dev, load->size, load->size, 0);
	unsigned int n, total = load->before + load->count;
	struct outcome outcome = { };

	if (!pool)
		return outcome;
	take(calls, pool, GFP_KERNEL, 0, load->before);
	if (load->available_kib)
		shorten_memory(load->available_kib);
	else
		fragment_memory(2);

	outcome.bookkeeping_kib = -unreclaimable_kib();
	outcome.instructions = -ktime_get_ns();
	outcome.served = take(calls, pool, load->gfp, load->before, total);
	outcome.instructions += ktime_get_ns();
	outcome.bookkeeping_kib += unreclaimable_kib();

	fragment_memory(0);
	for (n = 0; n < total; n++)
		if (blocks[n].ptr)
			calls->free(pool, blocks[n].ptr, blocks[n].dma);
	calls->destroy(pool);
	/* Otherwise the next run would reuse what this one has left to RCU. */
	rcu_barrier();
	return outcome;
}

static void compare(const struct load *load)
{
	struct outcome theirs = run(&kernels, load), our = run(&ours, load);
	long blocks_kib = load->count * load->size / SZ_1K;

	pr_info("%s: served %u and %u of %u, in %llu and %llu instructions each, with %ldK and %ldK of slab\n",
		load->name, our.served, theirs.served, load->count, our.instructions / load->count,
		theirs.instructions / load->count, our.bookkeeping_kib, theirs.bookkeeping_kib);
	expect(theirs.served == load->count);
	expect(our.served == load->count);
	if (load->available_kib)
		return;
	expect(our.instructions <= 10 * theirs.instructions);
	/* Each slot has a word, so a page of small blocks needs more. */
	expect(our.bookkeeping_kib <= blocks_kib / (load->size >= 512 ? 10 : 5));
}

static void compare_loads(void)
{
	static const struct load loads[] = {
		{ "single pages, GFP_ATOMIC", GFP_ATOMIC, SZ_4K, 0, NR_PAGES },
		{ "single pages, GFP_NOIO", GFP_NOIO, SZ_4K, 0, NR_PAGES },
		{ "single pages, GFP_KERNEL", GFP_KERNEL, SZ_4K, 0, NR_PAGES },
		{ "single pages, 512 bytes", GFP_KERNEL, 512, 0, NR_PAGES * SZ_4K / 512 },
		{ "single pages, 256 bytes", GFP_KERNEL, 256, 0, NR_PAGES * SZ_4K / 256 },
		{ "single pages, 64 bytes", GFP_KERNEL, 64, 0, MAX_BLOCKS },
		{ "7 MB, GFP_KERNEL", GFP_KERNEL, SZ_4K, 1024, 1000, 7000 },
		{ "4 MB, GFP_KERNEL", GFP_KERNEL, SZ_4K, 1024, 500, 4000 },
		{ "4 MB, GFP_NOIO", GFP_NOIO, SZ_4K, 1024, 500, 4000 },
		{ "4 MB, GFP_ATOMIC", GFP_ATOMIC, SZ_4K, 1024, 500, 4000 },
	};
	unsigned int n;

	for (n = 0; n < ARRAY_SIZE(loads); n++)
		compare(&loads[n]);
}

/* Like a device's reserved memory, this lies above the device's mask. */
static void *alloc_above_mask(struct device *device, size_t size, dma_addr_t *handle, gfp_t gfp,
			      unsigned long attrs)
{
	void *mem = alloc_pages_exact(size, gfp | __GFP_ZERO);

	*handle = mem ? virt_to_phys(mem) + BIT_ULL(40) : 0;
	return mem;
}

static void free_above_mask(struct device *device, size_t size, void *mem, dma_addr_t handle,
			    unsigned long attrs)
{
	free_pages_exact(mem, size);
}

static void use_memory_above_the_mask(void)
{
	static const struct dma_map_ops ops = {
		.alloc = alloc_above_mask,
		.free = free_above_mask,
	};
	struct dma_pool *pool;
	unsigned int n;

	set_dma_ops(dev, &ops);
	pool = ours.create("reserved", dev, SZ_4K, 0, 0);
	expect(pool && take(&ours, pool, GFP_KERNEL, 0, 20) == 20);
	expect(blocks[0].dma > dev->coherent_dma_mask);
	expect(pool && stats_of((struct hf_pool *)pool).live_blocks == 20);
	for (n = 0; pool && n < 20; n++)
		ours.free(pool, blocks[n].ptr, blocks[n].dma);
	if (pool)
		ours.destroy(pool);
	set_dma_ops(dev, NULL);
}

static int __init scarce_init(void)
{
	int err = plug_device(MAX_BLOCKS);

	if (err)
		return err;
	compare_loads();
	use_memory_above_the_mask();
	unplug_device();
	return errors ? -EIO : 0;
}
module_init(scarce_init);

static void __exit scarce_exit(void)
{
}
module_exit(scarce_exit);

MODULE_DESCRIPTION("A test of halffit's header for dma_pool, on short memory");
MODULE_LICENSE("GPL");
