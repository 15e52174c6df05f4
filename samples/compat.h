/* SPDX-License-Identifier: GPL-2.0-only */
/* What the samples need on older kernels. */
#ifndef _HALFFIT_SAMPLES_COMPAT_H
#define _HALFFIT_SAMPLES_COMPAT_H

#include <linux/hrtimer.h>
#include <linux/version.h>

#if KERNEL_VERSION(6, 13, 0) > LINUX_VERSION_CODE
#define hrtimer_setup(timer, f, ...) \
	({ struct hrtimer *__t = (timer); hrtimer_init(__t, __VA_ARGS__); __t->function = (f); })
#endif

#endif /* _HALFFIT_SAMPLES_COMPAT_H */
