// SPDX-License-Identifier: GPL-2.0-only
/*
 * On every CPU a thread, a softirq and a hard interrupt swap blocks with all
 * the others, while pools of each kind are checked, grown, destroyed and created.
 * One is a DMA pool whose device is unbound and bound again, and a CPU comes and goes.
 * Loading the module runs the test, and fails if the test does.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/cpu.h>
#include <linux/delay.h>
#include <linux/kthread.h>
#include <linux/module.h>
#include <linux/prandom.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include <halffit.h>
#include <samples/compat.h>

#include "bus.h"

#define SLOTS	256
/* In kinds[], for a pool that is declared by classes. */
#define CLASSES	0x100
#define GROWS	0x200	/* by max_regions */
#define LIMITED	0x400	/* by max_bytes */
#define MANY	0x800	/* classes, so that its table is replaced often */

static unsigned int seconds = 10;
module_param(seconds, uint, 0444);

static const unsigned int kinds[] = {
	0, HF_POOL_DEBUG, HF_POOL_PERCPU, HF_POOL_PERCPU | HF_POOL_DEBUG,
	HF_POOL_GUARANTEED, HF_POOL_GUARANTEED | HF_POOL_DEBUG,
	HF_POOL_GUARANTEED | CLASSES, HF_POOL_GUARANTEED | CLASSES | HF_POOL_DEBUG,
	GROWS, GROWS | HF_POOL_PERCPU | HF_POOL_DEBUG, GROWS | HF_POOL_GUARANTEED | CLASSES,
	LIMITED, LIMITED | HF_POOL_PERCPU, LIMITED | HF_POOL_GUARANTEED | CLASSES | HF_POOL_DEBUG,
};

/* These two stages come after those of kinds[]. */
#define DEVICE_STAGE	ARRAY_SIZE(kinds)
#define STORM_STAGE	(DEVICE_STAGE + 1)

/* The first has a slot for every parcel that can be about, and the others run out. */
static const struct hf_class classes[] = {
	{ 32, 4 * SLOTS }, { 200, 30, 128 }, { 600, 10 }, { 1000, 4, 256 },
};

struct stage {
	size_t sure;	/* no request up to this may fail */
	struct hf_pool *pool;
	struct parcel *slots[SLOTS];
};

struct parcel {
	size_t size;
	struct actor *sender;
	u8 data[];
};

enum context { THREAD, SOFTIRQ, HARDIRQ, NR_CONTEXTS };

struct actor {
	struct rnd_state rnd;
	struct hrtimer timer;
	struct task_struct *thread;
	unsigned long from_others;
};

struct cast {
	struct actor actor[NR_CONTEXTS];
};

static DEFINE_PER_CPU(struct cast, casts);
static struct stage __rcu *stages[STORM_STAGE + 1];
static atomic_t errors;
static unsigned int grown;

static void expect(bool ok, const char *what)
{
	if (!ok && atomic_inc_return(&errors) < 10)
		pr_err("expected %s\n", what);
}

static struct parcel *pack(struct actor *actor, struct stage *stage, u32 dice)
{
	struct hf_pool *pool = stage->pool;
	size_t size = sizeof(struct parcel) + (dice >> 8) % (16 << dice % 8);
	struct parcel *parcel, *resized;

	switch (dice >> 3 & 7) {
	case 0:
		parcel = hf_pool_try_alloc(pool, size);
		break;
	case 1:
		parcel = hf_pool_alloc_aligned(pool, size, 128);
		break;
	case 2:
		parcel = hf_pool_zalloc(pool, 200);
		resized = hf_pool_realloc(pool, parcel, size);
		if (!resized)
			hf_pool_free(pool, parcel);
		parcel = resized;
		break;
	case 3:
		if (in_task() && !irqs_disabled()) {
			parcel = hf_pool_alloc_or_grow(pool, size, 0, GFP_NOWAIT);
			break;
		}
		fallthrough;
	default:
		parcel = hf_pool_alloc(pool, size);
		expect(parcel || size > stage->sure, "a class to keep its promise");
	}
	if (parcel) {
		parcel->size = size;
		parcel->sender = actor;
		memset(parcel->data, size, size - sizeof(*parcel));
	}
	return parcel;
}

