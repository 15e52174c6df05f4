// SPDX-License-Identifier: GPL-2.0-only
/*
 * A driver that gets halffit_dma_pool.h from its Kbuild file, with HF_DMA_POOL_REGION, and that
 * has its own pr_fmt(). It allocates under a raw lock. Loading the module runs the test.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/dma-mapping.h>
#include <linux/dmapool.h>
#include <linux/module.h>

#include "../common/contest.h"

#define SIZE	1024
#define COUNT	(HF_DMA_POOL_REGION / SIZE)

static bool lives_on_its_reserve(struct dma_pool *pool)
{
	static DEFINE_RAW_SPINLOCK(lock);
	bool may_grow = !IS_ENABLED(CONFIG_PREEMPT_RT) &&
			!IS_ENABLED(CONFIG_PROVE_RAW_LOCK_NESTING);
	bool ok = stats_of((struct hf_pool *)pool).region_bytes == HF_DMA_POOL_REGION;
	void *ptr[COUNT + 1];
	unsigned long flags;
	dma_addr_t dma;
	int n;

	raw_spin_lock_irqsave(&lock, flags);
	for (n = 0; n <= COUNT; n++)
		ptr[n] = dma_pool_zalloc(pool, GFP_ATOMIC, &dma);
	raw_spin_unlock_irqrestore(&lock, flags);
	for (n = 0; n <= COUNT; n++) {
		ok &= !!ptr[n] == (n < COUNT || may_grow);
		if (ptr[n])
			dma_pool_free(pool, ptr[n], 0);
	}
	return ok;
}

static int __init reserve_init(void)
{
	struct device *dev = root_device_register(KBUILD_MODNAME);
	struct dma_pool *pool;
	bool ok;

	if (IS_ERR(dev))
		return PTR_ERR(dev);
	dma_coerce_mask_and_coherent(dev, DMA_BIT_MASK(32));
	pool = dma_pool_create("reserve", dev, SIZE, 0, 0);
	ok = pool && lives_on_its_reserve(pool);
	dma_pool_destroy(pool);
	root_device_unregister(dev);
	if (ok)
		return 0;
	pr_err("the test failed\n");
	return -EIO;
}
module_init(reserve_init);

MODULE_DESCRIPTION("A test of halffit's header for dma_pool, under a raw lock");
MODULE_LICENSE("GPL");
