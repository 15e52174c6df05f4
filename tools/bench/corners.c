// SPDX-License-Identifier: GPL-2.0-only
/*
 * Provoking the longest fast path and the longest whole call, in each kind of pool that
 * "make wcet" counts. This reads and changes the inside of the pools.
 */
#include "bench.h"

#include <linux/delay.h>
#include <linux/prandom.h>
#include <linux/vmalloc.h>

#include <pool/log/log.h>
#include <pool/regions/regions.h>

#define SLOTS		200
#define STEPS		8000
#define MAX_BALLAST	SZ_16K
/* Enough for the slow path to take all of its looks at a heap's regions. */
#define PAGE_STEPS	(HF_MAX_LOOKS + 8)

enum pool_kind { PLAIN, PERCPU, CLASSES, SPARE, DEBUG, NR_KINDS };

static const char *const kinds[] = { "plain", "percpu", "classes", "spare", "debug" };

static const struct allocator *const calls[] = {
	&bench_halffit, &bench_aligned, &bench_no_wait, &bench_for_device,
};

struct corner {
	struct hf_pool *pool;
	char name[32];
	struct rnd_state rnd;
	void *slots[SLOTS];
	void *ballast[MAX_BALLAST];
};

/* Small, so that it is crowded. Where it can be, it is DMA memory, which changes no count. */
static struct hf_pool *create(enum pool_kind kind, unsigned int regions)
{
	bool shared = regions == HF_MAX_SHARED_REGIONS;
	size_t room = regions == 1 ? SZ_16K : shared ? SZ_1K : PAGE_SIZE;
	struct hf_pool_params params = { .size = room, .flags = kind == DEBUG ? HF_POOL_DEBUG : 0 };

	if (kind == PERCPU)
		/* A request that has to borrow is on no counted path, so none may. */
		params = (struct hf_pool_params){ .size = 16 * room * num_present_cpus(),
						  .flags = HF_POOL_PERCPU };
	else if (kind == CLASSES)
		params = bench_classes(32, SZ_1K, regions > 1 ? 1 : 4, 512, 0);
	else if (kind == SPARE)
		params = bench_classes(32, shared ? SZ_16K : SZ_2K, 1, 512, room);
	params.flags |= IS_ENABLED(CONFIG_HAS_DMA) ? HF_POOL_DMA : 0;
	params.dev = bench_device;
	if (regions == HF_MAX_REGIONS)
		params.max_bytes = SZ_1G;
	else
		params.max_regions = regions;
	return bench_create(params);
}

/* The pool stays below its limit, so that its calls still ask for regions. */
static void grow(struct hf_pool *pool)
{
	unsigned int n;

	if (pool->regions.max_bytes)
		for (n = 0; n < PAGE_STEPS; n++)
			bench_grow_by_pages(pool);
	else
		while (pool->regions.nr + 1 < pool->regions.max_nr && !hf_pool_grow(pool))
			;
}

/* Undo what a call has asked for, before interrupts are on: no region comes, and no log line. */
static void withdraw(struct hf_pool *pool)
{
	struct hf_share *share;

	if (!pool->work.pending)
		return;
	pool->work.pending = 0;
	pool->log->logged = 0;
	pool->log->once.taken = 0;
	pool->log->once.written = 0;
	for (share = pool->shares; share < hf_shares_end(pool); share++) {
		memset(share->arena->wanted, 0, sizeof(share->arena->wanted));
		share->arena->logged = 0;
	}
}

/* The next request that @arena serves sets each peak. With @asks, it also asks for a refill. */
static void provoke_arena(struct hf_arena *arena, bool asks)
{
	arena->peak = 0;
	arena->peak_request = 0;
	if (hf_is_class(arena))
		arena->watermark = asks ? 0 : arena->supply.count;
	else
		arena->watermark = asks ? ULONG_MAX : 0;
}

static void provoke_alloc(struct hf_pool *pool, size_t size, bool asks)
{
	struct hf_arena *class = hf_class_for(pool, size);

	asks &= hf_may_grow(pool);
	pool->counters.peak_request = 0;
	if (class)
		provoke_arena(class, asks);
	if (hf_local_heap(pool))
		provoke_arena(&hf_local_heap(pool)->arena, asks);
}

/* Whether a fast path serves this request. No arena asks for a refill. */
static bool has_fast_path(struct hf_pool *pool, const struct allocator *call, size_t size)
{
	struct hf_arena *class = hf_class_for(pool, size);
	struct hf_heap_arena *heap = hf_local_heap(pool);
	struct hf_member *member;

	if (pool->nr_classes)
		return class && class->used < class->watermark;
	if (call == &bench_for_device)
		return false;
	if (heap->arena.type == HF_FIXED_HEAP)
		return size + HF_TAG_BYTES <=
		       hf_first_units(&heap->first.member.heap,
				      hf_list(heap->first.member.heap.map | 1)) * HF_UNIT;
	return hf_set_choose(&heap->set, hf_units(size), &member);
}

/* With interrupts off, queueing the irq_work is timed, and running it is not. */
static void *alloc_one(struct corner *c, const struct allocator *call, bool whole, bool timed)
{
	u32 dice = prandom_u32_state(&c->rnd);
	size_t size = 1 + prandom_u32_state(&c->rnd) % (32 << dice % 7);
	size_t align = whole || c->pool->nr_classes ? 32 << dice / 7 % 5 : HF_POOL_ALIGN;
	void *ptr;

	local_irq_disable();
	provoke_alloc(c->pool, size, whole);
	if (timed && (whole || has_fast_path(c->pool, call, size)))
		ptr = timed_alloc(call, c->pool, size, align);
	else
		ptr = call->alloc(c->pool, size, align);
	withdraw(c->pool);
	local_irq_enable();
	return ptr;
}

