/* SPDX-License-Identifier: GPL-2.0-only */
/* The one difference between kernels from 6.1 on that the samples meet. */
#ifndef _HALFFIT_COMPAT_H
#define _HALFFIT_COMPAT_H

#include <linux/hrtimer.h>
#include <linux/version.h>

/* hrtimer_setup() came in 6.13, and hrtimer_init() went in 6.15. */
#if LINUX_VERSION_MAJOR == 6 && LINUX_VERSION_PATCHLEVEL < 13
static inline void compat_hrtimer_setup(struct hrtimer *timer,
					enum hrtimer_restart (*function)(struct hrtimer *),
					clockid_t clock, enum hrtimer_mode mode)
{
	hrtimer_init(timer, clock, mode);
	timer->function = function;
}

/* A macro, so that this also builds where a distribution has backported it. */
#define hrtimer_setup compat_hrtimer_setup
#endif

#endif /* _HALFFIT_COMPAT_H */
