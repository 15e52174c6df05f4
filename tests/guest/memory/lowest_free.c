// SPDX-License-Identifier: GPL-2.0-only
/*
 * The parameters show how low memory has been since this module was loaded. A hard timer takes
 * the samples, so that a real-time thread cannot hide a dip.
 */
#include <linux/hrtimer.h>
#include <linux/mm.h>
#include <linux/module.h>

#include <samples/compat.h>

#define PERIOD	ns_to_ktime(100 * NSEC_PER_USEC)

static long available_kib = LONG_MAX;
module_param(available_kib, long, 0444);
MODULE_PARM_DESC(available_kib, "The lowest MemAvailable");

static long percent_of_min = LONG_MAX;
module_param(percent_of_min, long, 0444);
MODULE_PARM_DESC(percent_of_min, "The largest zone's fewest free pages, over its min watermark");

static struct hrtimer timer;
static struct zone *largest;

static enum hrtimer_restart sample(struct hrtimer *unused)
{
	long percent = 100 * zone_page_state(largest, NR_FREE_PAGES) / min_wmark_pages(largest);

	available_kib = min(available_kib, si_mem_available() << (PAGE_SHIFT - 10));
	percent_of_min = min(percent_of_min, percent);
	hrtimer_forward_now(&timer, PERIOD);
	return HRTIMER_RESTART;
}

static int __init lowest_free_init(void)
{
	struct zone *zone, *zones = NODE_DATA(numa_node_id())->node_zones;

	for (zone = zones; zone < zones + MAX_NR_ZONES; zone++)
		if (!largest || zone_managed_pages(zone) > zone_managed_pages(largest))
			largest = zone;
	hrtimer_setup(&timer, sample, CLOCK_MONOTONIC, HRTIMER_MODE_REL_HARD);
	hrtimer_start(&timer, PERIOD, HRTIMER_MODE_REL_HARD);
	return 0;
}
module_init(lowest_free_init);

static void __exit lowest_free_exit(void)
{
	hrtimer_cancel(&timer);
}
module_exit(lowest_free_exit);

MODULE_DESCRIPTION("The lowest free memory, for tests of halffit");
MODULE_LICENSE("GPL");
