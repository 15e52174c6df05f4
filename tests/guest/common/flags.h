/* SPDX-License-Identifier: GPL-2.0-only */
/* A pool's flags as a script writes them, such as "guaranteed,shrink". "plain" is no flag. */
#ifndef _HALFFIT_FLAGS_H
#define _HALFFIT_FLAGS_H

#include <linux/kernel.h>
#include <linux/string.h>

#include <halffit.h>

static inline int parse_flags(const char *text, unsigned int *flags)
{
	static const char *const names[] = {
		"plain", "debug", "percpu", "guaranteed", "dma", "shrink",
	};
	static const unsigned int values[] = {
		0, HF_POOL_DEBUG, HF_POOL_PERCPU, HF_POOL_GUARANTEED, HF_POOL_DMA, HF_POOL_SHRINK,
	};
	char copy[64], *rest = copy;
	int n;

	if (strscpy(copy, text, sizeof(copy)) < 0)
		return -EINVAL;
	for (*flags = 0; rest; *flags |= values[n]) {
		n = sysfs_match_string(names, strsep(&rest, ","));
		if (n < 0)
			return n;
	}
	return 0;
}

#endif /* _HALFFIT_FLAGS_H */
