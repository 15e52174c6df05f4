// SPDX-License-Identifier: GPL-2.0-only
/* The worst that can be done to each of halffit's paths, which takes its insides. */
#include "bench.h"

#include <linux/delay.h>
#include <linux/hrtimer.h>
#include <linux/prandom.h>
#include <linux/vmalloc.h>

#include <pool/pool.h>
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

static void *dma_alloc(void *pool, size_t size, size_t align)
{
	return hf_pool_dma_alloc(pool, size, align, &bench_handle);
}

static const struct allocator calls[] = {
	{ "wait", .alloc = halffit_alloc, .free = halffit_free },
	{ "aligned", .alloc = alloc_aligned, .free = halffit_free },
	{ "try", .alloc = try_alloc, .free = deferred_free },
	{ "dma", .alloc = dma_alloc, .free = halffit_free },
};

enum kind { PLAIN, PERCPU, CLASS, SPARE, DEBUG, NR_KINDS };

static const char *const kinds[] = {
	"plain", "percpu", "class", "spare", "debug",
};

/* Small, so that it is crowded. Where it can be, it is DMA memory, which changes no count. */
static struct hf_pool *create(enum kind kind, unsigned int regions)
{
	size_t room = regions > 1 ? SZ_1K : SZ_16K;
	struct hf_pool_params params = { .size = room, .flags = kind == DEBUG ? HF_POOL_DEBUG : 0 };

	if (kind == PERCPU)
		/* A request that has to borrow is on no counted path, so none may. */
		params = (struct hf_pool_params){ .size = 16 * room * num_present_cpus(),
						  .flags = HF_POOL_PERCPU };
	else if (kind == CLASS)
		params = bench_classes(32, SZ_1K, regions > 1 ? 1 : 4, 512, 0);
	else if (kind == SPARE)
		params = bench_classes(32, regions > 1 ? SZ_16K : SZ_1K, 1, 512, room);
	params.flags |= IS_ENABLED(CONFIG_HAS_DMA) ? HF_POOL_DMA : 0;
	params.dev = bench_device;
	params.max_regions = regions;
	return bench_create(params);
}

/* In these pools, every chunk has one region of each arena. */
static struct hf_region *next_in_arena(struct hf_region *region)
{
	struct hf_chunk *chunk = region->chunk;
	struct hf_region *next = chunk->regions[chunk->nr_regions - 1]->next;

	return next ? next->chunk->regions[region->arena->index] : NULL;
}

/* The next request sets every peak, and a walk rests on the block that is freed next. */
static void provoke(struct hf_pool *pool, void *ptr)
{
	struct hf_region *region = hf_region_of(pool, ptr);
	unsigned int n;

	if (!hf_has_slots(region))
		hf_position(&region->heap, ptr, &region->heap.cursor);
	pool->peak_request = 0;
	for (n = 0; n < hf_nr_arenas(pool); n++)
		pool->arenas[n]->peak_request = 0;
	for (n = 0; n < pool->nr_classes; n++)
		pool->classes[n].peak = 0;
	for (n = pool->nr_classes; n < hf_nr_arenas(pool); n++)
		for (region = pool->arenas[n]->first; region; region = next_in_arena(region))
			region->heap.peak = 0;
}

/* Whether each arena asks for a region in its next call. None comes, since the pool has all. */
static void set_asking(struct hf_pool *pool, bool asks)
{
	unsigned int n;

	for (n = 0; n < hf_nr_arenas(pool); n++) {
		pool->arenas[n]->wanted = 0;
		pool->arenas[n]->ask_at = asks ? 0 : SIZE_MAX;
		pool->arenas[n]->shortage_is_known = !asks;
		/* The first line of each class is on no counted path. */
		pool->arenas[n]->was_full.logged = ~0UL;
	}
	pool->log.no_room.logged = ~0UL;
	pool->log.bad_request.logged = ~0UL;
}

/* With interrupts off, the irq_work that a call queues is timed, and its running is not. */
static void *alloc_undisturbed(const struct allocator *call, void *pool, size_t size, size_t align)
{
	unsigned long flags;
	void *ptr;

	local_irq_save(flags);
	ptr = timed_alloc(call, pool, size, align);
	local_irq_restore(flags);
	return ptr;
}

