// SPDX-License-Identifier: GPL-2.0-only
/*
 * The kernel gets a released region only after a grace period, and reclaim does not wait that
 * long. So two users wait for such regions before they treat memory as exhausted: the OOM killer,
 * through a notifier, and a caller whose growth has failed.
 */
#include <linux/delay.h>
#include <linux/oom.h>
#include <linux/ratelimit.h>

#include "regions.h"

/* The wait has a limit, in case whoever frees the regions needs memory too. */
#define HF_MAX_WAIT_JIFFIES	HZ

/* Running totals over all pools. The difference is what is on its way back to the kernel. */
static atomic_long_t hf_unpublished_pages;
static atomic_long_t hf_freed_pages;

void hf_count_unpublished(size_t bytes)
{
	atomic_long_add(PFN_DOWN(bytes), &hf_unpublished_pages);
}

void hf_count_freed(size_t bytes)
{
	smp_mb__before_atomic(); /* pairs with hf_read_freed_pages() */
	atomic_long_add(PFN_DOWN(bytes), &hf_freed_pages);
}

/* The kernel has all the pages that the result counts. */
unsigned long hf_read_freed_pages(void)
{
	return atomic_long_read_acquire(&hf_freed_pages);
}

/* Wait for as many pages as are unpublished now. Returns hf_read_freed_pages(). */
unsigned long hf_wait_for_freed_pages(void)
{
	unsigned long goal = atomic_long_read(&hf_unpublished_pages);
	unsigned long end = jiffies + HF_MAX_WAIT_JIFFIES;

	while ((long)(goal - hf_read_freed_pages()) > 0 && time_before(jiffies, end))
		msleep(20);
	return hf_read_freed_pages();
}

/*
 * A busy pool can grow from the atomic reserves and be shrunk again for ever, which helps no other
 * allocation. So the OOM killer is held back at most five times in ten seconds.
 */
static DEFINE_RATELIMIT_STATE(hf_oom_limit, 10 * HZ, 5);

/* If this adds to *@freed, the kernel tries the allocation again and kills nobody. */
static int hf_before_oom(struct notifier_block *notifier, unsigned long unused, void *freed)
{
	static unsigned long reported;	/* protected by the kernel's oom_lock */
	unsigned long pages;

	if (atomic_long_read(&hf_unpublished_pages) == reported || !__ratelimit(&hf_oom_limit))
		return NOTIFY_DONE;
	pages = hf_wait_for_freed_pages();
	*(unsigned long *)freed += pages - reported;
	reported = pages;
	return NOTIFY_OK;
}

static struct notifier_block hf_oom_notifier = { .notifier_call = hf_before_oom };

void hf_oom_init(void)
{
	ratelimit_set_flags(&hf_oom_limit, RATELIMIT_MSG_ON_RELEASE);	/* print nothing */
	register_oom_notifier(&hf_oom_notifier);
}

void hf_oom_exit(void)
{
	unregister_oom_notifier(&hf_oom_notifier);
}
