// SPDX-License-Identifier: GPL-2.0-only
/* A driver that knows only dma_pool. The manual's Kbuild line puts it on halffit. */
#include <linux/dmapool.h>
#include <linux/module.h>

#include "../common/bus.h"

static int my_queue_probe(struct device *dev)
{
	struct dma_pool *pool = dmam_pool_create("my-queue", dev, 256, 256, 0);
	dma_addr_t dma;
	void *block;

	block = pool ? dma_pool_zalloc(pool, GFP_KERNEL, &dma) : NULL;
	if (!block)
		return -ENOMEM;
	dma_pool_free(pool, block, dma);
	return 0;
}

static int __init my_queue_init(void)
{
	return test_bus_register(my_queue_probe, NULL) ?: test_device_add() ? 0 : -ENOMEM;
}
module_init(my_queue_init);

MODULE_DESCRIPTION("A dma_pool driver for the Kbuild line of halffit's manual, for tests");
MODULE_LICENSE("GPL");
