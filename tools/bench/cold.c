// SPDX-License-Identifier: GPL-2.0-only
/*
 * Single calls with the caches full of other data, as an interrupt finds them.
 * The contenders take turns at the same random load, so all meet the same noise.
 * Each copy of halffit that is loaded takes part: see builds.h.
 */
#include "builds.h"

#include <linux/dmapool.h>
#include <linux/module.h>
#include <linux/prandom.h>
#include <linux/sort.h>
#include <linux/vmalloc.h>

#define SLOTS		4000
#define WARM_STEPS	40000
#define WARM_BATCH	1000	/* calls that are timed together, when the caches are warm */
#define MAX_SAMPLES	2048
/* step() passes a block's DMA address as a word. */
#define WITH_DMA	(IS_ENABLED(CONFIG_HAS_DMA) && sizeof(dma_addr_t) == sizeof(long))

static unsigned int sweep_mib = 64;
module_param(sweep_mib, uint, 0644);
MODULE_PARM_DESC(sweep_mib, "For the load \"cold\": MiB to write before each call; twice the largest cache will do");

static unsigned int cold_calls = 300;
module_param(cold_calls, uint, 0644);
MODULE_PARM_DESC(cold_calls, "For the load \"cold\": calls to time, of each allocator");

/* A pool that has grown has as many slots as one that has not. */
static const struct shape {
	unsigned int classes, regions;
} shapes[] = { { 0, 1 }, { 32, 1 }, { 2, 1 }, { 0, 8 }, { 32, 8 } };

struct contender {
	char name[32];
	void *pool;
	struct allocator calls;
	size_t fixed_size;
	bool is_dma_pool;	/* its calls take the arguments of dma_pool's */
	struct rnd_state rnd;
	void *slots[SLOTS];
	dma_addr_t handles[SLOTS];
	unsigned int nr[NR_CALLS], nr_warm, failed;
	u32 ticks[NR_CALLS][MAX_SAMPLES], warm[MAX_SAMPLES];
};

struct field {
	unsigned int nr, copies;
	struct contender all[(ARRAY_SIZE(shapes) + 1) * MAX_COPIES + 4];
};

static struct hf_pool_params params_of(struct shape shape)
{
	struct hf_pool_params params = { .size = shape.regions > 1 ? SZ_1M : SZ_32M };

	if (shape.classes)
		params = bench_classes(shape.classes, 4096,
				       2 * SLOTS / shape.classes / shape.regions, 0, 0);
	params.name = "cold";
	params.max_regions = shape.regions;
	return params;
}

/* Both kinds of dma_pool are called without a wrapper, and have grown to hold every slot. */
static void add_dma_pool(struct field *field, const char *name, struct dma_pool *pool,
			 struct allocator calls)
{
	void *(*alloc)(struct dma_pool *pool, gfp_t gfp, dma_addr_t *handle) = (void *)calls.alloc;
	struct contender *c = &field->all[field->nr];
	unsigned int n;

	if (!pool)
		return;
	strscpy(c->name, name, sizeof(c->name));
	c->pool = pool;
	c->calls = calls;
	c->is_dma_pool = true;
	for (n = 0; n < SLOTS; n++)
		c->slots[n] = alloc(pool, GFP_KERNEL, &c->handles[n]);
	field->nr++;
}

/* The calls ignore any further arguments, and so need no wrapper. */
#define DIRECT(destroy, alloc, free) \
	((struct allocator){ NULL, NULL, (void *)(destroy), (void *)(alloc), (void *)(free) })

/* A pool of each shape, and one on the dma_pool header. */
static int add_halffit(struct field *field, unsigned int copy, const struct build *build)
{
	const struct shape *shape;
	char name[32];

	for (shape = shapes; shape < shapes + ARRAY_SIZE(shapes); shape++) {
		struct hf_pool_params params = params_of(*shape);
		struct contender *c = &field->all[field->nr];

		c->pool = build->create(&params);
		if (IS_ERR(c->pool))
			return PTR_ERR(c->pool);
		while (!build->grow(c->pool))
			;
		c->calls = DIRECT(build->destroy, build->alloc, build->free);
		snprintf(c->name, sizeof(c->name), "%u/%ux%u", copy, shape->classes,
			 shape->regions);
		field->nr++;
	}
	snprintf(name, sizeof(name), "%u/header", copy);
	if (WITH_DMA && build->dmapool_create)
		add_dma_pool(field, name,
			     build->dmapool_create("cold", bench_device, FIXED_SIZE, 0, 0, 0),
			     DIRECT(build->dmapool_destroy, build->dmapool_alloc, build->free));
	return 0;
}

static void add_peer(struct field *field, const struct allocator *a, size_t fixed_size)
{
	struct contender *c = &field->all[field->nr];

	c->pool = a->create ? a->create(0) : NULL;
	c->calls = *a;
	c->fixed_size = fixed_size;
	if (c->pool) {
		strscpy(c->name, a->name, sizeof(c->name));
		field->nr++;
	}
}

