// SPDX-License-Identifier: GPL-2.0-only
/* The examples of the manual, in a driver whose file has the name that "peek" opens. */

/* These come first, so that they compile with only the headers that the manual names. */
#include <halffit.h>

#include "examples.h"

#include <linux/miscdevice.h>
#include <linux/module.h>

#include "../common/bus.h"

static struct my_file the_file;

int my_write(void *data, size_t len)
{
	return hf_pool_usable_size(hf_pool_default(), data) >= len ? 0 : -EIO;
}

/* Interrupts are off, so the pool cannot grow meanwhile. The test reads the pool's statistics. */
static void burst(struct hf_pool *pool, unsigned int count, size_t size)
{
	unsigned long flags;

	local_irq_save(flags);
	while (count--)
		hf_pool_alloc(pool, size);
	local_irq_restore(flags);
}

static int fill_fixed_pool(struct device *dev)
{
	struct hf_pool *pool;
	int err = my_create_fixed_pool(dev, &pool);

	if (err)
		return err;
	/* The one request too many must fail, although the larger class is still empty. */
	burst(pool, 256 + 1, 64);
	burst(pool, 64, 1536);
	return 0;
}

static int use_up_reserve(struct device *dev)
{
	struct hf_pool_stats stats;
	struct hf_pool *pool;
	int err = my_create_growing_pool(dev, &pool);

	if (err)
		return err;
	/* The worst moment for a burst is when only the reserve is free. The tags take 8 bytes. */
	hf_pool_get_stats(pool, &stats);
	burst(pool, 1, stats.free - SZ_128K - 8);
	burst(pool, 85, 1500);
	return 0;
}

static int fill_dma_pools(struct device *dev)
{
	struct hf_pool *pool;
	unsigned int n;
	dma_addr_t dma;
	int err = my_create_dma_pool(dev, &pool);

	if (err)
		return err;
	for (n = 0; n < 128; n++)
		if (!hf_pool_dma_alloc(pool, 256, 0, &dma) || !IS_ALIGNED(dma, 256))
			return -EIO;

	err = my_create_dma_heap(dev, &pool);
	if (err)
		return err;
	return hf_pool_dma_alloc(pool, 1000, 0, &dma) ? 0 : -EIO;
}

static int follow_readme(struct device *dev)
{
	struct my_file state, *priv = &state;
	size_t len = 100;
	void *record;

#include "readme.h"
	return record ? 0 : -EIO;
}

static int manual_probe(struct device *dev)
{
	return fill_fixed_pool(dev) ?: use_up_reserve(dev) ?: fill_dma_pools(dev) ?:
	       follow_readme(dev);
}

static int manual_open(struct inode *inode, struct file *file)
{
	the_file.pool = hf_pool_default();
	file->private_data = &the_file;
	return my_allocate(&the_file, 5000);
}

/* "peek" asks for an offset, which the example refuses. */
static int manual_mmap(struct file *file, struct vm_area_struct *vma)
{
	if (my_mmap(file, vma) != -EINVAL)
		return -EIO;
	vma->vm_pgoff = 0;
	return my_mmap(file, vma);
}

static const struct file_operations manual_fops = {
	.owner = THIS_MODULE, .open = manual_open, .mmap = manual_mmap, .release = my_release,
};

static struct miscdevice manual_file = { MISC_DYNAMIC_MINOR, "puppet", &manual_fops };

static int __init manual_init(void)
{
	int err = test_bus_register(manual_probe, NULL);

	if (err)
		return err;
	if (!test_device_add())
		return -ENOMEM;
	return my_send(hf_pool_default(), 100) ?: misc_register(&manual_file);
}
module_init(manual_init);

MODULE_DESCRIPTION("The examples of halffit's manual, for tests");
MODULE_LICENSE("GPL");
