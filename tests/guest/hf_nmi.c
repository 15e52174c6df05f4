// SPDX-License-Identifier: GPL-2.0-only
/*
 * Real NMIs, sent by QEMU, against a thread that allocates without pause.
 * Only one CPU uses the pool, so an NMI that finds the lock held has landed
 * inside the critical section. Writing pool flags to "run" runs the test.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/module.h>
#include <linux/sizes.h>
#include <asm/nmi.h>

#include <pool/internal.h>

#define ENOUGH	200

static struct hf_pool *pool;
static void *gift;	/* for the NMI to free */
static unsigned int inside, outside, deferred, wrong;

static int on_nmi(unsigned int type, struct pt_regs *regs)
{
	struct hf_pool *p = READ_ONCE(pool);
	struct hf_pool_stats stats;
	bool held, by_mistake;
	void *ptr, *given;

	if (!p || raw_smp_processor_id())
		return NMI_HANDLED;

	held = raw_spin_is_locked(&p->shares->arena->lock.raw) ||
	       hf_lock_is_marked(&p->shares->arena->lock);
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
	return NMI_HANDLED;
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

	if (kstrtouint(flags, 0, &params.flags))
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
