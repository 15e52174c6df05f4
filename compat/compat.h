/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * All that differs between the kernels that the module builds for. These are
 * macros, so they also work where a distribution has backported one.
 */
#ifndef _HALFFIT_COMPAT_H
#define _HALFFIT_COMPAT_H

#include <linux/version.h>

#define HF_LINUX_FROM(major, minor)	(KERNEL_VERSION(major, minor, 0) <= LINUX_VERSION_CODE)

#if !HF_LINUX_FROM(5, 10) || !defined(CONFIG_MMU)
/* Unlike #error, a missing file stops the compiler, so this is the only message. */
#include <halffit needs Linux 5.10 or later, with an MMU>
#endif

#include <linux/irq_work.h>
#include <linux/kasan.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/overflow.h>

/* Earlier kernels export nothing that poisons memory for KASAN. */
#define HF_HAVE_KASAN_POISON	HF_LINUX_FROM(5, 13)
/* It is exported, but declared in mm/kasan/kasan.h. No public call poisons part of a page. */
void kasan_poison(const void *addr, size_t size, u8 value, bool init);

/* In earlier kernels, should_fail() may take a lock that sleeps on PREEMPT_RT. */
#define HF_HAVE_ATOMIC_FAULTS	HF_LINUX_FROM(7, 0)
/* Earlier kernels may release a driverless device's devres only with its last reference. */
#define HF_HAVE_DEVRES_ON_DEL	HF_LINUX_FROM(6, 6)

#ifndef IRQ_WORK_INIT_HARD
#define IRQ_WORK_INIT_HARD(f) \
	((struct irq_work){ .flags = ATOMIC_INIT(IRQ_WORK_HARD_IRQ), .func = (f) })
#endif

#if !HF_LINUX_FROM(5, 18)
#define size_add(a, b)	({ size_t s; __builtin_add_overflow(a, b, &s) ? SIZE_MAX : s; })
#define size_mul(a, b)	({ size_t p; __builtin_mul_overflow(a, b, &p) ? SIZE_MAX : p; })
#endif

#if !HF_LINUX_FROM(6, 3)
#define vm_flags_set(vma, flags)	((vma)->vm_flags |= (flags))
#endif

/* Linux 5.10 does not export the two functions that change this counter. */
#if !HF_LINUX_FROM(5, 15) && defined(CONFIG_KASAN)
#define kasan_disable_current()	((void)current->kasan_depth--)
#define kasan_enable_current()	((void)current->kasan_depth++)
#endif

/* Whether DMA memory must be decrypted, as in an SEV or TDX guest. */
#if HF_LINUX_FROM(5, 16)
#include <linux/cc_platform.h>
#define hf_memory_is_encrypted()	cc_platform_has(CC_ATTR_MEM_ENCRYPT)
#else
#include <linux/mem_encrypt.h>
#define hf_memory_is_encrypted()	mem_encrypt_active()
#endif

#if HF_LINUX_FROM(6, 10)
#define hf_assign_str(field)	__assign_str(field)
#else
#define hf_assign_str(field)	__assign_str(field, field)
#endif

/* Before Linux 6.7, the user of a shrinker provides its struct. halffit has only one. */
#if !HF_LINUX_FROM(6, 7)
#define shrinker_alloc(flags, name)	({ static struct shrinker s; &s; })
#define shrinker_free(shrinker)		unregister_shrinker(shrinker)
#endif

#if HF_LINUX_FROM(6, 7)
#define hf_shrinker_register(shrinker)	({ shrinker_register(shrinker); 0; })
#elif HF_LINUX_FROM(6, 0)
#define hf_shrinker_register(shrinker)	register_shrinker(shrinker, "halffit")
#else
#define hf_shrinker_register(shrinker)	register_shrinker(shrinker)
#endif

/*
 * Before Linux 6.0, 32-bit ARM has DMA operations of its own. Without this option,
 * dev_is_dma_coherent() is always true there, and only archdata has the answer.
 */
#if defined(CONFIG_ARM) && !defined(CONFIG_ARCH_HAS_SYNC_DMA_FOR_DEVICE)
#define HF_HAVE_UNCACHED_DMA		true
#define hf_dev_is_dma_coherent(dev)	((dev)->archdata.dma_coherent)
#else
#define HF_HAVE_UNCACHED_DMA		IS_ENABLED(CONFIG_ARCH_HAS_SYNC_DMA_FOR_DEVICE)
#define hf_dev_is_dma_coherent(dev)	dev_is_dma_coherent(dev)
#endif

/*
 * As mm_account_reclaimed_pages(), which Linux 6.4 added. It also renamed the
 * counter, which is the first member of the struct in every kernel.
 */
static inline void hf_account_reclaimed(unsigned long pages)
{
	if (current->reclaim_state)
		*(unsigned long *)current->reclaim_state += pages;
}

/* Linux 5.10 declares this function, but does not export it. */
static inline int hf_sched_setattr(struct task_struct *task, const struct sched_attr *attr)
{
	typeof(&sched_setattr_nocheck) setattr;
	int err;

	if (IS_BUILTIN(CONFIG_HALFFIT))
		return sched_setattr_nocheck(task, attr);
	setattr = symbol_get(sched_setattr_nocheck);
	if (!setattr)
		return -EOPNOTSUPP;
	err = setattr(task, attr);
	symbol_put(sched_setattr_nocheck);
	return err;
}

#endif /* _HALFFIT_COMPAT_H */
