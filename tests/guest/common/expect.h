/* SPDX-License-Identifier: GPL-2.0-only */
/* The check of a module that runs its test when it is loaded. passes_once looks for the line. */
#ifndef _HALFFIT_EXPECT_H
#define _HALFFIT_EXPECT_H

#include <linux/printk.h>

static unsigned int errors;

#define expect(ok) ((ok) ? 0 : (errors++, pr_err("expected %s, in line %d\n", #ok, __LINE__)))

#endif /* _HALFFIT_EXPECT_H */
