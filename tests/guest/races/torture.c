// SPDX-License-Identifier: GPL-2.0-only
/*
 * On every CPU a thread, a softirq and a hard interrupt swap blocks with all
 * the others, while pools of each kind are checked, grown, destroyed and created.
 * One is a DMA pool whose device is unbound and bound again, and a CPU comes and goes.
 * Another thread makes the pools grow and release regions, and meanwhile the others pass
 * them stale pointers into those regions. torture.sh must keep writing to drop_caches.
 * Loading the module runs the test, and fails if the test does.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/cpu.h>
#include <linux/delay.h>
#include <linux/kthread.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/prandom.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/srcu.h>

#include <halffit.h>
#include <samples/compat.h>

#include "../common/bus.h"

#define SLOTS	256
#define BURST	16
#define LIMIT	SZ_2M
/* How long the test may go on after its time, until each kind of pool has released regions. */
#define OVERTIME	(180 * HZ)

/* In kinds[], for a pool that is declared by classes. */
#define CLASSES	0x100
#define GROWS	0x200	/* by max_regions */
#define LIMITED	0x400	/* by max_bytes */
#define MANY	0x800	/* classes, so that its index changes often */
#define SHRINKS	(LIMITED | HF_POOL_SHRINK)

static unsigned int seconds = 10;
module_param(seconds, uint, 0444);

static const unsigned int kinds[] = {
	0, HF_POOL_DEBUG, HF_POOL_PERCPU, HF_POOL_PERCPU | HF_POOL_DEBUG,
	HF_POOL_GUARANTEED, HF_POOL_GUARANTEED | HF_POOL_DEBUG,
	HF_POOL_GUARANTEED | CLASSES, HF_POOL_GUARANTEED | CLASSES | HF_POOL_DEBUG,
	GROWS, GROWS | HF_POOL_PERCPU | HF_POOL_DEBUG, GROWS | HF_POOL_GUARANTEED | CLASSES,
	LIMITED, LIMITED | HF_POOL_PERCPU, LIMITED | HF_POOL_GUARANTEED | CLASSES | HF_POOL_DEBUG,
	SHRINKS, SHRINKS | HF_POOL_DEBUG,
	SHRINKS | HF_POOL_PERCPU, SHRINKS | HF_POOL_PERCPU | HF_POOL_DEBUG,
	SHRINKS | HF_POOL_GUARANTEED, SHRINKS | HF_POOL_GUARANTEED | CLASSES,
	SHRINKS | HF_POOL_GUARANTEED | CLASSES | HF_POOL_DEBUG,
};

/* Each binding of the device has the next of these, with HF_POOL_DMA. */
static const unsigned int device_kinds[] = {
	LIMITED, SHRINKS, SHRINKS | HF_POOL_DEBUG, SHRINKS | HF_POOL_GUARANTEED | CLASSES,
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
	unsigned int kind;
	struct hf_pool *pool;
	size_t initial_bytes;
	size_t least_bytes;	/* without HF_POOL_SHRINK, region_bytes stays at this or above */
	bool shrank;
	atomic_t bad_frees;	/* that were made on purpose */
	void *stale[BURST];	/* the blocks of the last burst */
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
	unsigned long stale_inside, stale_outside;	/* the pool, by hf_pool_contains() */
};

struct cast {
	struct actor actor[NR_CONTEXTS];
};

static DEFINE_PER_CPU(struct cast, casts);
static struct stage __rcu *stages[STORM_STAGE + 1];
/* Not RCU, which would hide a lookup of halffit's that lacks its own read-side section. */
DEFINE_STATIC_SRCU(stages_srcu);
/* The stage that is releasing regions. */
static unsigned int ebbing;
static atomic_t errors;

static struct {
	unsigned int created, destroyed, may_grow, grew, shrank;
} pools;

/* For each stage, how often hf_pool_shrink() has released regions, and how often the pool has. */
static struct {
	atomic_t asked, unasked;
} releases[STORM_STAGE + 1];

static atomic_t atomic_blocks;	/* from regions that were added in atomic context */

static void expect(bool ok, const char *what)
{
	if (!ok && atomic_inc_return(&errors) < 10)
		pr_err("expected %s\n", what);
}

static size_t region_bytes(struct stage *stage)
{
	struct hf_pool_stats stats;

	hf_pool_get_stats(stage->pool, &stats);
	return stats.region_bytes;
}

