// SPDX-License-Identifier: GPL-2.0-only
/*
 * The longest stretch with interrupts off while a large pool is looked into.
 * Between "inspect-begin" and "inspect-end" there are a plain and a debug pool
 * of a million blocks, and probes time each function that takes their lock.
 */
#include "bench.h"

#include <linux/kprobes.h>
#include <linux/module.h>
#include <linux/vmalloc.h>

#define BLOCKS	1000000

#ifdef CONFIG_KRETPROBES
struct visit {
	struct probe *probe;
	unsigned long disturbances;
	u64 start;
};

static const char *const symbols[] = {
	"bench_probe_nothing", "hf_walk_begin", "hf_walk_step", "hf_read_arena", "hf_heap_serves",
};

static struct probe {
	struct kretprobe kretprobe;
	u64 longest, calls;
} probes[ARRAY_SIZE(symbols)];

static struct {
	const struct allocator *a;
	struct hf_pool *pool;
	void **blocks;
} subjects[] = { { &bench_halffit }, { &bench_debug } };

static bool begun;

static int on_entry(struct kretprobe_instance *instance, struct pt_regs *regs)
{
	struct visit *visit = (struct visit *)instance->data;

	/* Kernels differ in how an instance leads to its probe. x86 stops one byte further on. */
	for (visit->probe = probes; visit->probe < probes + ARRAY_SIZE(probes) - 1; visit->probe++)
		if (instruction_pointer(regs) - (unsigned long)visit->probe->kretprobe.kp.addr <= 1)
			break;
	visit->disturbances = bench_disturbances();
	visit->start = bench_clock();
	return 0;
}

static int on_return(struct kretprobe_instance *instance, struct pt_regs *regs)
{
	u64 now = bench_clock();
	struct visit *visit = (struct visit *)instance->data;
	struct probe *probe = visit->probe;

	if (visit->disturbances == bench_disturbances()) {
		probe->longest = max(probe->longest, now - visit->start);
		probe->calls++;
	}
	return 0;
}

/* What the probe itself costs. */
static noinline void bench_probe_nothing(void)
{
	barrier();
}

/* In one half every other block is free, with links to check. The other is all live. */
static int build_subjects(void)
{
	unsigned int i, n;

	for (i = 0; i < ARRAY_SIZE(subjects); i++) {
		subjects[i].pool = subjects[i].a->create(SZ_256M);
		subjects[i].blocks = vcalloc(BLOCKS, sizeof(void *));
		if (!subjects[i].pool || !subjects[i].blocks)
			return -ENOMEM;
		for (n = 0; n < BLOCKS; n++) {
			subjects[i].blocks[n] = hf_pool_alloc(subjects[i].pool, 1 + n * 7 % 380);
			cond_resched();
		}
		for (n = 0; n < BLOCKS / 2; n += 2) {
			hf_pool_free(subjects[i].pool, subjects[i].blocks[n]);
			subjects[i].blocks[n] = NULL;
			cond_resched();
		}
	}
	return 0;
}

int bench_inspect_begin(void)
{
	unsigned int i;
	int err;

	if (begun)
		return -EBUSY;
	begun = true;
	__module_get(THIS_MODULE);
	err = build_subjects();
	for (i = 0; i < ARRAY_SIZE(probes) && !err; i++) {
		probes[i].kretprobe = (struct kretprobe){
			.kp.symbol_name = symbols[i], .entry_handler = on_entry,
			.handler = on_return, .data_size = sizeof(struct visit),
		};
		err = register_kretprobe(&probes[i].kretprobe);
	}
	for (i = 0; i < 100; i++)
		bench_probe_nothing();
	if (err)
		bench_inspect_end();
	return err;
}

int bench_inspect_end(void)
{
	unsigned int i, n;

	if (!begun)
		return -EINVAL;
	for (i = 0; i < ARRAY_SIZE(probes); i++) {
		if (probes[i].kretprobe.kp.addr)
			unregister_kretprobe(&probes[i].kretprobe);
		if (i && probes[i].calls)
			pr_info("inspect=%s calls=%llu longest=%llu\n", symbols[i],
				probes[i].calls, probes[i].longest - probes[0].longest);
	}
	memset(probes, 0, sizeof(probes));

	for (i = 0; i < ARRAY_SIZE(subjects); i++) {
		for (n = 0; n < BLOCKS && subjects[i].blocks; n++) {
			hf_pool_free(subjects[i].pool, subjects[i].blocks[n]);
			cond_resched();
		}
		subjects[i].a->destroy(subjects[i].pool);
		vfree(subjects[i].blocks);
		subjects[i] = (typeof(subjects[i])){ subjects[i].a };
	}
	begun = false;
	module_put(THIS_MODULE);
	return 0;
}
#else
int bench_inspect_begin(void)
{
	return -EOPNOTSUPP;
}

int bench_inspect_end(void)
{
	return -EOPNOTSUPP;
}
#endif
