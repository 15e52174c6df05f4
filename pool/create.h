/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _HALFFIT_CREATE_H
#define _HALFFIT_CREATE_H

#include "../halffit.h"

/* For the owner of a pool that hf_pool_destroy() must refuse to others. */
struct hf_pool *hf_create_managed(const struct hf_pool_params *params);
void hf_release_managed(void *data);

#endif /* _HALFFIT_CREATE_H */
