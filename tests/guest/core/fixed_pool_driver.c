// SPDX-License-Identifier: GPL-2.0-only
/*
 * A driver that needs only halffit's core. Its hard interrupt replaces the oldest of its messages
 * in a fixed pool. Loading the module also tries each feature that the core lacks.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/dma-mapping.h>
#include <linux/hrtimer.h>
#include <linux/miscdevice.h>
#include <linux/module.h>

#include <halffit.h>
#include <samples/compat.h>

#include "../common/expect.h"

#define PERIOD		ms_to_ktime(1)
#define NR_MESSAGES	16

static const struct hf_class classes[] = { { 64, NR_MESSAGES / 2 }, { 1500, NR_MESSAGES / 2 } };

static struct hf_pool *pool;
static struct hrtimer timer;
static u8 *messages[NR_MESSAGES];
static void *page;
static unsigned int interrupts;

static enum hrtimer_restart on_interrupt(struct hrtimer *unused)
{
	unsigned int n = interrupts++ % NR_MESSAGES;
	size_t size = classes[n % 2].size;

	expect(hardirq_count() && irqs_disabled());
	expect(!messages[n] || !memchr_inv(messages[n], n, size));
	hf_pool_free(pool, messages[n]);
	messages[n] = hf_pool_alloc(pool, size);
	if (messages[n])
		memset(messages[n], n, size);
	hrtimer_forward_now(&timer, PERIOD);
	return HRTIMER_RESTART;
}

/* The script looks for each pool's line in the log. */
static void features_are_refused(void)
{
	struct device *dev = root_device_register(KBUILD_MODNAME);
	const struct hf_pool_params params[] = {
		{ "limited", SZ_4K, .max_bytes = SZ_1M },
		{ "copied", SZ_4K, .max_regions = 2 },
		{ "shrinking", SZ_4K, .flags = HF_POOL_SHRINK, .max_bytes = SZ_1M },
		{ "coherent", SZ_4K, .flags = HF_POOL_DMA, .dev = dev },
		{ "checked", SZ_4K, .flags = HF_POOL_DEBUG },
	};
	unsigned int n;

	expect(!IS_ERR(dev));
	if (IS_ERR(dev))
		return;
	dma_coerce_mask_and_coherent(dev, DMA_BIT_MASK(32));
	for (n = 0; n < ARRAY_SIZE(params); n++)
		expect(hf_pool_create(&params[n]) == ERR_PTR(-EOPNOTSUPP));
	root_device_unregister(dev);
}

static void other_calls_act_as_on_a_fixed_pool(void)
{
	struct hf_pool *fixed = hf_pool_default();

	expect(hf_pool_grow(fixed) == -ENOSPC);
	expect(!hf_pool_shrink(fixed));
	expect(!hf_pool_alloc_or_grow(fixed, SZ_1G, 0, GFP_KERNEL));
	page = hf_pool_alloc_or_grow(fixed, PAGE_SIZE, PAGE_SIZE, GFP_KERNEL);
	expect(page && hf_pool_dma_addr(fixed, page) == DMA_MAPPING_ERROR);
}

static int driver_mmap(struct file *file, struct vm_area_struct *vma)
{
	return hf_pool_mmap(hf_pool_default(), vma, page);
}

/* The file has the name that "peek" opens. */
static const struct file_operations driver_fops = { .owner = THIS_MODULE, .mmap = driver_mmap };
static struct miscdevice driver_file = { MISC_DYNAMIC_MINOR, "puppet", &driver_fops };

static int __init fixed_init(void)
{
	struct hf_pool_params params = {
		.name = "messages",
		.flags = HF_POOL_GUARANTEED,
		.classes = classes,
		.nr_classes = ARRAY_SIZE(classes),
	};
	int err;

	features_are_refused();
	other_calls_act_as_on_a_fixed_pool();
	pool = hf_pool_create(&params);
	if (IS_ERR(pool))
		return PTR_ERR(pool);
	err = misc_register(&driver_file);
	if (err) {
		hf_pool_destroy(pool);
		return err;
	}
	hrtimer_setup(&timer, on_interrupt, CLOCK_MONOTONIC, HRTIMER_MODE_REL_HARD);
	hrtimer_start(&timer, PERIOD, HRTIMER_MODE_REL_HARD);
	return 0;
}
module_init(fixed_init);

static void __exit fixed_exit(void)
{
	unsigned int n;

	hrtimer_cancel(&timer);
	misc_deregister(&driver_file);
	for (n = 0; n < NR_MESSAGES; n++)
		hf_pool_free(pool, messages[n]);
	hf_pool_free(hf_pool_default(), page);
	expect(!hf_pool_destroy(pool));
	pr_info("%u hard interrupts, %u errors\n", interrupts, errors);
}
module_exit(fixed_exit);

MODULE_DESCRIPTION("A test driver for halffit's core alone");
MODULE_LICENSE("GPL");
