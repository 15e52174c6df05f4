// SPDX-License-Identifier: GPL-2.0-only
/*
 * How long a new region takes to arrive. A hard timer cuts into the reserve of one pool after
 * another, and looks every POLL_NS whether that pool has grown. The builds take turns.
 *
 * "arrival-begin" creates the pools, "arrival" measures, and "arrival-end" destroys the pools.
 * So a load of other tasks has to run only during the measurement.
 */
#include "builds.h"

#include <linux/completion.h>
#include <linux/hrtimer.h>
#include <linux/module.h>
#include <linux/prandom.h>
#include <linux/sort.h>

#include <samples/compat.h>

#define POLL_NS		(10 * NSEC_PER_USEC)
#define MAX_PAUSE_NS	(2 * NSEC_PER_MSEC)
#define TIMEOUT_NS	NSEC_PER_SEC
#define SAMPLES		100
#define MAX_BUILDS	2

/* A step is half of the first region. */
static const size_t pool_sizes[] = { SZ_64K, SZ_2M };

static struct sample {
	const struct build *build;
	size_t pool_size;
	struct hf_pool *pool;
	void *block;
	u64 asked;
	u32 ns;
	size_t step;
} samples[SAMPLES * ARRAY_SIZE(pool_sizes) * MAX_BUILDS], *next;

static unsigned int nr_samples;
static struct build other_build;
static bool begun, has_other;
static struct rnd_state rnd;
static DECLARE_COMPLETION(done);

static enum hrtimer_restart poll(struct hrtimer *timer)
{
	struct sample *s = next;
	struct hf_pool_stats stats;
	u64 wait = POLL_NS;

	if (!s->asked) {
		s->asked = ktime_get_ns();
		s->block = s->build->alloc(s->pool, s->pool_size / 8 * 5);
	}
	s->build->get_stats(s->pool, &stats);
	s->ns = ktime_get_ns() - s->asked;
	if (stats.regions > 1 || s->ns > TIMEOUT_NS) {
		s->step = stats.region_bytes - s->pool_size;
		if (++next == samples + nr_samples) {
			complete(&done);
			return HRTIMER_NORESTART;
		}
		wait = MAX_PAUSE_NS / 4 + prandom_u32_state(&rnd) % MAX_PAUSE_NS;
	}
	hrtimer_set_expires(timer, ktime_add_ns(ktime_get(), wait));
	return HRTIMER_RESTART;
}

static void report(const char *name, const struct build *build, size_t pool_size)
{
	unsigned int nr = 0;
	struct sample *s;
	u32 ns[SAMPLES];
	size_t step = 0;

	for (s = samples; s < samples + nr_samples; s++) {
		if (s->build == build && s->pool_size == pool_size) {
			ns[nr++] = s->ns;
			step = max(step, s->step);
		}
	}
	sort(ns, nr, sizeof(*ns), ascending, NULL);
	pr_info("arrival=%s step=%zu median_ns=%u max_ns=%u\n", name, step, ns[nr / 2], ns[nr - 1]);
}

int bench_arrival(void)
{
	static struct hrtimer timer;
	unsigned int n;

	if (!begun || next != samples)
		return -EINVAL;
	prandom_seed_state(&rnd, 1995);
	hrtimer_setup(&timer, poll, CLOCK_MONOTONIC, HRTIMER_MODE_REL_PINNED_HARD);
	hrtimer_start(&timer, MAX_PAUSE_NS, HRTIMER_MODE_REL_PINNED_HARD);
	wait_for_completion(&done);
	hrtimer_cancel(&timer);
	for (n = 0; n < ARRAY_SIZE(pool_sizes); n++) {
		report("ours", &linked_build, pool_sizes[n]);
		if (has_other)
			report("other", &other_build, pool_sizes[n]);
	}
	return 0;
}

static int add_sample(const struct build *build, size_t pool_size)
{
	struct hf_pool_params params = { .name = "bench", .size = pool_size, .max_bytes = SZ_16M };
	struct hf_pool *pool = build->create(&params);

	if (IS_ERR(pool))
		return PTR_ERR(pool);
	samples[nr_samples++] = (struct sample){ build, pool_size, pool };
	return 0;
}

int bench_arrival_begin(void)
{
	unsigned int n;
	int err = 0;

	if (begun)
		return -EBUSY;
	begun = true;
	__module_get(THIS_MODULE);
	has_other = build_get(0, &other_build);
	next = samples;
	for (n = 0; n < SAMPLES * ARRAY_SIZE(pool_sizes) && !err; n++) {
		err = add_sample(&linked_build, pool_sizes[n / SAMPLES]);
		if (!err && has_other)
			err = add_sample(&other_build, pool_sizes[n / SAMPLES]);
	}
	if (err)
		bench_arrival_end();
	return err;
}

int bench_arrival_end(void)
{
	struct sample *s;

	if (!begun)
		return -EINVAL;
	for (s = samples; s < samples + nr_samples; s++) {
		s->build->free(s->pool, s->block);
		s->build->destroy(s->pool);
	}
	nr_samples = 0;
	if (has_other)
		build_put(0);
	begun = false;
	module_put(THIS_MODULE);
	return 0;
}