static int add_contenders(struct field *field)
{
	struct build build;
	unsigned int n;
	int err = 0;

	while (!err && field->copies < MAX_COPIES && build_get(field->copies, &build))
		err = add_halffit(field, field->copies++, &build);
	/* The same code twice shows the noise. */
	for (n = 0; n < 2 && !err && !field->copies; n++)
		err = add_halffit(field, n, &linked_build);
	if (WITH_DMA)
		add_dma_pool(field, "dma_pool",
			     dma_pool_create("cold", bench_device, FIXED_SIZE, 0, 0),
			     DIRECT(dma_pool_destroy, dma_pool_alloc, dma_pool_free));
	add_peer(field, &bench_kmalloc, 0);
	add_peer(field, &bench_objpool, FIXED_SIZE);
	add_peer(field, &bench_nothing, 0);
	return err;
}

static void sweep(u8 *other_data)
{
	size_t at;

	for (at = 0; at < (size_t)sweep_mib * SZ_1M; at += 64)
		WRITE_ONCE(other_data[at], at);
}

/* Free what a slot holds, or else fill it. With @other_data, from cold caches. */
static noinline void step(struct contender *c, u8 *other_data)
{
	unsigned int n = prandom_u32_state(&c->rnd) % SLOTS;
	void **slot = &c->slots[n], *ptr = *slot, *pool = c->pool;
	size_t size = 1 + prandom_u32_state(&c->rnd) % 4096;
	enum call call = ptr ? FREE : ALLOC;
	/* Chosen before the sweep, so that neither call has a branch on its side. */
	void *(*function)(void *pool, unsigned long second, unsigned long third) =
		ptr ? (void *)c->calls.free : (void *)c->calls.alloc;
	unsigned long second = ptr ? (unsigned long)ptr : c->fixed_size ?: size, third = size;
	dma_addr_t handle = 0;
	u64 ticks;

	if (c->is_dma_pool) {
		second = ptr ? second : (__force unsigned long)GFP_ATOMIC;
		third = ptr ? c->handles[n] : (unsigned long)&handle;
	}
	if (other_data) {
		sweep(other_data);
		ticks = bench_clock();
		ptr = function(pool, second, third);
		ticks = bench_clock() - ticks;
		if (c->nr[call] < MAX_SAMPLES)
			c->ticks[call][c->nr[call]++] = min_t(u64, ticks, U32_MAX);
	} else {
		ptr = function(pool, second, third);
	}
	c->handles[n] = handle;
	*slot = call == ALLOC ? ptr : NULL;
	c->failed += call == ALLOC && !ptr && c->calls.alloc != bench_nothing.alloc;
}

static void time_warm(struct contender *c)
{
	u64 start = bench_clock();
	unsigned int n;

	for (n = 0; n < WARM_BATCH; n++)
		step(c, NULL);
	c->warm[c->nr_warm++] = bench_clock() - start;
}

static void report(struct contender *c)
{
	enum call call;

	sort(c->warm, c->nr_warm, sizeof(u32), ascending, NULL);
	for (call = 0; call < NR_CALLS; call++) {
		sort(c->ticks[call], c->nr[call], sizeof(u32), ascending, NULL);
		pr_info("cold=%s call=%s failed=%u median=%u p99=%u warm_per_1000=%u\n", c->name,
			call == ALLOC ? "alloc" : "free", c->failed,
			c->ticks[call][c->nr[call] / 2], c->ticks[call][c->nr[call] * 99 / 100],
			c->warm[c->nr_warm / 2]);
	}
}

static void race(struct field *field, u8 *other_data)
{
	struct contender *c, *end = field->all + field->nr;
	unsigned int n, batch;

	for (c = field->all; c < end; c++)
		prandom_seed_state(&c->rnd, 1995);
	for (n = 0; n < 10; n++)
		for (c = field->all; c < end; c++)
			for (batch = 0; batch < WARM_STEPS / WARM_BATCH; batch++)
				time_warm(c);
	for (n = 0; n < cold_calls; n++) {
		for (c = field->all; c < end; c++)
			step(c, other_data);
		cond_resched();
	}
	for (c = field->all; c < end; c++) {
		report(c);
		for (n = 0; n < SLOTS; n++)
			if (c->slots[n])
				c->calls.free(c->pool, c->slots[n], c->handles[n]);
	}
}

int bench_cold(void)
{
	u8 *other_data = vmalloc(array_size(sweep_mib, SZ_1M));
	struct field *field = vzalloc(sizeof(*field));
	int err = field && other_data ? add_contenders(field) : -ENOMEM;
	unsigned int n;

	if (!err)
		race(field, other_data);
	for (n = 0; field && n < field->nr; n++)
		field->all[n].calls.destroy(field->all[n].pool);
	for (n = 0; field && n < field->copies; n++)
		build_put(n);
	vfree(field);
	vfree(other_data);
	return err;
}
