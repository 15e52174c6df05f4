// SPDX-License-Identifier: GPL-2.0-only
/*
 * How long a new region takes to arrive. A hard timer cuts into the reserve of one pool after
 * another, and looks every POLL_NS whether that pool has grown. The pools and builds take turns.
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

/* Each sample has a pool of its own, unless there is no memory for so many. */
static const struct kind {
	size_t size;		/* to start with; half of it is the reserve */
	size_t grown_to;	/* before the measurement; only for the linked build */
	bool one_pool;
} kinds[] = { { SZ_64K }, { SZ_2M }, { SZ_256K, SZ_8M }, { SZ_256K, SZ_512M, true } };

static struct sample {
	const struct build *build;
	const struct kind *kind;
	struct hf_pool *pool;
	bool owns_pool;
	void *blocks;
	size_t bytes_before, step;
	u64 asked;
	u32 ns;
} samples[SAMPLES * ARRAY_SIZE(kinds) * MAX_BUILDS], *next;

static unsigned int nr_samples;
static struct build other_build;
static bool begun, has_other;
static struct rnd_state rnd;
static DECLARE_COMPLETION(done);

/* Take from each free block that could be the reserve, until 3/4 of a reserve is left of it. */
static void cut_into_reserve(struct sample *s)
{
	size_t reserve = s->kind->size / 2;
	struct hf_pool_stats stats;

	s->build->get_stats(s->pool, &stats);
	s->bytes_before = stats.region_bytes;
	while (stats.max_alloc > reserve / 8 * 7) {
		s->asked = ktime_get_ns();
		if (!bench_keep(&s->blocks,
				s->build->alloc(s->pool, stats.max_alloc - reserve / 4 * 3)))
			break;
		s->build->get_stats(s->pool, &stats);
	}
}

static enum hrtimer_restart poll(struct hrtimer *timer)
{
	struct sample *s = next;
	struct hf_pool_stats stats;
	u64 waited, pause = POLL_NS;

	if (!s->bytes_before)
		cut_into_reserve(s);
	s->build->get_stats(s->pool, &stats);
	waited = ktime_get_ns() - s->asked;
	if (stats.region_bytes > s->bytes_before) {
		s->step = stats.region_bytes - s->bytes_before;
		s->ns = waited;
		next++;
		pause = MAX_PAUSE_NS / 4 + prandom_u32_state(&rnd) % MAX_PAUSE_NS;
	}
	if (next == samples + nr_samples || waited > TIMEOUT_NS) {
		complete(&done);
		return HRTIMER_NORESTART;
	}
	hrtimer_set_expires(timer, ktime_add_ns(ktime_get(), pause));
	return HRTIMER_RESTART;
}

static void print_times(const char *name, size_t pool_bytes, size_t step, u32 *ns)
{
	sort(ns, SAMPLES, sizeof(*ns), ascending, NULL);
	pr_info("arrival=%s pool=%zu step=%zu median_ns=%u max_ns=%u\n", name, pool_bytes, step,
		ns[SAMPLES / 2], ns[SAMPLES - 1]);
}

static void report(const char *name, const struct build *build, const struct kind *kind)
{
	unsigned int nr = 0;
	struct sample *s;
	u32 ns[SAMPLES];
	size_t step = 0;

	for (s = samples; s < samples + nr_samples; s++) {
		if (s->build == build && s->kind == kind) {
			ns[nr++] = s->ns;
			step = max(step, s->step);
		}
	}
	if (nr)
		print_times(name, kind->grown_to ?: kind->size, step, ns);
}

/* kmalloc() has no regions. Its caller waits for the pages, here for as many as a large step. */
static int time_kmalloc(void)
{
	void *blocks = NULL;
	u32 ns[SAMPLES];
	unsigned int n;
	u64 start;

	sched_set_fifo_low(current);
	for (n = 0; n < SAMPLES; n++) {
		start = ktime_get_ns();
		if (!bench_keep(&blocks, bench_kmalloc.alloc(NULL, SZ_1M, 0)))
			break;
		ns[n] = ktime_get_ns() - start;
	}
	bench_free_kept(&blocks, &bench_kmalloc, NULL);
	sched_set_normal(current, 0);
	if (n < SAMPLES)
		return -ENOMEM;
	print_times("kmalloc", 0, SZ_1M, ns);
	return 0;
}

int bench_arrival(void)
{
	static struct hrtimer timer;
	const struct kind *kind;

	if (!begun || next != samples)
		return -EINVAL;
	prandom_seed_state(&rnd, 1995);
	hrtimer_setup(&timer, poll, CLOCK_MONOTONIC, HRTIMER_MODE_REL_PINNED_HARD);
	hrtimer_start(&timer, MAX_PAUSE_NS, HRTIMER_MODE_REL_PINNED_HARD);
	wait_for_completion(&done);
	hrtimer_cancel(&timer);
	if (next < samples + nr_samples) {
		pr_err("a pool of %zu bytes got no region within a second\n", next->bytes_before);
		return -ETIMEDOUT;
	}
	for (kind = kinds; kind < kinds + ARRAY_SIZE(kinds); kind++) {
		report("ours", &linked_build, kind);
		report("other", &other_build, kind);
	}
	return time_kmalloc();
}

static struct hf_pool *first_pool_of(const struct kind *kind)
{
	struct sample *s;

	for (s = samples; s < samples + nr_samples; s++)
		if (s->kind == kind)
			return s->pool;
	return NULL;
}

static int add_sample(const struct build *build, const struct kind *kind)
{
	struct hf_pool_params params = { .name = "bench", .size = kind->size, .max_bytes = SZ_1G };
	struct hf_pool *shared = kind->one_pool ? first_pool_of(kind) : NULL;
	struct hf_pool *pool = shared ?: build->create(&params);
	struct sample *s = &samples[nr_samples];

	if (IS_ERR(pool))
		return PTR_ERR(pool);
	*s = (struct sample){ .build = build, .kind = kind, .pool = pool, .owns_pool = !shared };
	nr_samples++;
	return kind->grown_to ? bench_fill_to(pool, kind->grown_to, &s->blocks) : 0;
}

int bench_arrival_begin(void)
{
	const struct kind *kind;
	unsigned int n;
	int err = 0;

	if (begun)
		return -EBUSY;
	begun = true;
	__module_get(THIS_MODULE);
	has_other = build_get(0, &other_build);
	next = samples;
	for (n = 0; n < SAMPLES * ARRAY_SIZE(kinds) && !err; n++) {
		kind = &kinds[n % ARRAY_SIZE(kinds)];
		err = add_sample(&linked_build, kind);
		if (!err && has_other && !kind->grown_to)
			err = add_sample(&other_build, kind);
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
	/* The owner of a pool is the first sample that has it, and so the last to go. */
	while (nr_samples) {
		s = &samples[--nr_samples];
		while (s->blocks)
			s->build->free(s->pool, bench_take_kept(&s->blocks));
		if (s->owns_pool)
			s->build->destroy(s->pool);
	}
	if (has_other)
		build_put(0);
	begun = false;
	module_put(THIS_MODULE);
	return 0;
}
