// SPDX-License-Identifier: GPL-2.0-only
/* A driver that does not know halffit, and needs much memory for a moment. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/mm.h>
#include <linux/module.h>
#include <linux/platform_device.h>

static unsigned int suspend_mib;
module_param(suspend_mib, uint, 0644);
MODULE_PARM_DESC(suspend_mib, "What the suspend callback takes with GFP_KERNEL");

static struct platform_device *device;

static int take_and_give_back(unsigned int mib, gfp_t gfp)
{
	unsigned long missing = (unsigned long)mib << (20 - PAGE_SHIFT);
	struct page *page, *next;
	LIST_HEAD(pages);

	for (; missing; missing--) {
		page = alloc_page(gfp | __GFP_NOWARN);
		if (!page)
			break;
		list_add(&page->lru, &pages);
	}
	list_for_each_entry_safe(page, next, &pages, lru)
		__free_page(page);
	if (!missing)
		return 0;
	pr_err("%lu of %u MiB were refused\n", missing >> (20 - PAGE_SHIFT), mib);
	return -ENOMEM;
}

static int take_mib(const char *text, const struct kernel_param *unused)
{
	unsigned int mib;

	return kstrtouint(text, 0, &mib) ?:
	       take_and_give_back(mib, GFP_KERNEL | __GFP_RETRY_MAYFAIL);
}
module_param_call(take_mib, take_mib, NULL, NULL, 0200);

static int other_suspend(struct device *dev)
{
	int err = take_and_give_back(suspend_mib, GFP_KERNEL);

	if (!err)
		pr_info("took %u MiB to suspend\n", suspend_mib);
	return err;
}

static const struct dev_pm_ops other_pm = { .suspend = other_suspend };

static struct platform_driver other_driver = {
	.driver = { .name = KBUILD_MODNAME, .pm = &other_pm },
};

static int __init other_init(void)
{
	int err = platform_driver_register(&other_driver);

	if (err)
		return err;
	device = platform_device_register_simple(KBUILD_MODNAME, PLATFORM_DEVID_NONE, NULL, 0);
	if (IS_ERR(device))
		platform_driver_unregister(&other_driver);
	return PTR_ERR_OR_ZERO(device);
}
module_init(other_init);

static void __exit other_exit(void)
{
	platform_device_unregister(device);
	platform_driver_unregister(&other_driver);
}
module_exit(other_exit);

MODULE_DESCRIPTION("A driver that competes with halffit for memory, for tests");
MODULE_LICENSE("GPL");
