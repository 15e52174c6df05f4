// SPDX-License-Identifier: GPL-2.0-only
/* Watches the calls of the DMA API that may block but not start I/O. Unloading logs the counts. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/kprobes.h>
#include <linux/module.h>
#include <linux/sched/mm.h>

static atomic_t calls, outside_scope;

static int on_dma_alloc(struct kprobe *probe, struct pt_regs *regs)
{
	gfp_t gfp = (__force gfp_t)regs_get_kernel_argument(regs, 3);

	if (gfpflags_allow_blocking(gfp) && !(current_gfp_context(gfp) & __GFP_IO)) {
		atomic_inc(&calls);
		if (current_gfp_context(GFP_KERNEL) & __GFP_IO)
			atomic_inc(&outside_scope);
	}
	return 0;
}

static struct kprobe probe = { .symbol_name = "dma_alloc_attrs", .pre_handler = on_dma_alloc };

static int __init scope_init(void)
{
	return register_kprobe(&probe);
}
module_init(scope_init);

static void __exit scope_exit(void)
{
	unregister_kprobe(&probe);
	pr_info("%d calls may block, %d of them outside a scope\n", atomic_read(&calls),
		atomic_read(&outside_scope));
}
module_exit(scope_exit);

MODULE_DESCRIPTION("Checks the scope of halffit's DMA allocations, for tests");
MODULE_LICENSE("GPL");
