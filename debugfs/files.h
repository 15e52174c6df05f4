/* SPDX-License-Identifier: GPL-2.0-only */
/* /sys/kernel/debug/halffit. A pool works whether or not its files exist. */
#ifndef _HALFFIT_FILES_H
#define _HALFFIT_FILES_H

#include <linux/debugfs.h>

#include "../pool/debug/debug.h"

extern const struct hf_view hf_debugfs_view;

void hf_debugfs_init(void);
void hf_debugfs_exit(void);

/* Returns what the walk did, or -ENOMEM. */
int hf_map_draw(struct seq_file *file, struct hf_pool *pool);

#endif /* _HALFFIT_FILES_H */
