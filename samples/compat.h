/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * All that differs between kernels, for the module and for the samples. It is
 * in this folder so that a copy of the folder builds; heap/compat.h links to it.
 * These are macros, so they also work where a distribution has backported one.
 */
#ifndef _HALFFIT_COMPAT_H
#define _HALFFIT_COMPAT_H

#include <linux/version.h>

#define HF_LINUX_FROM(major, minor)	(KERNEL_VERSION(major, minor, 0) <= LINUX_VERSION_CODE)

#if !HF_LINUX_FROM(5, 10) || !defined(CONFIG_MMU)
/* Unlike #error, a missing file stops the compiler, so this is the only message. */
#include <halffit needs Linux 5.10 or later, with an MMU>
#endif

#include <linux/hrtimer.h>
#include <linux/irq_work.h>
#include <linux/overflow.h>

/* Earlier kernels export nothing that poisons memory for KASAN. */
#define HF_HAVE_KASAN_POISON	HF_LINUX_FROM(5, 13)
/* It is declared in mm/kasan/kasan.h, which modules cannot include. */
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

#if !HF_LINUX_FROM(6, 13)
#define hrtimer_setup(timer, f, ...) \
	({ struct hrtimer *__t = (timer); hrtimer_init(__t, __VA_ARGS__); __t->function = (f); })
#endif

#endif /* _HALFFIT_COMPAT_H */
