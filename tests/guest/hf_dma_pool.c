// SPDX-License-Identifier: GPL-2.0-only
/* samples/halffit_dma_pool.h, with what the real drivers do not ask for. Loading runs the test. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt
#define HF_DMA_POOL_REGION	SZ_64K

#include <linux/dma-mapping.h>
#include <linux/module.h>

#include <samples/halffit_dma_pool.h>

#define BLOCKS	30

static bool honours(struct device *dev, size_t size, size_t align, size_t boundary)
{
	struct dma_pool *pool = dmam_pool_create("a/b", dev, size, align, boundary);
	unsigned int round, n;
	void *ptr[BLOCKS];
	bool ok = pool;
	dma_addr_t dma;

	for (round = 0; round < 2 && ok; round++) {
		for (n = 0; n < BLOCKS; n++) {
			ptr[n] = dma_pool_zalloc(pool, GFP_KERNEL, &dma);
			ok &= ptr[n] && IS_ALIGNED(dma, align ?: 1) && !memchr_inv(ptr[n], 0, size);
			ok &= !boundary || (dma & (boundary - 1)) + size <= boundary;
			if (ptr[n])
				memset(ptr[n], 1, size);
		}
		while (n--)
			dma_pool_free(pool, ptr[n], 0);
	}
	if (pool)
		dmam_pool_destroy(pool);
	if (!ok)
		pr_err("size %zu, align %zu and boundary %zu failed\n", size, align, boundary);
	return ok;
}

static int __init dma_pool_test_init(void)
{
	struct device *dev = root_device_register(KBUILD_MODNAME);
	bool ok;

	if (IS_ERR(dev))
		return PTR_ERR(dev);
	dma_coerce_mask_and_coherent(dev, DMA_BIT_MASK(32));
	ok = honours(dev, 1, 0, 0) && honours(dev, 2112, 64, 4096) && honours(dev, 48, 16, 64) &&
	     honours(dev, 8192, 8192, 8192) && honours(dev, 5000, 4, SZ_64K) &&
	     honours(dev, 100000, 512, 0) && honours(dev, 100, SZ_64K, 0) &&
	     !dma_pool_create("p", dev, 0, 0, 0) && !dma_pool_create("p", dev, 8, 24, 0) &&
	     !dma_pool_create("p", dev, 100, 0, 64) && !dma_pool_create("p", NULL, 8, 0, 0);
	root_device_unregister(dev);
	return ok ? 0 : -EIO;
}
module_init(dma_pool_test_init);

MODULE_DESCRIPTION("A test of halffit's header for dma_pool");
MODULE_LICENSE("GPL");
