// SPDX-License-Identifier: GPL-2.0-only
/* What the work that calls leave for later costs their CPU, and how late it makes a hard timer. */
#include "bench.h"

#include <linux/delay.h>
#include <linux/hrtimer.h>
#include <linux/irq_work.h>
#include <linux/vmalloc.h>

#include <pool/pool.h>
#include <samples/compat.h>

#define POOLS		40
#define BATCH		8	/* deferred frees that one interrupt finishes */
#define LINES		10	/* that a pool logs before its rate limit applies */
#define BACKLOG		20000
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

/* Each of these three leaves the pool's irq_work queued. Interrupts are off. */
static void ask_for_region(struct subjects *s, struct hf_pool *pool)
{
	hf_pool_free(pool, hf_pool_alloc(pool, 40 * SZ_1K));
}

static void free_wrongly(struct subjects *s, struct hf_pool *pool)
{
	hf_pool_free(pool, s);
}

static void defer_frees(struct subjects *s, struct hf_pool *pool, unsigned int count)
{
	unsigned int n;

	hf_lock(&pool->heap->arena.lock);
	for (n = 0; n < count; n++)
		hf_pool_free_deferred(pool, s->blocks[n]);
	hf_unlock(&pool->heap->arena.lock);
}

static void defer_a_batch(struct subjects *s, struct hf_pool *pool)
{
	unsigned int n;

	for (n = 0; n < BATCH; n++)
		s->blocks[n] = hf_pool_alloc(pool, 24);
	defer_frees(s, pool, BATCH);
}

static void take_interrupt(void *data, void *ptr, size_t size)
{
	struct hf_pool *pool = data;

	local_irq_enable();
	while (atomic_read(&pool->work.kicks))
		cpu_relax();
}

/* From the interrupt's entry to its return. The task that it wakes runs afterwards. */
static void time_interrupt(struct subjects *s, const char *name,
			   void (*cause)(struct subjects *s, struct hf_pool *pool))
{
	static const struct allocator interrupt = { .free = take_interrupt };
	unsigned int n;

	for (n = 0; n < POOLS; n++) {
		preempt_disable();
		local_irq_disable();
		cause(s, s->pools[n]);
		timed_free(&interrupt, s->pools[n], NULL, 0);
		preempt_enable();
		msleep(20);
	}
	timing_report("irq_work", name);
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

static void watch_backlog(struct subjects *s)
{
	struct hf_pool_stats stats;
	unsigned int n;

	for (n = 0; n < BACKLOG; n++)
		s->blocks[n] = hf_pool_alloc(s->large, 24);
	local_irq_disable();
	defer_frees(s, s->large, BACKLOG);
	start_timer();
	local_irq_enable();
	msleep(100);
	report_timer("backlog");
	hf_pool_get_stats(s->large, &stats);
	pr_info("backlog=%u left=%llu\n", BACKLOG, stats.live_blocks);
}

int bench_interrupts(void)
{
	struct hf_pool_params params = { .size = SZ_64K, .max_bytes = SZ_1M };
	struct subjects *s = vzalloc(sizeof(*s));
	unsigned int n;
	bool ready;

	if (!s)
		return -ENOMEM;
	s->large = bench_halffit.create(SZ_1M);
	ready = s->large;
	for (n = 0; n < POOLS && ready; n++) {
		s->pools[n] = bench_create(params);
		ready = s->pools[n];
	}
	if (ready) {
		watch_frees(s, false);
		watch_frees(s, true);
		time_queueing();
		time_interrupt(s, "region", ask_for_region);
		time_interrupt(s, "refused", free_wrongly);
		time_interrupt(s, "deferred", defer_a_batch);
		watch_growth(s);
		watch_backlog(s);
	}
	for (n = 0; n < POOLS; n++)
		halffit_destroy(s->pools[n]);
	halffit_destroy(s->large);
	vfree(s);
	return ready ? 0 : -ENOMEM;
}
