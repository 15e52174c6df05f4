/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _HALFFIT_WALK_H
#define _HALFFIT_WALK_H

#include "debug.h"

struct hf_extent {
	struct hf_sight block;	/* its offset is in the whole pool's capacity */
	struct hf_arena *arena;
	/* Only for a live block of a debug pool: */
	struct hf_label label;
	bool red_zone_hit;
};

int hf_pool_walk(struct hf_pool *pool,
		 void (*visit)(const struct hf_extent *extent, void *data), void *data);

#endif /* _HALFFIT_WALK_H */
