/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _HALFFIT_STATS_H
#define _HALFFIT_STATS_H

#include "../halffit.h"

struct hf_class_stats {
	struct hf_class class;
	size_t live;
	size_t peak;
	u64 full;
};

/* Class @n in rising order of size, if there is one. */
bool hf_pool_class(struct hf_pool *pool, unsigned int n, struct hf_class_stats *stats);

#endif /* _HALFFIT_STATS_H */
