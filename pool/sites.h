/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _HALFFIT_SITES_H
#define _HALFFIT_SITES_H

#include "pool.h"

#define HF_MAX_SITES	256

struct module;

/* Site 0 stands for those that did not fit. */
struct hf_site {
	unsigned long site;
	size_t blocks;
	size_t bytes;
};

struct hf_sites {
	int err;		/* of the walk */
	unsigned int nr;
	struct hf_site site[HF_MAX_SITES];
};

struct hf_sites *hf_pool_sites(struct hf_pool *pool);
void hf_sites_log(struct hf_pool *pool);
void hf_sites_keep(struct hf_pool *pool, struct module *module, bool only_init);

#endif /* _HALFFIT_SITES_H */
