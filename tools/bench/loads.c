// SPDX-License-Identifier: GPL-2.0-only
/* The loads. Writing one's name to the parameter "run" runs it, into the log. */
#include "bench.h"

#include <linux/delay.h>
#include <linux/dma-mapping.h>
#include <linux/fs.h>
#include <linux/module.h>
#include <linux/prandom.h>
#include <linux/vmalloc.h>

#define POOL_SIZE	SZ_32M
#define MAX_SLOTS	SZ_1M
#define STEPS		100000

static char *trace = "/trace.ops";
module_param(trace, charp, 0444);
MODULE_PARM_DESC(trace, "The file of \"a ID SIZE\" and \"f ID\" lines that the load \"trace\" replays");

static bool warm_up;
module_param(warm_up, bool, 0644);
MODULE_PARM_DESC(warm_up, "Run each load once untimed first, for hosts that map memory on first use");

struct device *bench_device;

struct run {
	const struct allocator *a;
	void *pool;
	struct rnd_state rnd;
	unsigned int live;	/* for the load "flat" */
	struct {
		void *ptr;
		size_t size;
		dma_addr_t handle;
	} slots[MAX_SLOTS];
};

static u32 below(struct run *r, u32 bound)
{
	return prandom_u32_state(&r->rnd) % bound;
}

/* Free what the slot holds, or else fill it. */
static void toggle(struct run *r, unsigned int slot, size_t size)
{
	if (r->slots[slot].ptr) {
		bench_handle = r->slots[slot].handle;
		timed_free(r->a, r->pool, r->slots[slot].ptr, r->slots[slot].size);
		r->slots[slot].ptr = NULL;
	} else {
		r->slots[slot].ptr = timed_alloc(r->a, r->pool, size, 32 << below(r, 5));
		r->slots[slot].size = size;
		r->slots[slot].handle = bench_handle;
	}
	cond_resched();
}

static void empty(struct run *r, unsigned int slots)
{
	while (slots--)
		if (r->slots[slots].ptr)
			toggle(r, slots, 0);
}

static int load_random(struct run *r)
{
	unsigned int step;

	for (step = 0; step < STEPS; step++)
		toggle(r, below(r, 4000), 1 + below(r, 4096));
	return 0;
}

static int load_fixed(struct run *r)
{
	unsigned int step;

	for (step = 0; step < STEPS; step++)
		toggle(r, below(r, 4000), FIXED_SIZE);
	return 0;
}

/* The same in a pool that has grown to 1 MiB of blocks, up to the last of those blocks. */
static int load_grown(struct run *r)
{
	unsigned int slot;

	for (slot = 0; slot < SZ_1M / FIXED_SIZE; slot++)
		toggle(r, slot, FIXED_SIZE);
	msleep(20);
	empty(r, slot);
	timing_forget();
	load_fixed(r);
	for (slot = 0; slot < SZ_1M / FIXED_SIZE; slot++)
		if (!r->slots[slot].ptr)
			toggle(r, slot, FIXED_SIZE);
	empty(r, slot);
	return 0;
}

/* So few blocks of 8 bytes that every pool has room, and keeps its reserve. */
static int load_small(struct run *r)
{
	unsigned int step;

	for (step = 0; step < STEPS / 20; step++)
		toggle(r, below(r, 200), 8);
	return 0;
}

/* kernel_read_file() is for kinds of file that security modules know. */
static char *read_text(const char *path)
{
	struct file *file = filp_open(path, O_RDONLY, 0);
	loff_t size, pos = 0;
	char *text;

	if (IS_ERR(file))
		return NULL;
	size = i_size_read(file_inode(file));
	text = vzalloc(size + 1);
	if (text && kernel_read(file, text, size, &pos) != size) {
		vfree(text);
		text = NULL;
	}
	filp_close(file, NULL);
	return text;
}

