/* SPDX-License-Identifier: GPL-2.0-only */
/* hrtimer_setup(), also for the kernels that have only hrtimer_init(). */
#ifndef _HALFFIT_SAMPLES_COMPAT_H
#define _HALFFIT_SAMPLES_COMPAT_H

#include <linux/hrtimer.h>

#ifdef __CHECKER__
/* sparse cannot run the test below, and needs only a declaration. */
void hrtimer_setup(struct hrtimer *timer, enum hrtimer_restart (*function)(struct hrtimer *),
		   clockid_t clock, enum hrtimer_mode mode);
#else
/*
 * Linux 6.13 added hrtimer_setup() and 6.15 removed hrtimer_init(), but vendors
 * backport both changes. So the compiler decides: a function that no header has
 * declared returns int, and the real one returns void. The call in the branch
 * that is not taken is never emitted.
 */
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wimplicit-function-declaration"
#pragma GCC diagnostic ignored "-Wnested-externs"
static inline void compat_hrtimer_setup(struct hrtimer *timer,
					enum hrtimer_restart (*function)(struct hrtimer *),
					clockid_t clock, enum hrtimer_mode mode)
{
	if (__same_type(hrtimer_setup(timer, function, clock, mode), void)) {
		hrtimer_setup(timer, function, clock, mode);
	} else {
		hrtimer_init(timer, clock, mode);
		timer->function = function;
	}
}

#pragma GCC diagnostic pop
#define hrtimer_setup compat_hrtimer_setup
#endif

#endif /* _HALFFIT_SAMPLES_COMPAT_H */
