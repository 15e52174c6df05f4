/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * All that differs between the kernels that the module builds for.
 *
 * Vendors backport interfaces and keep the version number: RHEL 9 has much of
 * Linux 6.x under the number 5.14. So the kernel's headers decide each
 * difference that they show, by a macro or by a type.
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
#include <linux/shrinker.h>

/*
 * No header shows the next four differences, so the version decides them. What
 * halffit does for the earlier kernels is also correct on a kernel with the backport.
 */

/* Earlier kernels export nothing that poisons memory for KASAN. */
#define HF_HAVE_KASAN_POISON	HF_LINUX_FROM(5, 13)
/* It is exported, but declared in mm/kasan/kasan.h. No public call poisons part of a page. */
void kasan_poison(const void *addr, size_t size, u8 value, bool init);

/* In earlier kernels, should_fail() may take a lock that sleeps on PREEMPT_RT. */
#define HF_HAVE_ATOMIC_FAULTS	HF_LINUX_FROM(7, 0)
/* Earlier kernels may release a driverless device's devres only with its last reference. */
#define HF_HAVE_DEVRES_ON_DEL	HF_LINUX_FROM(6, 6)

/* Earlier kernels may not export the two functions that change this counter. */
#if !HF_LINUX_FROM(5, 15) && (defined(CONFIG_KASAN_GENERIC) || defined(CONFIG_KASAN_SW_TAGS))
#define kasan_disable_current()	((void)current->kasan_depth--)
#define kasan_enable_current()	((void)current->kasan_depth++)
#endif

/* The headers decide all the rest. */

#ifndef IRQ_WORK_INIT_HARD
#define IRQ_WORK_INIT_HARD(f) \
	((struct irq_work){ .flags = ATOMIC_INIT(IRQ_WORK_HARD_IRQ), .func = (f) })
#endif

/* The change that added these two, in Linux 5.18, made array_size() a macro that uses them. */
#ifndef array_size
#define size_add(a, b)	({ size_t s; __builtin_add_overflow(a, b, &s) ? SIZE_MAX : s; })
#define size_mul(a, b)	({ size_t p; __builtin_mul_overflow(a, b, &p) ? SIZE_MAX : p; })
#endif

/*
 * The change that added vm_flags_set(), in Linux 6.3, made vma->vm_flags const.
 * The declaration and the cast let each branch compile where it is not taken.
 */
void vm_flags_set(struct vm_area_struct *vma, vm_flags_t flags);

static inline void hf_vm_flags_set(struct vm_area_struct *vma, vm_flags_t flags)
{
	if (__same_type(&vma->vm_flags, const vm_flags_t *))
		vm_flags_set(vma, flags);
	else
		*(vm_flags_t *)&vma->vm_flags |= flags;
}

#define vm_flags_set hf_vm_flags_set

/*
 * Whether DMA memory must be decrypted, as in an SEV or TDX guest. Before
 * cc_platform_has(), in Linux 5.16, only two options could make that so.
 */
#if defined(CONFIG_ARCH_HAS_CC_PLATFORM)
#include <linux/cc_platform.h>
#define hf_memory_is_encrypted()	cc_platform_has(CC_ATTR_MEM_ENCRYPT)
#elif defined(CONFIG_AMD_MEM_ENCRYPT) || defined(CONFIG_PPC_SVM)
#include <linux/mem_encrypt.h>
#define hf_memory_is_encrypted()	mem_encrypt_active()
#else
#define hf_memory_is_encrypted()	false
#endif

/*
 * In place of __assign_str(), which lost an argument in Linux 6.10. It fills
 * __string(field, field) from a string that is not NULL and does not change.
 */
#define hf_assign_str(field)	memcpy(__get_str(field), field, __get_dynamic_array_len(field))

/* This flag came with shrinker_alloc(), in Linux 6.7. */
#ifdef SHRINKER_ALLOCATED
static inline int hf_shrinker_register(struct shrinker *shrinker)
{
	shrinker_register(shrinker);
	return 0;
}
#else
/* The user of a shrinker provides its struct. halffit has only one. */
#define shrinker_alloc(flags, name)	({ static struct shrinker s; &s; })
#define shrinker_free(shrinker)		unregister_shrinker(shrinker)

/* register_shrinker() gained a name in Linux 6.0. The pointer of the other type is NULL. */
#define hf_register_shrinker_as(pointer) \
	__builtin_choose_expr(__same_type(&register_shrinker, pointer), register_shrinker, NULL)

static inline int hf_shrinker_register(struct shrinker *shrinker)
{
	int (*named)(struct shrinker *shrinker, const char *fmt, ...) __printf(2, 3);
	int (*unnamed)(struct shrinker *shrinker);

	named = hf_register_shrinker_as(named);
	unnamed = hf_register_shrinker_as(unnamed);
	return named ? named(shrinker, "halffit") : unnamed(shrinker);
}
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
	typeof(sched_setattr_nocheck) *setattr;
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