static int load_trace(struct run *r)
{
	char *text = read_text(trace), *rest = text, *line, verb;
	unsigned int slot;
	size_t size = 0;

	if (!text) {
		pr_err("cannot read the file that the parameter \"trace\" names\n");
		return -ENOENT;
	}
	while ((line = strsep(&rest, "\n")))
		if (sscanf(line, "%c %u %zu", &verb, &slot, &size) >= 2 && slot < MAX_SLOTS &&
		    verb == (r->slots[slot].ptr ? 'f' : 'a'))
			toggle(r, slot, size);
	vfree(text);
	return 0;
}

/* The worst for a slab: it has to get new pages, and then to give them back. */
static int load_burst(struct run *r)
{
	unsigned int slot;

	for (slot = 0; slot < 20000; slot++)
		toggle(r, slot, FIXED_SIZE);
	empty(r, slot);
	return 0;
}

/* The worst for a search: 5,000 holes, each too small for what comes next. */
static int load_comb(struct run *r)
{
	unsigned int slot;

	for (slot = 0; slot < 10000; slot++)
		toggle(r, slot, 32);
	for (slot = 0; slot < 10000; slot += 2)
		toggle(r, slot, 0);
	timing_forget();
	for (slot = 10000; slot < 10500; slot++)
		toggle(r, slot, 8192);
	return 0;
}

/* Replace one block after another, at a steady number of live blocks. */
static int load_flat(struct run *r)
{
	unsigned int step, slot;

	for (slot = 0; slot < r->live; slot++)
		toggle(r, slot, 1 + below(r, 128));
	timing_forget();
	for (step = 0; step < STEPS / 2; step++) {
		slot = below(r, r->live);
		toggle(r, slot, 0);
		toggle(r, slot, 1 + below(r, 128));
	}
	return 0;
}

struct load {
	const char *name;
	int (*run)(struct run *r);
	size_t pool_size;
	unsigned int live;
	const struct allocator *allocators[10];
};

/* kmalloc_nolock() serves 8 KiB at most, and the trace asks for more. */
static const struct load loads[] = {
	{ "random", load_random, POOL_SIZE, 0,
	  { &bench_halffit, &bench_kmalloc, &bench_nolock, &bench_gen_pool, &bench_lock,
	    &bench_percpu, &bench_guaranteed, &bench_growing, &bench_debug } },
	{ "trace", load_trace, POOL_SIZE, 0, { &bench_halffit, &bench_kmalloc, &bench_gen_pool } },
	{ "fixed", load_fixed, POOL_SIZE, 0,
	  { &bench_halffit, &bench_kmalloc, &bench_nolock, &bench_gen_pool, &bench_mempool,
	    &bench_objpool, &bench_dma, &bench_dma_pool } },
	{ "grown", load_grown, SZ_1M, 0, { &bench_header, &bench_dma_pool, &bench_one_class } },
	{ "small", load_small, SZ_1M, 0,
	  { &bench_zalloc[0], &bench_zalloc[1], &bench_zalloc[2],
	    &bench_or_grow[0], &bench_or_grow[1], &bench_or_grow[2] } },
	{ "footprint", load_trace, POOL_SIZE, 0, { &bench_from_64k } },
	{ "burst", load_burst, POOL_SIZE, 0,
	  { &bench_halffit, &bench_kmalloc, &bench_gen_pool, &bench_mempool } },
	{ "comb", load_comb, POOL_SIZE, 0, { &bench_halffit, &bench_kmalloc, &bench_gen_pool } },
	{ "flat-64K-10", load_flat, SZ_64K, 10, { &bench_halffit } },
	{ "flat-64K-500", load_flat, SZ_64K, 500, { &bench_halffit } },
	{ "flat-16M-10k", load_flat, SZ_16M, 10000, { &bench_halffit } },
	{ "flat-1G-10", load_flat, SZ_1G, 10, { &bench_halffit } },
	{ "flat-1G-1M", load_flat, SZ_1G, 1000000, { &bench_halffit } },
};

