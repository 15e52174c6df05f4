/* SPDX-License-Identifier: GPL-2.0-only */
/* What the puppet's files share. */
#ifndef _HALFFIT_PUPPET_H
#define _HALFFIT_PUPPET_H

#include <halffit.h>

#define NR_BLOCKS	100000

/* The pool that commands act on, and the blocks that they name by number. */
extern struct hf_pool *pool;
extern u8 *blocks[NR_BLOCKS];

/* @older is the pool that was created before. Returns -ENOIOCTLCMD if @line is no load. */
int puppet_load(const char *line, struct hf_pool *older);

#endif /* _HALFFIT_PUPPET_H */
