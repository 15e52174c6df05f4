// SPDX-License-Identifier: GPL-2.0-only
/* What the work that calls leave for later costs their CPU, and how late it makes a hard timer. */
#include "bench.h"

#include <linux/delay.h>
#include <linux/hrtimer.h>
#include <linux/irq_work.h>
#include <linux/vmalloc.h>

#include <samples/compat.h>

#ifndef IRQ_WORK_INIT_HARD
#define IRQ_WORK_INIT_HARD(f)	{ .flags = ATOMIC_INIT(IRQ_WORK_HARD_IRQ), .func = (f) }
#endif

#define POOLS		40
#define BATCH		8	/* deferred frees that one interrupt finishes */
#define LINES		10	/* that a pool logs before its rate limit applies */
#define BACKLOG		20000
#define MAX_SPINS	10000	/* for an interrupt that does not come */
/* In nanoseconds. It does not divide the tick, so the timer also meets the tick at every phase. */
#define PERIOD		47317

struct subjects {
	struct hf_pool *pools[POOLS];
	struct hf_pool *large;
	void *blocks[BACKLOG];
};

static void do_nothing(struct irq_work *work)
{
}

static void queue_empty_work(void *work, void *ptr, size_t size)
{
	irq_work_queue(work);
}

/* "make wcet" counts the call of irq_work_queue(), but not the kernel's code behind it. */
static void time_queueing(void)
{
	static const struct allocator queueing = { .free = queue_empty_work };
	struct irq_work work = IRQ_WORK_INIT_HARD(do_nothing);
	unsigned int n;

	for (n = 0; n < POOLS; n++) {
		local_irq_disable();
		timed_free(&queueing, &work, NULL, 0);
		local_irq_enable();
		irq_work_sync(&work);
	}
	timing_report("irq_work", "queueing");
}

static void take_interrupt(void *unused, void *ptr, size_t taken_before)
{
	unsigned int n;

	local_irq_enable();
	for (n = 0; n < MAX_SPINS && bench_irq_works() == taken_before; n++)
		cpu_relax();
}

/*
 * Interrupts are off, and an irq_work is queued. This times the interrupt from its entry to its
 * return, and leaves interrupts on. The task that the interrupt wakes runs afterwards.
 */
static void time_interrupt(void)
{
	static const struct allocator interrupt = { .free = take_interrupt };

	preempt_disable();
	timed_free(&interrupt, NULL, NULL, bench_irq_works());
	preempt_enable();
	msleep(20);
}

static void time_wakeups(struct subjects *s)
{
	unsigned int n;
	void *block;

	for (n = 0; n < POOLS; n++) {
		local_irq_disable();
		block = hf_pool_alloc(s->pools[n], 40 * SZ_1K);
		time_interrupt();
		hf_pool_free(s->pools[n], block);
	}
	timing_report("irq_work", "region");
}

static void time_log_lines(struct subjects *s)
{
	unsigned int n;

	for (n = 0; n < POOLS; n++) {
		local_irq_disable();
		hf_pool_free(s->pools[n], s);
		time_interrupt();
	}
	timing_report("irq_work", "refused");
}

/* Returns with interrupts off and the trap set, unless it fails. */
static int defer_frees(struct subjects *s, struct hf_pool *pool, unsigned int count)
{
	unsigned int n;
	int err;

	err = trap_set(pool, hf_pool_alloc(pool, 24));
	if (err)
		return err;
	for (n = 0; n < count; n++)
		s->blocks[n] = hf_pool_alloc(pool, 24);
	local_irq_disable();
	err = trap_defer(s->blocks, count, false);
	if (err) {
		local_irq_enable();
		trap_remove();
	}
	return err;
}

static int time_batches(struct subjects *s)
{
	unsigned int n;
	int err;

	for (n = 0; n < POOLS; n++) {
		err = defer_frees(s, s->pools[n], BATCH);
		if (err)
			return err;
		time_interrupt();
		trap_remove();
	}
	timing_report("irq_work", "deferred");
	return 0;
}

static struct hrtimer timer;
static s64 worst_lateness;

static enum hrtimer_restart tick(struct hrtimer *t)
{
	worst_lateness = max(worst_lateness, ktime_sub(ktime_get(), hrtimer_get_expires(t)));
	hrtimer_forward_now(t, PERIOD);
	return HRTIMER_RESTART;
}

static void start_timer(void)
{
	worst_lateness = 0;
	hrtimer_setup(&timer, tick, CLOCK_MONOTONIC, HRTIMER_MODE_REL_PINNED_HARD);
	hrtimer_start(&timer, PERIOD, HRTIMER_MODE_REL_PINNED_HARD);
}

static void report_timer(const char *name)
{
	hrtimer_cancel(&timer);
	pr_info("lateness=%s worst_ns=%lld\n", name, worst_lateness);
}

/* The pauses differ, so that the timer meets the work at each of its points. */
static void watch_frees(struct subjects *s, bool refused)
{
	unsigned int n;

	start_timer();
	for (n = 0; n < POOLS * LINES; n++) {
		struct hf_pool *pool = s->pools[n / LINES];

		ndelay(n * 7919 % PERIOD);
		hf_pool_free(pool, refused ? s : hf_pool_alloc(pool, 24));
		usleep_range(200, 300);
	}
	report_timer(refused ? "refused" : "ordinary");
}

static void watch_growth(struct subjects *s)
{
	unsigned int n;

	start_timer();
	for (n = 0; n < POOLS; n++)
		while (!hf_pool_grow(s->pools[n]))
			;
	for (n = 0; n < POOLS; n++)
		hf_pool_shrink(s->pools[n]);
	report_timer("growth");
}

static int watch_backlog(struct subjects *s)
{
	int err = defer_frees(s, s->large, BACKLOG);
	struct hf_pool_stats stats;

	if (err)
		return err;
	start_timer();
	local_irq_enable();
	msleep(100);
	report_timer("backlog");
	trap_remove();
	hf_pool_get_stats(s->large, &stats);
	pr_info("backlog=%u left=%llu\n", BACKLOG, stats.live_blocks);
	return 0;
}

static int measure(struct subjects *s)
{
	int err;

	watch_frees(s, false);
	watch_frees(s, true);
	time_queueing();
	time_wakeups(s);
	time_log_lines(s);
	err = time_batches(s);
	if (err)
		return err;
	watch_growth(s);
	return watch_backlog(s);
}

int bench_interrupts(void)
{
	struct hf_pool_params params = { .size = SZ_64K, .max_bytes = SZ_1M };
	struct subjects *s = vzalloc(sizeof(*s));
	unsigned int n;
	bool ready;
	int err;

	if (!s)
		return -ENOMEM;
	s->large = bench_halffit.create(SZ_1M);
	ready = s->large;
	for (n = 0; n < POOLS && ready; n++) {
		s->pools[n] = bench_create(params);
		ready = s->pools[n];
	}
	err = ready ? measure(s) : -ENOMEM;
	for (n = 0; n < POOLS; n++)
		halffit_destroy(s->pools[n]);
	halffit_destroy(s->large);
	vfree(s);
	return err;
}
