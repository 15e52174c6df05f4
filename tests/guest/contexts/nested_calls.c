// SPDX-License-Identifier: GPL-2.0-only
/*
 * Calls from awkward places: under a lock that printing may need, in a kprobe,
 * and in the middle of another call. A watchpoint on a block's head tag fires
 * inside the critical section of the call that frees it, with in_nmi() true.
 * Loading the module runs the tests, on a guest with one CPU.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/delay.h>
#include <linux/hw_breakpoint.h>
#include <linux/kprobes.h>
#include <linux/module.h>
#include <linux/sizes.h>

#include "../common/contest.h"
#include "../common/expect.h"
#include "../common/inside.h"

#define BACKLOG	20000

static struct hf_pool *pool;
static void *victim, *result, *backlog[BACKLOG];
static void (*intruder)(void);
static enum call second;

/* The script requires that the refusal is not logged between these lines. */
static void refusal_does_not_print(void)
{
	void *ptr = hf_pool_alloc(pool, 24);

	hf_pool_free(pool, ptr);
	local_irq_disable();
	pr_info("locked\n");
	hf_pool_free(pool, ptr);
	pr_info("unlocked\n");
	local_irq_enable();
}

/* Without ftrace's hook, which would stand in for the breakpoint. */
static noinline notrace void probed(void)
{
	barrier();
}

static int on_kprobe(struct kprobe *probe, struct pt_regs *regs)
{
	expect(in_nmi());
	result = hf_pool_realloc(pool, victim, 32);
	return 0;
}

/* With this, the probe stays a breakpoint. */
static void after_kprobe(struct kprobe *probe, struct pt_regs *regs, unsigned long flags)
{
}

static void block_shrinks_in_a_kprobe(void)
{
	static struct kprobe probe = {
		.symbol_name = KBUILD_MODNAME ":probed",
		.pre_handler = on_kprobe, .post_handler = after_kprobe,
	};

	victim = hf_pool_alloc(pool, 64);
	expect(!register_kprobe(&probe));
	probed();
	unregister_kprobe(&probe);
	expect(result == victim);
	hf_pool_free(pool, victim);
}

static void on_watchpoint(struct perf_event *event, struct perf_sample_data *data,
			  struct pt_regs *regs)
{
	typeof(intruder) intrude = xchg(&intruder, NULL);

	if (intrude)
		intrude();
}

static struct perf_event * __percpu *watch(void *word)
{
	struct perf_event * __percpu *events;
	struct perf_event_attr attr;

	hw_breakpoint_init(&attr);
	attr.bp_addr = (unsigned long)word;
	attr.bp_len = HW_BREAKPOINT_LEN_4;
	attr.bp_type = HW_BREAKPOINT_RW;
	events = register_wide_hw_breakpoint(&attr, on_watchpoint, NULL);
	expect(!IS_ERR_VALUE((unsigned long)events));
	return events;
}

static void defer_backlog(void)
{
	unsigned int n;

	for (n = 0; n < BACKLOG; n++)
		hf_pool_free_deferred(pool, backlog[n]);
}

static void interrupt_frees_one_batch(void)
{
	struct perf_event * __percpu *events;
	unsigned int n;

	for (n = 0; n < BACKLOG; n++)
		backlog[n] = hf_pool_alloc(pool, 8);
	victim = hf_pool_alloc(pool, 8);
	events = watch(victim - 4);
	preempt_disable();
	intruder = defer_backlog;
	hf_pool_free(pool, victim);
	mdelay(10);
	expect(stats_of(pool).live_blocks == BACKLOG - 8);
	preempt_enable();
	unregister_wide_hw_breakpoint(events);
	expect(settles_at(pool, 0));
}

/* While a stale pointer was in that word, a right call on the same address would be refused. */
static void only_a_live_block_touches_the_claiming_word(void)
{
	struct perf_event * __percpu *events = watch(claiming_word(pool));

	victim = hf_pool_alloc(pool, 24);
	intruder = probed;
	expect(hf_pool_realloc(pool, victim, 8) == victim && !intruder);
	hf_pool_free(pool, victim);
	intruder = probed;
	expect(!hf_pool_realloc(pool, victim, 8) && intruder);
	intruder = NULL;
	unregister_wide_hw_breakpoint(events);
}

/* Other deferred frees are queued around it, and must not be lost. */
static void second_call(void)
{
	hf_pool_free_deferred(pool, backlog[0]);
	make_call(second, pool, victim);
	hf_pool_free_deferred(pool, backlog[1]);
}

/* The second call comes when the first has just read the tag at @offset. */
static void double_free_inside_a_call(enum call first, int offset)
{
	struct hf_pool_stats before = stats_of(pool), after;
	struct perf_event * __percpu *events;
	void *pin;

	backlog[0] = hf_pool_alloc(pool, 24);
	backlog[1] = hf_pool_alloc(pool, 24);
	victim = hf_pool_alloc(pool, 24);
	pin = hf_pool_alloc(pool, 24);
	events = watch(victim + offset);
	intruder = second_call;
	result = make_call(first, pool, victim);
	unregister_wide_hw_breakpoint(events);

	expect(!intruder && settles_at(pool, 1 + !!result));
	msleep(20);
	after = stats_of(pool);
	expect(after.live_blocks == 1 + !!result);
	expect(after.bad_frees + after.corruptions > before.bad_frees + before.corruptions);
	hf_pool_free(pool, result);
	expect(hf_pool_destroy(pool) == -EBUSY);
	hf_pool_free(pool, pin);
}

static int __init context_init(void)
{
	struct hf_pool_params params = { .name = "context", .size = SZ_1M };
	enum call first;

	pool = hf_pool_create(&params);
	if (IS_ERR(pool))
		return PTR_ERR(pool);
	refusal_does_not_print();
	block_shrinks_in_a_kprobe();
	interrupt_frees_one_batch();
	only_a_live_block_touches_the_claiming_word();
	for (first = FREE; first < NR_CALLS && !errors; first++) {
		for (second = FREE; second <= DEFER && !errors; second++) {
			double_free_inside_a_call(first, -4);
			double_free_inside_a_call(first, 24);
		}
	}
	expect(!hf_pool_destroy(pool));
	return errors ? -EIO : 0;
}
module_init(context_init);

static void __exit context_exit(void)
{
}
module_exit(context_exit);

MODULE_DESCRIPTION("A test of halffit's calls in awkward contexts");
MODULE_LICENSE("GPL");
