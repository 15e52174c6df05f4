// SPDX-License-Identifier: GPL-2.0-only
/*
 * A device is unbound while its pool grows, and that allocation waits for a disk, as CMA can.
 * The disk destroys a DMA pool of its own before it goes on. Loading the module runs the test.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/delay.h>
#include <linux/dma-map-ops.h>
#include <linux/module.h>

#include <halffit.h>

#include "../common/bus.h"
#include "../common/expect.h"

static struct device *card, *disk;
static struct hf_pool *card_pool;
static bool disk_is_stuck, gave_up, unbound;
static DECLARE_COMPLETION(growth_waits);
static DECLARE_COMPLETION(disk_recovered);

static void *alloc_after_disk(struct device *dev, size_t size, dma_addr_t *handle, gfp_t gfp,
			      unsigned long attrs)
{
	void *mem;

	if (READ_ONCE(disk_is_stuck) && gfpflags_allow_blocking(gfp)) {
		complete(&growth_waits);
		gave_up |= !wait_for_completion_timeout(&disk_recovered, 5 * HZ);
	}
	mem = alloc_pages_exact(size, gfp | __GFP_ZERO);
	*handle = mem ? virt_to_phys(mem) : 0;
	return mem;
}

static void free_memory(struct device *dev, size_t size, void *mem, dma_addr_t handle,
			unsigned long attrs)
{
	free_pages_exact(mem, size);
}

static void grow_card_pool(struct work_struct *work)
{
	hf_pool_grow(card_pool);
}

static void unbind_card(struct work_struct *work)
{
	device_release_driver(card);
	WRITE_ONCE(unbound, true);
}

static void recover_during_unbind(struct hf_pool *disk_pool)
{
	static DECLARE_WORK(growth, grow_card_pool);
	static DECLARE_WORK(unbinding, unbind_card);

	WRITE_ONCE(disk_is_stuck, true);
	queue_work(system_long_wq, &growth);
	expect(wait_for_completion_timeout(&growth_waits, 5 * HZ));
	queue_work(system_long_wq, &unbinding);
	msleep(100);
	expect(!READ_ONCE(unbound));

	expect(!hf_pool_destroy(disk_pool));
	complete_all(&disk_recovered);
	flush_work(&growth);
	flush_work(&unbinding);
	expect(!gave_up);
}

static struct hf_pool *create(const char *name, struct device *dev)
{
	return hf_pool_create(&(struct hf_pool_params){
		.name = name, .size = SZ_16K, .max_bytes = SZ_1M, .flags = HF_POOL_DMA, .dev = dev,
	});
}

static int __init unbind_init(void)
{
	static const struct dma_map_ops ops = { .alloc = alloc_after_disk, .free = free_memory };
	struct hf_pool *disk_pool;
	int err = test_bus_register(NULL, NULL);

	if (err)
		return err;
	card = test_device_add();
	disk = test_device_add();
	if (!card || !disk)
		return -ENOMEM;
	set_dma_ops(card, &ops);
	card_pool = create("card", card);
	disk_pool = create("disk", disk);
	if (IS_ERR(card_pool) || IS_ERR(disk_pool))
		return -ENOMEM;

	recover_during_unbind(disk_pool);
	expect(!hf_pool_destroy(card_pool));
	device_unregister(card);
	device_unregister(disk);
	test_bus_unregister();
	return errors ? -EIO : 0;
}
module_init(unbind_init);

static void __exit unbind_exit(void)
{
}
module_exit(unbind_exit);

MODULE_DESCRIPTION("A test that halffit shares no lock between devices across a wait");
MODULE_LICENSE("GPL");
