// SPDX-License-Identifier: GPL-2.0-only
/* halffit_dma_pool.h beside the kernel's dma_pool. Loading the module runs the test. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/module.h>

#include "../common/contest.h"
#include "../common/expect.h"
#include "both_dma_pools.h"

#define MAX_BLOCKS	6000

static bool fragmented;
module_param(fragmented, bool, 0);

struct shape {
	size_t size, align, boundary;
	unsigned int blocks;
	gfp_t gfp;
};

static size_t region_bytes;	/* of our last pool, at its fullest */

static bool crosses(dma_addr_t dma, size_t size, size_t boundary)
{
	return (dma & (boundary - 1)) + size > boundary;
}

static bool keeps_promises(struct shape shape, struct block block)
{
	if (!IS_ALIGNED(block.dma, shape.align ?: 1) || memchr_inv(block.ptr, 0, shape.size))
		return false;
	if (shape.boundary && crosses(block.dma, shape.size, shape.boundary))
		return false;
	if (shape.size <= SZ_1M &&
	    crosses(block.dma, shape.size, roundup_pow_of_two(max(shape.size, PAGE_SIZE))))
		return false;
	return block.dma + shape.size - 1 <= dev->coherent_dma_mask;
}

/* Where it may, an atomic caller keeps the workqueue from running on its CPU. */
static bool take_and_give_back(const struct interface *calls, struct dma_pool *pool,
			       struct shape shape)
{
	static DEFINE_SPINLOCK(lock);
	unsigned long flags = 0;
	unsigned int n, got;
	bool ok = true;

	if (shape.gfp == GFP_ATOMIC)
		spin_lock_irqsave(&lock, flags);
	for (got = 0; got < shape.blocks; got++) {
		blocks[got].ptr = calls->alloc(pool, shape.gfp | __GFP_ZERO | __GFP_NOWARN,
					       &blocks[got].dma);
		if (!blocks[got].ptr)
			break;
		ok &= keeps_promises(shape, blocks[got]);
		memset(blocks[got].ptr, 1, shape.size);
	}
	if (shape.gfp == GFP_ATOMIC)
		spin_unlock_irqrestore(&lock, flags);

	if (calls == &ours) {
		region_bytes = stats_of((struct hf_pool *)pool).region_bytes;
		ok &= !stats_of((struct hf_pool *)pool).failures;
	}
	for (n = 0; n < got; n++)
		calls->free(pool, blocks[n].ptr, blocks[n].dma);
	return ok && got == shape.blocks;
}

/* The second round gets blocks that were used. */
static bool serves(const struct interface *calls, struct shape shape)
{
	struct dma_pool *pool;
	bool ok;

	pool = calls->create("a/b\n", dev, shape.size, shape.align, shape.boundary);
	if (!pool)
		return false;
	ok = take_and_give_back(calls, pool, shape);
	shape.blocks = min(shape.blocks, 2U);
	ok &= take_and_give_back(calls, pool, shape);
	calls->destroy(pool);
	return ok;
}

/* Returns whether the kernel's serves it. */
static bool compare(struct shape shape)
{
	struct shape theirs = shape;

	/* Before Linux 6.4, a boundary beyond a dma_pool's page has it overrun that page. */
	if (shape.boundary > max(ALIGN(shape.size, shape.align ?: 1), PAGE_SIZE))
		theirs.boundary = 0;
	if (!serves(&kernels, theirs))
		return false;
	if (!serves(&ours, shape)) {
		pr_err("size %zu, align %zu and boundary %zu failed\n", shape.size, shape.align,
		       shape.boundary);
		errors++;
	}
	return true;
}

static void compare_many_shapes(void)
{
	static const size_t sizes[] = { 1, 17, 48, 96, 640, 2112, 4096, 4097, 12000, 100000 };
	static const size_t aligns[] = { 0, 4, 64, 256, SZ_4K, SZ_64K };
	static const size_t boundaries[] = { 0, 64, SZ_1K, SZ_4K, SZ_128K };
	unsigned int s, a, b, served = 0;

	for (s = 0; s < ARRAY_SIZE(sizes); s++) {
		for (a = 0; a < ARRAY_SIZE(aligns); a++) {
			for (b = 0; b < ARRAY_SIZE(boundaries); b++) {
				size_t stride = ALIGN(sizes[s], aligns[a] ?: 1);

				served += compare((struct shape){
					sizes[s], aligns[a], boundaries[b],
					min_t(size_t, 6 + SZ_16K / stride, 300), GFP_KERNEL });
			}
		}
	}
	pr_info("%u shapes were served by both\n", served);
	expect(served >= 150);
}

static void compare_large_loads(void)
{
	expect(compare((struct shape){ 100, SZ_1M, 0, 6, GFP_KERNEL }));
	/* Other guests have CMA, from which the kernel's gets no alignment above 1 MiB either. */
	if (IS_ENABLED(CONFIG_X86))
		expect(compare((struct shape){ SZ_2M, SZ_2M, SZ_2M, 6, GFP_KERNEL }));
	expect(compare((struct shape){ 5 * SZ_512K, 8, 0, 1, GFP_KERNEL }));
	expect(region_bytes == 5 * SZ_512K);
	expect(compare((struct shape){ 64, 0, 0, 1, GFP_NOIO }) && region_bytes == PAGE_SIZE);
}

static void compare_many_blocks(void)
{
	unsigned int pages = fragmented ? 500 : MAX_BLOCKS;

	expect(compare((struct shape){ SZ_4K, SZ_4K, 0, pages, GFP_KERNEL }));
	expect(compare((struct shape){ 128, 32, SZ_4K, 800, GFP_ATOMIC }));
}

static void narrow_the_mask(void)
{
	struct shape burst = { 256, 0, 0, 100, GFP_ATOMIC };
	struct dma_pool *pool = dma_pool_create("..", dev, 256, 0, 0);
	dma_addr_t dma;
	void *ptr = pool ? dma_pool_alloc(pool, GFP_KERNEL, &dma) : NULL;

	expect(ptr);
	if (!ptr)
		return;
	dma_pool_free(pool, ptr, dma);
	/* The lowest zone ends here on x86. Other guests have no memory that low. */
	if (IS_ENABLED(CONFIG_X86) && IS_ENABLED(CONFIG_ZONE_DMA)) {
		expect(dma > DMA_BIT_MASK(24) && !dma_set_coherent_mask(dev, DMA_BIT_MASK(24)));
		expect(take_and_give_back(&ours, pool, burst));
	} else {
		pr_info("skipped: narrowing the mask\n");
	}
	dma_pool_destroy(pool);
}

static void refuse_what_the_kernel_does(void)
{
	expect(!dma_pool_create("p", dev, 0, 0, 0) && !dma_pool_create("p", dev, 8, 24, 0));
	expect(!dma_pool_create("p", dev, 100, 0, 64) && !dma_pool_create("p", NULL, 8, 0, 0));
	dma_pool_destroy(NULL);
}

static int __init dma_pool_test_init(void)
{
	int err = plug_device(MAX_BLOCKS);

	if (err)
		return err;
	compare_many_blocks();
	if (!fragmented) {
		compare_many_shapes();
		compare_large_loads();
		refuse_what_the_kernel_does();
		narrow_the_mask();
	}
	unplug_device();
	return errors ? -EIO : 0;
}
module_init(dma_pool_test_init);

MODULE_DESCRIPTION("A test of halffit's header for dma_pool");
MODULE_LICENSE("GPL");
