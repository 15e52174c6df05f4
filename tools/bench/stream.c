// SPDX-License-Identifier: GPL-2.0-only
/*
 * The manual's worked example: a timer allocates 20,000 messages a second, and none is freed until
 * 400 MiB are live. halffit's timer is a hard one. kmalloc() is illegal there on PREEMPT_RT, so it
 * gets an ordinary timer, which that kernel runs in a softirq thread.
 */
#include "bench.h"

#include <linux/completion.h>
#include <linux/file.h>
#include <linux/hrtimer.h>

#include <samples/compat.h>

#define PERIOD_NS	(NSEC_PER_SEC / 20000)
#define MESSAGES	DIV_ROUND_UP(400 * SZ_1M, MESSAGE_SIZE)
#define LIMIT		SZ_512M
/*
 * The neighbour has a reserve of 1 MiB, and the timer takes one of its blocks for every
 * NEIGHBOUR_EVERY messages. That number is prime, so the two pools' steps meet at many phases.
 */
#define NEIGHBOUR_START	SZ_2M
#define NEIGHBOUR_SIZE	SZ_512M
#define NEIGHBOUR_BLOCK	SZ_256K
#define NEIGHBOUR_EVERY	199

static const struct allocator *const receivers[] = {
	&bench_manual_heap, &bench_manual_class, &bench_kmalloc,
};

static struct stream {
	struct hrtimer timer;
	const struct allocator *a;
	void *pool, *blocks;
	unsigned int held, lost;
} stream;

static struct {
	struct hf_pool *pool;
	void *blocks;
} neighbour;

static DECLARE_COMPLETION(done);

/* A timer that is late finds all the messages that have come meanwhile. */
static enum hrtimer_restart receive(struct hrtimer *timer)
{
	u64 waiting = hrtimer_forward_now(timer, PERIOD_NS);

	while (waiting--) {
		if (bench_keep(&stream.blocks, timed_alloc(stream.a, stream.pool, MESSAGE_SIZE, 0)))
			stream.held++;
		else
			stream.lost++;
		if (neighbour.pool && (stream.held + stream.lost) % NEIGHBOUR_EVERY == 0)
			bench_keep(&neighbour.blocks,
				   hf_pool_alloc(neighbour.pool, NEIGHBOUR_BLOCK));
	}
	if (stream.held < MESSAGES && stream.lost < MESSAGES)
		return HRTIMER_RESTART;
	complete(&done);
	return HRTIMER_NORESTART;
}

static void receive_all(void)
{
	enum hrtimer_mode mode = stream.a == &bench_kmalloc ? HRTIMER_MODE_REL_PINNED :
							      HRTIMER_MODE_REL_PINNED_HARD;

	timing_forget();
	hrtimer_setup(&stream.timer, receive, CLOCK_MONOTONIC, mode);
	hrtimer_start(&stream.timer, PERIOD_NS, mode);
	wait_for_completion(&done);
	hrtimer_cancel(&stream.timer);
}

static int run_stream(const char *scene, const struct allocator *a)
{
	struct hf_pool_stats stats = {};
	long before;

	bench_let_memory_settle();
	before = bench_available_bytes();
	stream = (struct stream){ .a = a, .pool = a->create(LIMIT) };
	if (!stream.pool)
		return -ENOMEM;
	receive_all();
	bench_let_memory_settle();
	if (a != &bench_kmalloc)
		hf_pool_get_stats(stream.pool, &stats);
	pr_info("stream=%s allocator=%s held=%u lost=%u longest=%u wait_us=%llu used=%zu region_bytes=%zu fall=%ld\n",
		scene, a->name, stream.held, stream.lost, timing_longest(true),
		stats.peak_wait_us, stats.used, stats.region_bytes,
		before - bench_available_bytes());
	bench_free_kept(&stream.blocks, a, stream.pool);
	a->destroy(stream.pool);
	return 0;
}

int bench_stream(void)
{
	unsigned int n;
	int err = 0;

	for (n = 0; n < ARRAY_SIZE(receivers) && !err; n++)
		err = run_stream("alone", receivers[n]);
	return err;
}

static int run_beside_neighbour(const struct allocator *a)
{
	struct hf_pool_params params = { .size = NEIGHBOUR_START, .max_bytes = SZ_1G };
	struct hf_pool_stats stats;
	size_t before;
	int err;

	neighbour.pool = bench_create(params);
	if (!neighbour.pool)
		return -ENOMEM;
	err = bench_fill_to(neighbour.pool, NEIGHBOUR_SIZE, &neighbour.blocks);
	before = bench_region_bytes(neighbour.pool);
	if (!err)
		err = run_stream("beside", a);
	hf_pool_get_stats(neighbour.pool, &stats);
	pr_info("neighbour_grew=%zu wait_us=%llu\n", stats.region_bytes - before,
		stats.peak_wait_us);
	bench_free_kept(&neighbour.blocks, &bench_halffit, neighbour.pool);
	halffit_destroy(neighbour.pool);
	neighbour.pool = NULL;
	return err;
}

int bench_stream_beside(void)
{
	unsigned int n;
	int err = 0;

	for (n = 0; n < ARRAY_SIZE(receivers) && !err; n++)
		err = run_beside_neighbour(receivers[n]);
	return err;
}

int bench_stream_cached(void)
{
	struct file *disk = bench_open_disk();
	unsigned int n;
	int err = 0;

	if (IS_ERR(disk))
		return PTR_ERR(disk);
	for (n = 0; n < ARRAY_SIZE(receivers) && !err; n++)
		err = bench_fill_page_cache(disk) ?: run_stream("cached", receivers[n]);
	fput(disk);
	return err;
}
