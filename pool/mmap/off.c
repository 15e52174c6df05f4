// SPDX-License-Identifier: GPL-2.0-only
/* Without CONFIG_HALFFIT_MMAP, no block can be mapped. */
#define pr_fmt(fmt) "halffit: " fmt

#include "mmap.h"

int hf_pool_mmap(struct hf_pool *pool, struct vm_area_struct *vma, void *ptr)
{
	pr_err_ratelimited("%s: %s() needs CONFIG_HALFFIT_MMAP\n", pool->name, __func__);
	return -EOPNOTSUPP;
}
EXPORT_SYMBOL_GPL(hf_pool_mmap);
