// SPDX-License-Identifier: GPL-2.0-only
/*
 * Real NMIs, sent by QEMU, against a thread that allocates without pause.
 * Only one CPU uses the pool, so an NMI that finds the lock held has landed
 * inside the critical section. Writing pool flags to "run" runs the test.
 *
 * Writing them to "release" runs a second test, in which the NMIs look up addresses and
 * free blocks while hf_pool_shrink() releases the regions of those blocks.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/module.h>
#include <linux/sizes.h>
#include <asm/nmi.h>

#include <halffit.h>

#include "../common/flags.h"
#include "../common/inside.h"

#define ENOUGH	200
/* Of NMIs that land while regions are being unpublished, which takes little time. */
#define ENOUGH_UNPUBLISHING	5
#define NR_BLOCKS	32
#define BLOCK_BYTES	4000

static struct hf_pool *pool;
static void *gift;	/* for the NMI to free */
static unsigned int inside, outside, deferred, wrong;

static void on_nmi_during_calls(void)
{
	struct hf_pool *p = READ_ONCE(pool);
	struct hf_pool_stats stats;
	bool held, by_mistake;
	void *ptr, *given;

	if (!p)
		return;

	held = arena_is_locked(p);
	by_mistake = (inside + outside) % 2;
	given = xchg(&gift, NULL);
	ptr = by_mistake ? hf_pool_alloc(p, 64) : hf_pool_try_alloc(p, 64);
	wrong += held == !!ptr;
	if (ptr)
		memset(ptr, 0xee, 64);
	if (by_mistake) {
		hf_pool_get_stats(p, &stats);
		wrong += given && (hf_pool_realloc(p, given, 500) ||
				   hf_pool_realloc(p, given, 8) != given);
		hf_pool_free(p, ptr);
		hf_pool_free(p, given);
	} else {
		hf_pool_free_deferred(p, ptr);
		hf_pool_free_deferred(p, given);
	}
	deferred += held && given;
	WRITE_ONCE(inside, inside + held);
	WRITE_ONCE(outside, outside + !held);
}

static long under_fire(void *data)
{
	unsigned long end = jiffies + 120 * HZ;
	struct hf_pool *p = data;
	void *ptr;

	WRITE_ONCE(pool, p);
	while (min(READ_ONCE(deferred), READ_ONCE(outside)) < ENOUGH && time_before(jiffies, end)) {
		if (!READ_ONCE(gift))
			WRITE_ONCE(gift, hf_pool_alloc(p, 24));
		ptr = hf_pool_alloc(p, 8);
		hf_pool_free(p, ptr);
		cond_resched();
	}
	WRITE_ONCE(pool, NULL);
	hf_pool_free(p, xchg(&gift, NULL));
	return min(deferred, outside) < ENOUGH || wrong;
}

static int nmi_run(const char *flags, const struct kernel_param *unused)
{
	static const struct hf_class class = { 64, 1000 };
	struct hf_pool_params params = { .name = "nmi", .size = SZ_64K };
	struct hf_pool_stats stats;
	struct hf_pool *p;
	bool failed;

	if (parse_flags(flags, &params.flags))
		return -EINVAL;
	if (params.flags & HF_POOL_GUARANTEED)
		params = (struct hf_pool_params){ "nmi", .flags = params.flags,
						  .classes = &class, .nr_classes = 1 };
	p = hf_pool_create(&params);
	if (IS_ERR(p))
		return PTR_ERR(p);

	inside = 0;
	outside = 0;
	deferred = 0;
	failed = work_on_cpu(0, under_fire, p);
	pr_info("flags %u: %u NMIs inside the lock, %u outside, %u frees deferred, %u wrong\n",
		params.flags, inside, outside, deferred, wrong);
	hf_pool_get_stats(p, &stats);
	failed |= stats.bad_frees || hf_pool_check(p);
	return hf_pool_destroy(p) || failed ? -EIO : 0;
}
module_param_call(run, nmi_run, NULL, NULL, 0200);

static struct {
	struct hf_pool *pool;
	void *anchor;			/* stays live, in a region that growth has added */
	void *gifts[NR_BLOCKS];		/* for the NMIs to free */
	void *stale[NR_BLOCKS];
	bool shrinking;
	unsigned int nmis_by_gone[NR_BLOCKS + 1];	/* in this call of hf_pool_shrink() */
	struct {
		unsigned int nmis, unpublishing, frees, bad_frees, gone, wrong, releases;
	} count;
} ebb;

/* How many of the stale pointers lie in regions that the pool no longer has. */
static unsigned int count_gone(struct hf_pool *p)
{
	unsigned int n, gone = 0;

	for (n = 0; n < NR_BLOCKS; n++)
		gone += !hf_pool_contains(p, ebb.stale[n]);
	return gone;
}

