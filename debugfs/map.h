/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _HALFFIT_MAP_H
#define _HALFFIT_MAP_H

struct hf_pool;
struct seq_file;

/* Returns what the walk did, or -ENOMEM. */
int hf_map_draw(struct seq_file *file, struct hf_pool *pool);

#endif /* _HALFFIT_MAP_H */
