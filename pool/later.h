/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _HALFFIT_LATER_H
#define _HALFFIT_LATER_H

#include "pool.h"

/* Queue a claimed block to be freed. Any context, and never waits. */
void hf_defer(struct hf_arena *arena, void *payload);

void hf_later_attach(struct hf_pool *pool);
/* Finish all that is pending, in a pool that nobody is using. */
void hf_later_flush(struct hf_pool *pool);

int hf_later_init(void);
void hf_later_exit(void);

#endif /* _HALFFIT_LATER_H */