static struct hf_segment *segment_of(struct hf_pool *pool, void *ptr)
{
	struct hf_index_node *leaf;
	struct hf_segment *segment;

	rcu_read_lock();
	segment = hf_index_guess(&pool->index, ptr, &leaf);
	rcu_read_unlock();
	return segment;	/* these pools release no region */
}

/* A free takes longest if a walk rests on its block. The spare room has no fast path. */
static void free_one(struct hf_pool *pool, const struct allocator *call, void *ptr, bool whole)
{
	struct hf_segment *segment = segment_of(pool, ptr);

	if (!hf_has_slots(segment))
		hf_position(hf_heap_of(segment), ptr, &hf_heap_of(segment)->cursor);
	if (whole || hf_has_slots(segment) || !pool->nr_classes)
		timed_free(call, pool, ptr, 0);
	else
		hf_pool_free(pool, ptr);
}

static void crowd(struct corner *c, const struct allocator *call, bool whole)
{
	char route[48];
	unsigned int n;
	void **slot;

	for (n = 0; n < STEPS; n++) {
		slot = &c->slots[prandom_u32_state(&c->rnd) % SLOTS];
		if (*slot)
			free_one(c->pool, call, xchg(slot, NULL), whole);
		else
			*slot = alloc_one(c, call, whole, true);
		cond_resched();
	}
	for (n = 0; n < SLOTS; n++)
		hf_pool_free(c->pool, xchg(&c->slots[n], NULL));
	snprintf(route, sizeof(route), "%s/%s", c->name, call->name);
	timing_report(whole ? "whole" : "fast", route);
}

/* Fill the pool, and then free a few blocks all over it. */
static void add_ballast(struct corner *c)
{
	unsigned int n;

	for (n = 0; n < MAX_BALLAST; n++)
		c->ballast[n] = alloc_one(c, &bench_halffit, false, false);
	for (n = 0; n < 2 * SLOTS; n += 3)
		hf_pool_free(c->pool, xchg(&c->ballast[n], NULL));
}

/* Each call finds the ring of reports empty, and has to queue the irq_work. */
static void refuse(struct corner *c, void *freed, void *live)
{
	void *const bad[] = { freed, live + 1, live + 16, live + 64, c->pool, freed + 700 };
	unsigned int n;

	for (n = 0; n < 4 * ARRAY_SIZE(bad); n++) {
		local_irq_disable();
		timed_free(n % 2 ? &bench_no_wait : &bench_halffit, c->pool, bad[n / 4], 0);
		local_irq_enable();
		msleep(20);
	}
	timing_report("refused", c->name);
}

/* Each free finds the lock held. */
static void defer(struct corner *c)
{
	struct hf_pool *pool = c->pool;
	/* Where there is spare room, an alignment that no class has. */
	size_t align = pool->nr_classes && pool->heap ? 2 * pool->classes->align : HF_POOL_ALIGN;
	struct hf_arena *arena;
	unsigned long flags;
	unsigned int n;
	void *ptr;

	for (n = 0; n < 20; n++) {
		ptr = hf_pool_alloc_aligned(pool, 24, align);
		if (!ptr)
			break;
		arena = segment_of(pool, ptr)->arena;
		flags = hf_lock_irqsave(&arena->lock);
		timed_free(&bench_no_wait, pool, ptr, 0);
		hf_unlock_irqrestore(&arena->lock, flags);
		msleep(20);
	}
	timing_report("deferred", c->name);
}

static int corners_of(struct corner *c, enum pool_kind kind, unsigned int regions)
{
	void *freed, *live;
	unsigned int n;

	c->pool = create(kind, regions);
	if (!c->pool)
		return -ENOMEM;
	grow(c->pool);
	snprintf(c->name, sizeof(c->name), "%s/%u", kinds[kind], regions);
	prandom_seed_state(&c->rnd, 1995);

	freed = hf_pool_alloc(c->pool, 24);
	live = hf_pool_alloc(c->pool, 200);
	hf_pool_free(c->pool, freed);
	refuse(c, freed, live);
	hf_pool_free(c->pool, live);
	defer(c);

	if (regions == HF_MAX_REGIONS && kind != DEBUG)
		add_ballast(c);
	for (n = 0; n < ARRAY_SIZE(calls) && kind != DEBUG; n++) {
		crowd(c, calls[n], false);
		crowd(c, calls[n], true);
	}
	for (n = 0; n < MAX_BALLAST; n++)
		hf_pool_free(c->pool, xchg(&c->ballast[n], NULL));
	halffit_destroy(c->pool);
	return 0;
}

int bench_corners(void)
{
	struct corner *c = vzalloc(sizeof(*c));
	int err = c ? 0 : -ENOMEM;
	enum pool_kind kind;

	for (kind = 0; kind < NR_KINDS && !err; kind++)
		err = corners_of(c, kind, 1) ?: corners_of(c, kind, HF_MAX_SHARED_REGIONS) ?:
		      corners_of(c, kind, HF_MAX_REGIONS);
	vfree(c);
	return err;
}