static int run_pass(const struct load *load, struct run *r, bool report)
{
	int err;

	prandom_seed_state(&r->rnd, 1995);
	err = load->run(r);
	if (report)
		timing_report(load->name, r->a->name);
	empty(r, MAX_SLOTS);
	timing_forget();
	return err;
}

static int run_one(const struct load *load, const struct allocator *a)
{
	struct run *r = vzalloc(sizeof(*r));
	int err = -ENOMEM;

	if (r)
		r->pool = a->create(load->pool_size);
	if (r && r->pool) {
		r->a = a;
		r->live = load->live;
		if (warm_up)
			run_pass(load, r, false);
		err = run_pass(load, r, true);
		a->destroy(r->pool);
	}
	vfree(r);
	return err;
}

/* Every load whose name starts with @name. */
static int run_loads(const char *name)
{
	const struct allocator *const *a;
	const struct load *load;
	bool known = false;
	int err = 0;

	for (load = loads; load < loads + ARRAY_SIZE(loads); load++) {
		if (strncmp(load->name, name, strcspn(name, "\n")))
			continue;
		known = true;
		for (a = load->allocators; *a && !err; a++)
			err = (*a)->create ? run_one(load, *a) : 0;
	}
	return known ? err : -EINVAL;
}

static const struct measurement {
	const char *name;
	int (*run)(void);
	bool timed;	/* it uses timing.c */
} measurements[] = {
	{ "arrival-begin", bench_arrival_begin },
	{ "arrival", bench_arrival },
	{ "arrival-end", bench_arrival_end },
	{ "atomic", bench_atomic },
	{ "backlog", bench_interrupts, true },
	{ "cold", bench_cold },
	{ "corner", bench_corners, true },
	{ "failing", bench_failing },
	{ "growing", bench_while_growing, true },
	{ "inspect-begin", bench_inspect_begin },
	{ "inspect-end", bench_inspect_end },
	{ "interrupts", bench_interrupts, true },
	{ "memory", bench_memory },
	{ "reading", bench_reading },
	{ "regions", bench_regions, true },
	{ "reserve", bench_reserve },
	{ "scaling", bench_scaling },
	{ "shrink", bench_shrink },
	{ "stream", bench_stream, true },
	{ "stream-beside", bench_stream_beside, true },
	{ "stream-cached", bench_stream_cached, true },
};

static const struct measurement *measurement_named(const char *name)
{
	unsigned int n;

	for (n = 0; n < ARRAY_SIZE(measurements); n++)
		if (sysfs_streq(name, measurements[n].name))
			return &measurements[n];
	return NULL;
}

static int bench_run(const char *name, const struct kernel_param *unused)
{
	const struct measurement *measurement = measurement_named(name);
	int err;

	if (THIS_MODULE->state != MODULE_STATE_LIVE)
		return -EINVAL;
	if (measurement && !measurement->timed)
		return measurement->run();
	err = timing_begin();
	if (!err)
		err = measurement ? measurement->run() : run_loads(name);
	timing_end();
	return err;
}
module_param_call(run, bench_run, NULL, NULL, 0200);
MODULE_PARM_DESC(run, "Once loaded, write random, trace, fixed, grown, small, burst, comb, flat, corner, growing, failing, regions, interrupts, cold, memory, footprint, reserve, shrink, atomic, reading, stream, stream-beside, stream-cached or scaling");

static int __init bench_init(void)
{
	bench_device = root_device_register("hf_bench");
	if (!IS_ERR(bench_device))
		dma_coerce_mask_and_coherent(bench_device, DMA_BIT_MASK(64));
	return PTR_ERR_OR_ZERO(bench_device);
}
module_init(bench_init);

static void __exit bench_exit(void)
{
	root_device_unregister(bench_device);
}
module_exit(bench_exit);

MODULE_DESCRIPTION("Benchmarks of halffit against the kernel's allocators");
MODULE_LICENSE("GPL");