static bool kmalloc_is_legal(void)
{
	return !hardirq_count() ||
	       !(IS_ENABLED(CONFIG_PREEMPT_RT) || IS_ENABLED(CONFIG_PROVE_RAW_LOCK_NESTING));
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
		if (kmalloc_is_legal()) {
			parcel = hf_pool_alloc_or_grow(pool, size, 0,
						       size % 2 ? GFP_ATOMIC : GFP_NOWAIT);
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
	expect(hf_pool_contains(pool, parcel), "a live block's region to stay");
	expect(hf_pool_usable_size(pool, parcel) >= parcel->size &&
	       !memchr_inv(parcel->data, parcel->size, parcel->size - sizeof(*parcel)),
	       "a block to arrive as it was sent");
	if (parcel->size % 4)
		hf_pool_free(pool, parcel);
	else
		hf_pool_free_deferred(pool, parcel);
}

static void swap_parcel(struct actor *actor, struct stage *stage, unsigned int slot)
{
	struct parcel *parcel = pack(actor, stage, prandom_u32_state(&actor->rnd));

	parcel = xchg(&stage->slots[slot], parcel);
	if (parcel) {
		actor->from_others += parcel->sender != actor;
		unpack(stage->pool, parcel);
	}
}

static void empty_slots(struct stage *stage)
{
	struct parcel *parcel;
	unsigned int i;

	for (i = 0; i < SLOTS; i++) {
		parcel = xchg(&stage->slots[i], NULL);
		if (parcel)
			unpack(stage->pool, parcel);
	}
}

/* @stale may have a new owner by now, but no block ever starts 8 bytes after it. */
static void free_badly(struct stage *stage, void *stale, u32 dice)
{
	atomic_inc(&stage->bad_frees);
	if (dice % 3 == 0)
		hf_pool_free(stage->pool, stale + 8);
	else if (dice % 3 == 1)
		hf_pool_free_deferred(stage->pool, stale + 8);
	else
		expect(!hf_pool_realloc(stage->pool, stale + 8, 100), "a bad realloc to fail");
}

static void use_stale_pointers(struct actor *actor, struct stage *stage)
{
	u32 dice = prandom_u32_state(&actor->rnd);
	unsigned int i;
	void *stale;

	for (i = 0; i < BURST; i++) {
		stale = READ_ONCE(stage->stale[i]);
		if (!stale)
			continue;
		if (hf_pool_contains(stage->pool, stale))
			actor->stale_inside++;
		else
			actor->stale_outside++;
		expect(hf_pool_dma_addr(stage->pool, stale) == DMA_MAPPING_ERROR ||
		       stage->kind & HF_POOL_DMA, "only a DMA pool to have DMA addresses");
		if (i != dice % BURST)
			continue;
		if (dice & BURST)
			free_badly(stage, stale, dice >> 8);
		else
			expect(hf_pool_usable_size(stage->pool, stale) < LIMIT, "a sane size");
	}
}

static void act(struct actor *actor)
{
	u32 where = prandom_u32_state(&actor->rnd);
	int idx = srcu_read_lock(&stages_srcu);
	struct stage *stage;

	stage = srcu_dereference(stages[STORM_STAGE], &stages_srcu);
	if (!stage)
		stage = srcu_dereference(stages[where / SLOTS % STORM_STAGE], &stages_srcu);
	if (stage)
		swap_parcel(actor, stage, where % SLOTS);

	stage = srcu_dereference(stages[READ_ONCE(ebbing)], &stages_srcu);
	if (stage)
		use_stale_pointers(actor, stage);
	srcu_read_unlock(&stages_srcu, idx);
}

/* Under KASAN on a slow host, a fixed period would leave the threads no time. */
static enum hrtimer_restart act_in_interrupt(struct hrtimer *timer)
{
	ktime_t start = ktime_get(), end;

	act(container_of(timer, struct actor, timer));
	end = ktime_get();
	hrtimer_set_expires(timer, end + max(ms_to_ktime(1), 16 * (end - start)));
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

/* Make the pool grow, and free everything. Returns its region_bytes before the frees. */
static size_t burst(struct stage *stage, u32 dice)
{
	static const size_t sizes[4] = { 600, 1000, 3000, 9000 };
	gfp_t gfp = dice & 1 ? GFP_ATOMIC : GFP_KERNEL;
	void *blocks[BURST];
	unsigned int i;
	size_t bytes;

	for (i = 0; i < BURST; i++) {
		blocks[i] = hf_pool_alloc_or_grow(stage->pool, sizes[i % 4], 0, gfp);
		WRITE_ONCE(stage->stale[i], blocks[i]);
		if (blocks[i] && !(stage->kind & HF_POOL_DMA) && !is_vmalloc_addr(blocks[i]))
			atomic_inc(&atomic_blocks);
	}
	bytes = region_bytes(stage);
	for (i = 0; i < BURST; i++) {
		if (dice & 2)
			hf_pool_free_deferred(stage->pool, blocks[i]);
		else
			hf_pool_free(stage->pool, blocks[i]);
	}
	empty_slots(stage);
	return bytes;
}

static void ask_to_shrink(struct stage *stage, unsigned int i)
{
	if (hf_pool_shrink(stage->pool)) {
		expect(stage->kind & LIMITED, "only a pool with max_bytes to shrink");
		WRITE_ONCE(stage->shrank, true);
		atomic_inc(&releases[i].asked);
	}
	expect(region_bytes(stage) >= stage->initial_bytes, "a pool to keep what it started with");
}

static void wait_for_shrinker(struct stage *stage, unsigned int i, size_t bytes)
{
	unsigned long end = jiffies + HZ / 4;

	while (time_before(jiffies, end)) {
		if (region_bytes(stage) < bytes) {
			WRITE_ONCE(stage->shrank, true);
			atomic_inc(&releases[i].unasked);
			return;
		}
		msleep(20);
	}
}

/* The second block fits max_bytes only once the region of the first has been released. */
static void press_on_limit(struct stage *stage)
{
	size_t size;

	for (size = LIMIT / 2; size <= LIMIT * 3 / 4; size += LIMIT / 4)
		hf_pool_free(stage->pool, hf_pool_alloc_or_grow(stage->pool, size, 0, GFP_KERNEL));
}

static void flow_and_ebb(struct stage *stage, unsigned int i, u32 dice)
{
	bool by_itself = stage->kind & HF_POOL_SHRINK;
	size_t bytes;

	expect(by_itself || region_bytes(stage) >= stage->least_bytes,
	       "a pool without HF_POOL_SHRINK to keep its regions");
	if (!(stage->kind & LIMITED)) {
		ask_to_shrink(stage, i);
		return;
	}

	WRITE_ONCE(ebbing, i);
	bytes = burst(stage, dice);
	if (by_itself && dice & 4) {
		wait_for_shrinker(stage, i, bytes);
		return;
	}
	if (by_itself && !(stage->kind & HF_POOL_DEBUG) && !(dice & 24))
		press_on_limit(stage);
	ask_to_shrink(stage, i);
	stage->least_bytes = region_bytes(stage);
	hf_pool_reset_peaks(stage->pool);
}

static int run_tides(void *unused)
{
	struct rnd_state rnd;
	struct stage *stage;
	unsigned int i;
	int idx;

	prandom_seed_state(&rnd, 0);
	for (i = 0; !kthread_should_stop(); i = (i + 1) % STORM_STAGE) {
		idx = srcu_read_lock(&stages_srcu);
		stage = srcu_dereference(stages[i], &stages_srcu);
		if (stage)
			flow_and_ebb(stage, i, prandom_u32_state(&rnd));
		srcu_read_unlock(&stages_srcu, idx);
		cond_resched();
	}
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
		.max_bytes = flags & LIMITED ? LIMIT : 0,
		.dev = dev,
		.workload = { SZ_4K, 16, 1024 },
	};
	struct stage *stage = kzalloc(sizeof(*stage), GFP_KERNEL);

	if (!stage)
		return NULL;
	if (flags & LIMITED && flags & HF_POOL_GUARANTEED)
		params.size = 0;
	if (flags & MANY) {
		params.workload = (struct hf_workload){ };
		params.classes = many;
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
	if (IS_ERR(stage->pool)) {
		kfree(stage);
		return NULL;
	}
	stage->kind = flags;
	stage->initial_bytes = region_bytes(stage);
	pools.created++;
	pools.may_grow += !!(flags & (GROWS | LIMITED));
	return stage;
}

static void stage_replace(unsigned int i, struct stage *new)
{
	struct stage *old = rcu_replace_pointer(stages[i], new, true);
	struct hf_pool_stats stats;

	if (!old)
		return;
	synchronize_srcu(&stages_srcu);
	empty_slots(old);
	hf_pool_get_stats(old->pool, &stats);
	pools.grew += old->shrank || stats.region_bytes > old->initial_bytes;
	pools.shrank += old->shrank;
	expect(stats.bad_frees == atomic_read(&old->bad_frees),
	       "each bad free to be refused, and no other");
	expect(!hf_pool_check(old->pool), "a sound pool at the end");
	if (!hf_pool_destroy(old->pool))
		pools.destroyed++;
	kfree(old);
}

static void end_device_stage(void *unused)
{
	stage_replace(DEVICE_STAGE, NULL);
}

/* The action is older than the pool, which so is in use when it hears of the unbinding. */
static int probe(struct device *dev)
{
	static unsigned int bindings;
	unsigned int kind = device_kinds[bindings++ % ARRAY_SIZE(device_kinds)];
	int err = devm_add_action(dev, end_device_stage, NULL);

	if (!err)
		stage_replace(DEVICE_STAGE, stage_create(kind | HF_POOL_DMA, dev));
	return err;
}

/* All actors use one pool, while hundreds of regions enter its index and leave it. */
static void storm(void)
{
	struct stage *stage = stage_create(SHRINKS | HF_POOL_GUARANTEED | MANY, NULL);
	unsigned int steps;

	expect(stage, "a new pool");
	if (!stage)
		return;
	stage_replace(STORM_STAGE, stage);
	/* The shrinker may keep the pool from ever reaching its limit. */
	for (steps = 0; steps < 16 && !hf_pool_grow(stage->pool); steps++)
		;
	ask_to_shrink(stage, STORM_STAGE);
	/* These regions are left for the shrinker, to race with the pool's end. */
	hf_pool_grow(stage->pool);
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

/* The first stage that has not released regions in each way that it can, or -1. */
static int stage_without_release(void)
{
	unsigned int i, kind;

	for (i = 0; i < ARRAY_SIZE(stages); i++) {
		if (i < DEVICE_STAGE)
			kind = kinds[i];
		else
			kind = i == DEVICE_STAGE ? SHRINKS : LIMITED;
		if ((kind & LIMITED && !atomic_read(&releases[i].asked)) ||
		    (kind & HF_POOL_SHRINK && !atomic_read(&releases[i].unasked)))
			return i;
	}
	return -1;
}

static bool goes_on(unsigned int round, unsigned long end)
{
	if (round < ARRAY_SIZE(kinds) + 4 || time_before(jiffies, end))
		return true;
	return stage_without_release() >= 0 && time_before(jiffies, end + OVERTIME);
}

static void churn(struct device *dev)
{
	unsigned long end = jiffies + seconds * HZ;
	unsigned int round, i;
	struct stage *stage;

	for (i = 0; i < ARRAY_SIZE(kinds); i++)
		stage_replace(i, stage_create(kinds[i], NULL));
	for (round = 0; goes_on(round, end); round++) {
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
}

static void judge_actors(unsigned int cpu)
{
	struct actor *actor = per_cpu(casts, cpu).actor;
	enum context i;

	pr_info("CPU %u took blocks from others: %lu in its thread, %lu in softirqs, %lu in hard interrupts\n",
		cpu, actor[THREAD].from_others, actor[SOFTIRQ].from_others,
		actor[HARDIRQ].from_others);
	for (i = 0; i < NR_CONTEXTS; i++) {
		expect(actor[i].from_others, "every context to take part");
		expect(actor[i].stale_inside && actor[i].stale_outside,
		       "every context to look up addresses before and after their release");
	}
}

static void judge_pools(void)
{
	int asked = 0, unasked = 0, i = stage_without_release();

	if (i >= 0)
		pr_err("stage %d shrank %d times when asked, and %d times unasked\n", i,
		       atomic_read(&releases[i].asked), atomic_read(&releases[i].unasked));
	expect(i < 0, "each kind of pool with max_bytes to release regions");
	expect(atomic_read(&atomic_blocks), "growth in atomic context");
	expect(pools.destroyed == pools.created, "every block to have come back");
	expect(pools.shrank && pools.shrank <= pools.grew && pools.grew <= pools.may_grow &&
	       pools.may_grow < pools.created, "the counts of pools to agree");

	for (i = 0; i < ARRAY_SIZE(releases); i++) {
		asked += atomic_read(&releases[i].asked);
		unasked += atomic_read(&releases[i].unasked);
	}
	pr_info("%d releases by hf_pool_shrink(), and %d unasked\n", asked, unasked);
	pr_info("%u pools, of which %u could grow, %u grew and %u shrank; %d errors\n",
		pools.created, pools.may_grow, pools.grew, pools.shrank, atomic_read(&errors));
}

static int __init torture_init(void)
{
	struct task_struct *tides;
	unsigned int cpu, i;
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

	tides = kthread_run(run_tides, NULL, "torture/tides");
	expect(!IS_ERR(tides), "a thread that releases regions");
	if (!IS_ERR(tides)) {
		churn(dev);
		kthread_stop(tides);
	}
	device_unregister(dev);
	test_bus_unregister();

	for_each_online_cpu(cpu) {
		actor = per_cpu(casts, cpu).actor;
		if (!IS_ERR(actor->thread))
			kthread_stop(actor->thread);
		judge_actors(cpu);
	}
	for (i = 0; i < ARRAY_SIZE(stages); i++)
		stage_replace(i, NULL);
	judge_pools();
	return atomic_read(&errors) ? -EIO : 0;
}
module_init(torture_init);

static void __exit torture_exit(void)
{
}
module_exit(torture_exit);

MODULE_DESCRIPTION("A torture test of halffit");
MODULE_LICENSE("GPL");
