// SPDX-License-Identifier: GPL-2.0-only
/* Without CONFIG_HALFFIT_GROWTH, the exported calls act as on a pool that cannot grow. */
#include "growth.h"

int hf_pool_grow(struct hf_pool *pool)
{
	might_sleep();
	return -ENOSPC;
}
EXPORT_SYMBOL_GPL(hf_pool_grow);

size_t hf_pool_shrink(struct hf_pool *pool)
{
	might_sleep();
	return 0;
}
EXPORT_SYMBOL_GPL(hf_pool_shrink);