static void unpack(struct hf_pool *pool, struct parcel *parcel)
{
	expect(hf_pool_usable_size(pool, parcel) >= parcel->size &&
	       !memchr_inv(parcel->data, parcel->size, parcel->size - sizeof(*parcel)),
	       "a block to arrive as it was sent");
	if (parcel->size % 4)
		hf_pool_free(pool, parcel);
	else
		hf_pool_free_deferred(pool, parcel);
}

static void act(struct actor *actor)
{
	u32 where = prandom_u32_state(&actor->rnd);
	struct parcel *parcel;
	struct stage *stage;

	rcu_read_lock();
	stage = rcu_dereference(stages[STORM_STAGE]);
	if (!stage)
		stage = rcu_dereference(stages[where / SLOTS % STORM_STAGE]);
	if (stage) {
		parcel = pack(actor, stage, prandom_u32_state(&actor->rnd));
		parcel = xchg(&stage->slots[where % SLOTS], parcel);
		if (parcel) {
			actor->from_others += parcel->sender != actor;
			unpack(stage->pool, parcel);
		}
	}
	rcu_read_unlock();
}

static enum hrtimer_restart act_in_interrupt(struct hrtimer *timer)
{
	act(container_of(timer, struct actor, timer));
	hrtimer_forward_now(timer, ms_to_ktime(1));
	return HRTIMER_RESTART;
}

static int act_in_thread(void *data)
{
	static const enum hrtimer_mode modes[] = {
		[SOFTIRQ] = HRTIMER_MODE_REL_PINNED_SOFT,
		[HARDIRQ] = HRTIMER_MODE_REL_PINNED_HARD,
	};
	struct actor *actor = data;
	enum context i;

	for (i = SOFTIRQ; i <= HARDIRQ; i++) {
		hrtimer_setup(&actor[i].timer, act_in_interrupt, CLOCK_MONOTONIC, modes[i]);
		hrtimer_start(&actor[i].timer, ms_to_ktime(1), modes[i]);
	}
	while (!kthread_should_stop()) {
		act(&actor[THREAD]);
		cond_resched();
	}
	for (i = SOFTIRQ; i <= HARDIRQ; i++)
		hrtimer_cancel(&actor[i].timer);
	return 0;
}

static struct stage *stage_create(unsigned int flags, struct device *dev)
{
	static struct hf_class many[32];
	struct hf_pool_params params = {
		.name = "torture",
		.size = flags & (GROWS | LIMITED) ? SZ_4K * nr_cpu_ids :
						    SZ_64K + SZ_8K * nr_cpu_ids,
		.flags = flags & ~(CLASSES | GROWS | LIMITED | MANY),
		.max_regions = flags & GROWS ? 32 : 1,
		.max_bytes = flags & LIMITED ? SZ_2M : 0,
		.dev = dev,
		.workload = { SZ_4K, 16, 1024 },
	};
	struct stage *stage = kzalloc(sizeof(*stage), GFP_KERNEL);

	if (!stage)
		return NULL;
	if (flags & MANY) {
		params.workload = (struct hf_workload){ };
		params.classes = many;
		params.size = 0;
		for (; params.nr_classes < ARRAY_SIZE(many); params.nr_classes++)
			many[params.nr_classes] =
				(struct hf_class){ 64 * (params.nr_classes + 1), 1 };
	}
	if (flags & CLASSES) {
		params.workload = (struct hf_workload){ };
		params.classes = classes;
		params.nr_classes = ARRAY_SIZE(classes);
		params.size = hf_pool_size_for(&params) + SZ_8K;
		stage->sure = classes->size;
	}
	stage->pool = hf_pool_create(&params);
	if (!IS_ERR(stage->pool))
		return stage;
	kfree(stage);
	return NULL;
}

static void stage_replace(unsigned int i, struct stage *new)
{
	struct stage *old = rcu_replace_pointer(stages[i], new, true);
	struct hf_pool_stats stats;

	if (!old)
		return;
	synchronize_rcu();
	for (i = 0; i < SLOTS; i++)
		if (old->slots[i])
			unpack(old->pool, old->slots[i]);
	hf_pool_get_stats(old->pool, &stats);
	grown += stats.regions > 1;
	expect(!stats.bad_frees && !hf_pool_check(old->pool), "a sound pool at the end");
	expect(!hf_pool_destroy(old->pool), "every block to have come back");
	kfree(old);
}

static void end_device_stage(void *unused)
{
	stage_replace(DEVICE_STAGE, NULL);
}

