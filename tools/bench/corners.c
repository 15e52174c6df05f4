// SPDX-License-Identifier: GPL-2.0-only
/* The worst that can be done to each of halffit's paths, which takes its insides. */
#include "bench.h"

#include <linux/delay.h>
#include <linux/hrtimer.h>
#include <linux/prandom.h>
#include <linux/vmalloc.h>

#include <pool/arena.h>
#include <samples/compat.h>

#define SLOTS	200
#define STEPS	100000
#define BACKLOG	20000
#define PERIOD	(50 * NSEC_PER_USEC)

static void *alloc_aligned(void *pool, size_t size, size_t align)
{
	return hf_pool_alloc_aligned(pool, size, align);
}

static void *try_alloc(void *pool, size_t size, size_t align)
{
	return hf_pool_try_alloc(pool, size);
}

static void deferred_free(void *pool, void *ptr, size_t size)
{
	hf_pool_free_deferred(pool, ptr);
}

static const struct allocator calls[] = {
	{ "wait", .alloc = halffit_alloc, .free = halffit_free },
	{ "aligned", .alloc = alloc_aligned, .free = halffit_free },
	{ "try", .alloc = try_alloc, .free = deferred_free },
};

enum kind { PLAIN, PERCPU, CLASS, SPARE, DMA, DEBUG, NR_KINDS };

static const char *const kinds[] = { "plain", "percpu", "class", "spare", "dma", "debug" };

/* Small, so that it is crowded. */
static struct hf_pool *create(enum kind kind)
{
	static const struct allocator *const heaps[] = {
		[PLAIN] = &bench_halffit, [PERCPU] = &bench_percpu, [DMA] = &bench_dma,
		[DEBUG] = &bench_debug,
	};

	if (kind == CLASS || kind == SPARE)
		return bench_classes(SZ_1K, kind == CLASS ? 4 : 1, 512, kind == CLASS ? 0 : SZ_16K);
	return heaps[kind]->create(SZ_16K * (kind == PERCPU ? num_present_cpus() : 1));
}

/* The next request sets every peak, and a walk rests on the block that is freed next. */
static void provoke(struct hf_pool *pool, void *ptr)
{
	struct hf_arena *arena;
	unsigned int n;

	pool->peak_request = 0;
	for (n = 0; n < pool->nr_arenas; n++) {
		arena = pool->arenas[n];
		arena->peak_request = 0;
		if (hf_slotted(arena)) {
			arena->slots.peak = 0;
		} else {
			arena->heap.peak = 0;
			hf_position(&arena->heap, ptr, &arena->heap.cursor);
		}
	}
}

static void crowd(struct hf_pool *pool, const struct allocator *call)
{
	static void *slots[SLOTS];
	struct rnd_state rnd;
	unsigned int step;
	void **slot;

	prandom_seed_state(&rnd, 1995);
	for (step = 0; step < STEPS; step++) {
		u32 dice = prandom_u32_state(&rnd), size = prandom_u32_state(&rnd);

		slot = &slots[dice % SLOTS];
		dice /= SLOTS;
		provoke(pool, *slot);
		if (*slot) {
			timed_free(call, pool, *slot, 0);
			*slot = NULL;
		} else {
			*slot = timed_alloc(call, pool, 1 + size % (32 << dice % 7),
					    32 << dice / 7 % 5);
		}
		cond_resched();
	}
	for (slot = slots; slot < slots + SLOTS; slot++)
		hf_pool_free(pool, xchg(slot, NULL));
}

/* Each call finds the ring of reports empty, and has to queue the irq_work. */
static void refuse(struct hf_pool *pool)
{
	void *freed = hf_pool_alloc(pool, 24), *live = hf_pool_alloc(pool, 1000);
	void *const bad[] = { freed, live + 1, live + 16, live + 64, pool, freed + 2000 };
	unsigned int n;

	hf_pool_free(pool, freed);
	for (n = 0; n < 6 * ARRAY_SIZE(bad); n++) {
		timed_free(&calls[n % 2 * 2], pool, bad[n / 6], 0);
		msleep(20);
	}
	hf_pool_free(pool, live);
}

static void queue(struct hf_pool *pool)
{
	struct hf_arena *arena;
	unsigned long flags;
	unsigned int n;
	void *ptr;

	for (n = 0; n < 20; n++) {
		/* Where there is spare room, a size that no class takes. */
		ptr = hf_pool_alloc(pool, pool->heap && pool->nr_arenas > 1 ? SZ_2K : 24);
		arena = hf_arena_of(pool, ptr);
		flags = hf_lock(&arena->lock);
		timed_free(&calls[2], pool, ptr, 0);
		hf_unlock(&arena->lock, flags);
		msleep(20);
	}
}

int bench_corners(void)
{
	const struct allocator *call;
	struct hf_pool *pool;
	enum kind kind;
	char name[32];

	for (kind = 0; kind < NR_KINDS; kind++) {
		if (kind == DMA && !bench_dma.create)
			continue;
		pool = create(kind);
		if (!pool)
			return -ENOMEM;
		for (call = calls; call < calls + ARRAY_SIZE(calls) && kind != DEBUG; call++) {
			crowd(pool, call);
			snprintf(name, sizeof(name), "%s/%s", kinds[kind], call->name);
			timing_report("corner", name);
		}
		refuse(pool);
		timing_report("refused", kinds[kind]);
		queue(pool);
		timing_report("queued", kinds[kind]);
		halffit_destroy(pool);
	}
	return 0;
}

static u64 last_tick, longest_gap;

static enum hrtimer_restart tick(struct hrtimer *timer)
{
	u64 now = ktime_get_ns();

	longest_gap = max(longest_gap, now - last_tick);
	last_tick = now;
	hrtimer_forward_now(timer, PERIOD);
	return HRTIMER_RESTART;
}

/* A hard timer's longest gap while this many deferred frees are finished. */
static void watch_timer(struct hf_pool *pool, void **blocks, unsigned int backlog)
{
	static struct hrtimer timer;
	struct hf_pool_stats stats;
	unsigned long flags;
	unsigned int n;

	for (n = 0; n < backlog; n++)
		blocks[n] = hf_pool_alloc(pool, 24);
	hrtimer_setup(&timer, tick, CLOCK_MONOTONIC, HRTIMER_MODE_REL_PINNED_HARD);
	flags = hf_lock(&pool->heap->lock);
	for (n = 0; n < backlog; n++)
		hf_pool_free_deferred(pool, blocks[n]);
	longest_gap = 0;
	last_tick = ktime_get_ns();
	hrtimer_start(&timer, PERIOD, HRTIMER_MODE_REL_PINNED_HARD);
	hf_unlock(&pool->heap->lock, flags);

	msleep(100);
	hrtimer_cancel(&timer);
	hf_pool_get_stats(pool, &stats);
	pr_info("backlog=%u left=%llu gap_ns=%llu\n", backlog, stats.live_blocks, longest_gap);
}

int bench_backlog(void)
{
	void **blocks = vcalloc(BACKLOG, sizeof(*blocks));
	struct hf_pool *pool = bench_halffit.create(SZ_1M);

	if (blocks && pool) {
		watch_timer(pool, blocks, 0);
		watch_timer(pool, blocks, BACKLOG);
	}
	halffit_destroy(pool);
	vfree(blocks);
	return blocks && pool ? 0 : -ENOMEM;
}
