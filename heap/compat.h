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
#include <linux/mm.h>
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

#endif /* _HALFFIT_COMPAT_H */
