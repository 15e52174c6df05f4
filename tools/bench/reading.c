// SPDX-License-Identifier: GPL-2.0-only
/*
 * What a busy pool costs a task that depends on reclaim. The task reads through a full page cache,
 * while a real-time thread allocates a burst twenty times a second, and frees it soon afterwards.
 */
#include "bench.h"

#include <linux/delay.h>
#include <linux/file.h>
#include <linux/hrtimer.h>
#include <linux/kthread.h>

#define READ_BYTES	(2ULL * SZ_1G)
#define LIMIT		SZ_16M
#define BURST		8000
#define HOLD_US		5000
#define PERIOD_MS	50

struct driver {
	const struct allocator *a;
	void *pool;
	size_t region_bytes;	/* after the last burst */
	unsigned int bursts, failed, shrunk;
};

static size_t region_bytes(const struct driver *d)
{
	return d->a == &bench_kmalloc ? 0 : bench_region_bytes(d->pool);
}

static void burst(struct driver *d)
{
	void *blocks = NULL;
	unsigned int n;

	d->bursts++;
	d->shrunk += region_bytes(d) < d->region_bytes;
	for (n = 0; n < BURST; n++)
		d->failed += !bench_keep(&blocks, d->a->alloc(d->pool, MESSAGE_SIZE, 0));
	usleep_range(HOLD_US, HOLD_US + 1);
	d->region_bytes = region_bytes(d);
	bench_free_kept(&blocks, d->a, d->pool);
}

static int drive(void *driver)
{
	ktime_t next = ktime_get();

	sched_set_fifo(current);
	while (!kthread_should_stop()) {
		burst(driver);
		next = ktime_add_ms(next, PERIOD_MS);
		set_current_state(TASK_INTERRUPTIBLE);
		schedule_hrtimeout(&next, HRTIMER_MODE_ABS);
	}
	return 0;
}

static int read_beside(struct file *disk, const struct allocator *a)
{
	struct driver d = { .a = a, .pool = a->create(LIMIT) };
	struct task_struct *thread;
	ktime_t start;
	s64 us;
	int err;

	if (!d.pool)
		return -ENOMEM;
	err = bench_fill_page_cache(disk);
	thread = err ? ERR_PTR(err) : kthread_run(drive, &d, "hf_bench");
	if (IS_ERR(thread)) {
		a->destroy(d.pool);
		return PTR_ERR(thread);
	}
	start = ktime_get();
	err = bench_read_disk(disk, READ_BYTES);
	us = ktime_us_delta(ktime_get(), start);
	kthread_stop(thread);
	a->destroy(d.pool);
	pr_info("reading=%s bytes=%llu us=%lld bursts=%u failed=%u shrunk=%u\n", a->name,
		READ_BYTES, us, d.bursts, d.failed, d.shrunk);
	return err;
}

int bench_reading(void)
{
	struct file *disk = bench_open_disk();
	int err;

	if (IS_ERR(disk))
		return PTR_ERR(disk);
	err = read_beside(disk, &bench_atomic_no_shrink) ?:
	      read_beside(disk, &bench_atomic_shrink) ?: read_beside(disk, &bench_kmalloc);
	fput(disk);
	return err;
}
