// SPDX-License-Identifier: GPL-2.0-only
/*
 * Interrupts stay on, because kmalloc() needs them on PREEMPT_RT. A call that
 * was interrupted is dropped from the sample, and counted.
 */
#include "bench.h"

#include <linux/delay.h>
#include <linux/ktime.h>
#include <linux/math64.h>
#include <linux/moduleparam.h>
#include <linux/sort.h>
#include <linux/vmalloc.h>

#define MAX_SAMPLES	SZ_1M

static bool curves;
module_param(curves, bool, 0644);
MODULE_PARM_DESC(curves, "Also print each distribution, as slower_calls:ticks");

static struct series {
	u32 *ticks;
	unsigned int nr, dropped, failed;
	u32 longest_served, longest_failed;
	u32 overhead;	/* of the clock and an empty call, in tenths of a tick */
} series[NR_CALLS];

static void record(struct series *s, u64 ticks, bool disturbed, bool served)
{
	u32 *longest = served ? &s->longest_served : &s->longest_failed;
	u32 sample = min_t(u64, ticks, U32_MAX);

	s->failed += !served;
	if (disturbed || s->nr == MAX_SAMPLES) {
		s->dropped++;
		return;
	}
	s->ticks[s->nr++] = sample;
	*longest = max(*longest, sample);
}

noinline void *timed_alloc(const struct allocator *a, void *pool, size_t size, size_t align)
{
	unsigned long before = bench_disturbances();
	u64 start = bench_clock();
	void *ptr = a->alloc(pool, size, align);
	u64 end = bench_clock();

	record(&series[ALLOC], end - start, before != bench_disturbances(), ptr);
	return ptr;
}

noinline void timed_free(const struct allocator *a, void *pool, void *ptr, size_t size)
{
	unsigned long before = bench_disturbances();
	u64 end, start = bench_clock();

	a->free(pool, ptr, size);
	end = bench_clock();
	record(&series[FREE], end - start, before != bench_disturbances(), true);
}

void timing_forget(void)
{
	struct series *s;

	for (s = series; s < series + NR_CALLS; s++)
		*s = (struct series){ .ticks = s->ticks, .overhead = s->overhead };
}

int ascending(const void *a, const void *b)
{
	const u32 *x = a, *y = b;

	return (*x > *y) - (*x < *y);
}

/* Sorts the series. In tenths, and without the slowest 0.1%, which a host can cause. */
static u32 mean(struct series *s)
{
	unsigned int i, kept = s->nr - s->nr / 1000;
	u64 sum = 0;

	sort(s->ticks, s->nr, sizeof(*s->ticks), ascending, NULL);
	for (i = 0; i < kept; i++)
		sum += s->ticks[i];
	return div_u64(10 * sum, kept ?: 1);
}

static u32 without_overhead(const struct series *s, u32 ticks)
{
	return ticks - min(ticks, (s->overhead + 5) / 10);
}

/* What all but @slower of the calls took at most. */
static u32 tail(const struct series *s, unsigned int slower)
{
	return without_overhead(s, s->ticks[s->nr - 1 - slower]);
}

/* The longest request that was @served, or the longest that failed. */
u32 timing_longest(bool served)
{
	const struct series *s = &series[ALLOC];

	return without_overhead(s, served ? s->longest_served : s->longest_failed);
}

void timing_report(const char *load, const char *allocator)
{
	static const char *const calls[] = { "alloc", "free" };
	unsigned int call, slower, length;
	char curve[600];

	for (call = 0; call < NR_CALLS; call++) {
		struct series *s = &series[call];
		u32 average = mean(s);

		if (!s->nr)
			continue;
		average -= min(average, s->overhead);
		for (length = 0, slower = s->nr - 1; slower; slower = slower * 3 / 4)
			length += scnprintf(curve + length, sizeof(curve) - length, "%u:%u,",
					    slower, tail(s, slower));
		pr_info("load=%s allocator=%s call=%s calls=%u dropped=%u failed=%u mean=%u.%u median=%u p999=%u max=%u\n",
			load, allocator, calls[call], s->nr, s->dropped, s->failed,
			average / 10, average % 10, tail(s, s->nr / 2), tail(s, s->nr / 1000),
			tail(s, 0));
		if (curves)
			pr_info("load=%s allocator=%s call=%s curve=%s0:%u\n", load, allocator,
				calls[call], length ? curve : "", tail(s, 0));
	}
	timing_forget();
}

int timing_begin(void)
{
	u64 ticks = bench_clock(), ns = ktime_get_ns();
	struct series *s;
	unsigned int i;

	for (s = series; s < series + NR_CALLS; s++)
		s->ticks = vzalloc(MAX_SAMPLES * sizeof(*s->ticks));
	if (!series[ALLOC].ticks || !series[FREE].ticks)
		return -ENOMEM;

	for (i = 0; i < 20000; i++) {
		timed_alloc(&bench_nothing, NULL, 0, 0);
		timed_free(&bench_nothing, NULL, NULL, 0);
	}
	for (s = series; s < series + NR_CALLS; s++)
		s->overhead = mean(s);
	timing_forget();

	msleep(50);
	pr_info("ticks_per_us=%llu\n",
		div64_u64(1000 * (bench_clock() - ticks), ktime_get_ns() - ns));
	return 0;
}

void timing_end(void)
{
	vfree(series[ALLOC].ticks);
	vfree(series[FREE].ticks);
}