static void on_nmi_during_release(void)
{
	struct hf_pool *p = READ_ONCE(ebb.pool);
	void *given = NULL, *stale;
	unsigned int n, gone;

	if (!p || !READ_ONCE(ebb.shrinking))
		return;
	for (n = 0; n < NR_BLOCKS && !given; n++)
		given = xchg(&ebb.gifts[n], NULL);
	ebb.count.wrong += hf_pool_usable_size(p, ebb.anchor) < BLOCK_BYTES;
	if (given) {
		ebb.count.wrong += hf_pool_usable_size(p, given) < BLOCK_BYTES;
		if (ebb.count.frees++ % 2)
			hf_pool_free(p, given);
		else
			hf_pool_free_deferred(p, given);
	}

	gone = count_gone(p);
	ebb.count.gone += gone;
	ebb.nmis_by_gone[gone]++;
	/* Nothing is allocated meanwhile, so a block with an odd number is still free. */
	stale = ebb.stale[ebb.count.nmis % NR_BLOCKS | 1];
	ebb.count.wrong += !!hf_pool_usable_size(p, stale);
	hf_pool_free_deferred(p, stale);
	ebb.count.bad_frees++;
	ebb.count.nmis++;
}

/* An NMI has landed in the unpublishing if it saw some of this call's regions gone, but not all. */
static void shrink_and_count(struct hf_pool *p)
{
	unsigned int gone, before = count_gone(p);

	memset(ebb.nmis_by_gone, 0, sizeof(ebb.nmis_by_gone));
	ebb.count.releases += !!hf_pool_shrink(p);
	for (gone = count_gone(p); gone > before + 1; gone--)
		ebb.count.unpublishing += ebb.nmis_by_gone[gone - 1];
}

/* Grow the pool, and shrink it while the NMIs free the last blocks. */
static long flow_and_ebb(void *data)
{
	struct hf_pool *p = data;
	unsigned int n;

	for (n = 0; n < NR_BLOCKS; n++) {
		ebb.stale[n] = hf_pool_alloc_or_grow(p, BLOCK_BYTES, 0, GFP_KERNEL);
		if (!ebb.stale[n])
			return -ENOMEM;
	}
	for (n = 0; n < NR_BLOCKS; n++) {
		if (n % 8)
			hf_pool_free(p, ebb.stale[n]);
		else
			WRITE_ONCE(ebb.gifts[n], ebb.stale[n]);
	}

	smp_store_mb(ebb.shrinking, true); /* an NMI that sees this sees the blocks */
	for (n = 0; n < 2; n++)
		shrink_and_count(p);
	WRITE_ONCE(ebb.shrinking, false);
	synchronize_rcu_expedited();	/* which waits for an NMI on another CPU */
	for (n = 0; n < NR_BLOCKS; n++)
		hf_pool_free(p, xchg(&ebb.gifts[n], NULL));
	return 0;
}

static bool enough_during_release(void)
{
	return min3(ebb.count.nmis, ebb.count.frees, ebb.count.gone) >= ENOUGH &&
	       ebb.count.releases && ebb.count.unpublishing >= ENOUGH_UNPUBLISHING;
}

static int nmi_release(const char *flags, const struct kernel_param *unused)
{
	static const struct hf_class class = { BLOCK_BYTES, 1 };
	struct hf_pool_params params = { .name = "nmi", .max_bytes = SZ_4M };
	unsigned long end = jiffies + 120 * HZ;
	struct hf_pool_stats stats;
	unsigned int round;
	struct hf_pool *p;
	bool failed;
	void *first;

	if (parse_flags(flags, &params.flags))
		return -EINVAL;
	if (params.flags & HF_POOL_GUARANTEED) {
		params.classes = &class;
		params.nr_classes = 1;
	} else {
		params.size = SZ_4K;
	}
	p = hf_pool_create(&params);
	if (IS_ERR(p))
		return PTR_ERR(p);

	memset(&ebb.count, 0, sizeof(ebb.count));
	first = hf_pool_alloc_or_grow(p, BLOCK_BYTES, 0, GFP_KERNEL);
	ebb.anchor = hf_pool_alloc_or_grow(p, BLOCK_BYTES, 0, GFP_KERNEL);
	failed = !first || !ebb.anchor;
	WRITE_ONCE(ebb.pool, p);
	/* On CPU 0 the NMIs interrupt the release, and on another CPU they run beside it. */
	for (round = 0; !failed && !enough_during_release(); round++)
		failed = work_on_cpu(round % num_online_cpus(), flow_and_ebb, p) ||
			 time_after(jiffies, end);
	WRITE_ONCE(ebb.pool, NULL);
	hf_pool_free(p, first);
	hf_pool_free(p, ebb.anchor);

	pr_info("flags %u: %u NMIs in %u releases, %u while unpublishing, %u frees, %u wrong\n",
		params.flags, ebb.count.nmis, ebb.count.releases, ebb.count.unpublishing,
		ebb.count.frees, ebb.count.wrong);
	hf_pool_get_stats(p, &stats);
	failed |= ebb.count.wrong || stats.bad_frees != ebb.count.bad_frees || hf_pool_check(p);
	return hf_pool_destroy(p) || failed ? -EIO : 0;
}
module_param_call(release, nmi_release, NULL, NULL, 0200);

static int on_nmi(unsigned int type, struct pt_regs *regs)
{
	if (!raw_smp_processor_id()) {
		on_nmi_during_calls();
		on_nmi_during_release();
	}
	return NMI_HANDLED;
}

static int __init nmi_test_init(void)
{
	return register_nmi_handler(NMI_LOCAL, on_nmi, 0, KBUILD_MODNAME);
}
module_init(nmi_test_init);

static void __exit nmi_test_exit(void)
{
	unregister_nmi_handler(NMI_LOCAL, KBUILD_MODNAME);
}
module_exit(nmi_test_exit);

MODULE_DESCRIPTION("A test of halffit under real NMIs");
MODULE_LICENSE("GPL");
