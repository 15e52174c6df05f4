/* SPDX-License-Identifier: GPL-2.0-only */
/* Every difference between the kernels that halffit and its sample build on. */
#ifndef _HALFFIT_COMPAT_H
#define _HALFFIT_COMPAT_H

#include <linux/hrtimer.h>
#include <linux/version.h>

/* __assign_str() lost its second argument in 6.10. */
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 10, 0)
#define hf_assign_str(field)	__assign_str(field, field)
#else
#define hf_assign_str(field)	__assign_str(field)
#endif

/* hrtimer_setup() came in 6.13, and hrtimer_init() went in 6.15. */
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 13, 0)
static inline void hf_hrtimer_setup(struct hrtimer *timer,
				    enum hrtimer_restart (*function)(struct hrtimer *),
				    clockid_t clock, enum hrtimer_mode mode)
{
	hrtimer_init(timer, clock, mode);
	timer->function = function;
}

#define hrtimer_setup hf_hrtimer_setup
#endif

#endif /* _HALFFIT_COMPAT_H */