static void step(struct hf_pool *pool, const struct allocator *call, void **slot, u32 dice,
		 u32 size, bool asks)
{
	size = 1 + size % (32 << dice % 7);
	provoke(pool, *slot);
	if (*slot) {
		timed_free(call, pool, xchg(slot, NULL), 0);
	} else if (asks) {
		set_asking(pool, true);
		*slot = alloc_undisturbed(call, pool, size, 32 << dice / 7 % 5);
	} else {
		*slot = timed_alloc(call, pool, size, 32 << dice / 7 % 5);
	}
}

static void crowd(struct hf_pool *pool, const struct allocator *call, bool asks)
{
	static void *slots[SLOTS];
	struct rnd_state rnd;
	unsigned int n;

	prandom_seed_state(&rnd, 1995);
	msleep(20);
	set_asking(pool, false);
	for (n = 0; n < (hf_may_grow(pool) ? STEPS / 5 : STEPS); n++) {
		u32 dice = prandom_u32_state(&rnd);

		step(pool, call, &slots[dice % SLOTS], dice / SLOTS, prandom_u32_state(&rnd), asks);
		cond_resched();
	}
	for (n = 0; n < SLOTS; n++)
		hf_pool_free(pool, xchg(&slots[n], NULL));
}

/* The first request to find its class full, and the first to fail, record a log line. */
static void run_out(struct hf_pool *pool)
{
	static void *blocks[4096];
	unsigned int n = 0;

	do
		blocks[n] = alloc_undisturbed(calls, pool, 200, 0);
	while (blocks[n] && ++n < ARRAY_SIZE(blocks));
	while (n--)
		hf_pool_free(pool, blocks[n]);
	msleep(20);
}

/* Each call finds the ring of reports empty, and has to queue the irq_work. */
static void refuse(struct hf_pool *pool)
{
	void *freed = hf_pool_alloc(pool, 24), *live = hf_pool_alloc(pool, 200);
	void *const bad[] = { freed, live + 1, live + 16, live + 64, pool, freed + 700 };
	unsigned int n;

	hf_pool_free(pool, freed);
	for (n = 0; n < 4 * ARRAY_SIZE(bad); n++) {
		local_irq_disable();
		timed_free(&calls[n % 2 * 2], pool, bad[n / 4], 0);
		local_irq_enable();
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
		/* Where there is spare room, an alignment that no class has. */
		ptr = hf_pool_alloc_aligned(pool, 24, hf_has_spare_room(pool) ?
					    2 * pool->classes->align : 16);
		arena = hf_region_of(pool, ptr)->arena;
		flags = hf_lock(&arena->lock);
		timed_free(&calls[2], pool, ptr, 0);
		hf_unlock(&arena->lock, flags);
		msleep(20);
	}
}

static int corners_of(enum kind kind, unsigned int regions)
{
	struct hf_pool *pool = create(kind, regions);
	const struct allocator *call;
	char name[32], route[48];
	unsigned int asks;

	if (!pool)
		return -ENOMEM;
	while (!hf_pool_grow(pool))
		;
	snprintf(name, sizeof(name), "%s/%u", kinds[kind], regions);
	run_out(pool);
	timing_report("run-out", name);
	for (asks = 0; asks <= (regions > 1) && kind != DEBUG; asks++) {
		for (call = calls; call < calls + ARRAY_SIZE(calls); call++) {
			crowd(pool, call, asks);
			snprintf(route, sizeof(route), "%s%s/%s", name, asks ? "-asks" : "",
				 call->name);
			timing_report("corner", route);
		}
	}
	refuse(pool);
	timing_report("refused", name);
	queue(pool);
	timing_report("queued", name);
	halffit_destroy(pool);
	return 0;
}

int bench_corners(void)
{
	enum kind kind;
	int err = 0;

	for (kind = 0; kind < NR_KINDS && !err; kind++)
		err = corners_of(kind, 1) ?: corners_of(kind, HF_MAX_REGIONS);
	return err;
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
	flags = hf_lock(&pool->heap.lock);
	for (n = 0; n < backlog; n++)
		hf_pool_free_deferred(pool, blocks[n]);
	longest_gap = 0;
	last_tick = ktime_get_ns();
	hrtimer_start(&timer, PERIOD, HRTIMER_MODE_REL_PINNED_HARD);
	hf_unlock(&pool->heap.lock, flags);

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