/* The action is older than the pool, which so is in use when it hears of the unbinding. */
static int probe(struct device *dev)
{
	int err = devm_add_action(dev, end_device_stage, NULL);

	if (!err)
		stage_replace(DEVICE_STAGE, stage_create(LIMITED | HF_POOL_DMA, dev));
	return err;
}

/* All actors use one pool, while its table is replaced hundreds of times. */
static void storm(void)
{
	struct stage *stage = stage_create(LIMITED | HF_POOL_GUARANTEED | MANY, NULL);

	expect(stage, "a new pool");
	stage_replace(STORM_STAGE, stage);
	while (stage && !hf_pool_grow(stage->pool))
		;
	stage_replace(STORM_STAGE, NULL);
}

/* Its actors go on elsewhere meanwhile. */
static void replug_cpu(void)
{
	struct task_struct *thread = per_cpu(casts, 1).actor[THREAD].thread;

	if (!IS_ENABLED(CONFIG_HOTPLUG_CPU) || IS_ERR(thread))
		return;
	set_cpus_allowed_ptr(thread, cpu_possible_mask);
	expect(!remove_cpu(1) && !add_cpu(1), "a CPU to go offline, and to come back");
	set_cpus_allowed_ptr(thread, cpumask_of(1));
}

static void inspect(struct stage *stage)
{
	if (!stage)
		return;
	hf_pool_free(stage->pool, hf_pool_alloc_or_grow(stage->pool, 3000, 0, GFP_KERNEL));
	expect(!hf_pool_check(stage->pool), "no false alarm");
}

static unsigned int churn(struct device *dev)
{
	unsigned long end = jiffies + seconds * HZ;
	unsigned int round, i;
	struct stage *stage;

	for (round = 0; round < ARRAY_SIZE(kinds) + 4 || time_before(jiffies, end); round++) {
		stage = stage_create(kinds[round % ARRAY_SIZE(kinds)], NULL);
		expect(stage, "a new pool");
		stage_replace(round % ARRAY_SIZE(kinds), stage);
		for (i = 0; i < ARRAY_SIZE(stages); i++) {
			inspect(rcu_dereference_protected(stages[i], true));
			msleep(20);
		}
		device_release_driver(dev);
		expect(device_attach(dev) == 1 && rcu_access_pointer(stages[DEVICE_STAGE]),
		       "the device to be bound again");
		if (round % 4 == 0)
			storm();
		if (round % 8 == 5)
			replug_cpu();
	}
	return round;
}

static int __init torture_init(void)
{
	unsigned int cpu, i, pools;
	struct device *dev;
	struct actor *actor;

	if (test_bus_register(probe, NULL))
		return -EIO;
	dev = test_device_add();
	if (!dev) {
		test_bus_unregister();
		return -ENOMEM;
	}
	expect(num_online_cpus() > 1, "2 CPUs or more");
	for_each_online_cpu(cpu) {
		actor = per_cpu(casts, cpu).actor;
		for (i = 0; i < NR_CONTEXTS; i++)
			prandom_seed_state(&actor[i].rnd, cpu * NR_CONTEXTS + i);
		actor->thread = kthread_create(act_in_thread, actor, "torture/%u", cpu);
		if (!IS_ERR(actor->thread)) {
			set_cpus_allowed_ptr(actor->thread, cpumask_of(cpu));
			wake_up_process(actor->thread);
		}
	}

	pools = churn(dev);
	device_unregister(dev);
	test_bus_unregister();

	for_each_online_cpu(cpu) {
		actor = per_cpu(casts, cpu).actor;
		if (!IS_ERR(actor->thread))
			kthread_stop(actor->thread);
		pr_info("CPU %u took blocks from others: %lu in its thread, %lu in softirqs, %lu in hard interrupts\n",
			cpu, actor[THREAD].from_others, actor[SOFTIRQ].from_others,
			actor[HARDIRQ].from_others);
		for (i = 0; i < NR_CONTEXTS; i++)
			expect(actor[i].from_others, "every context to take part");
	}
	for (i = 0; i < ARRAY_SIZE(stages); i++)
		stage_replace(i, NULL);
	expect(grown, "some pools to have grown");
	pr_info("%u pools, of which %u grew; %d errors\n", pools, grown, atomic_read(&errors));
	return atomic_read(&errors) ? -EIO : 0;
}
module_init(torture_init);

static void __exit torture_exit(void)
{
}
module_exit(torture_exit);

MODULE_DESCRIPTION("A torture test of halffit");
MODULE_LICENSE("GPL");
