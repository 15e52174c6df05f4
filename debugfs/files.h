/* SPDX-License-Identifier: GPL-2.0-only */
/* /sys/kernel/debug/halffit. A pool works whether or not its files exist. */
#ifndef _HALFFIT_FILES_H
#define _HALFFIT_FILES_H

struct hf_pool;

#ifdef CONFIG_DEBUG_FS
void hf_debugfs_init(void);
void hf_debugfs_exit(void);
void hf_debugfs_add(struct hf_pool *pool);
void hf_debugfs_remove(struct hf_pool *pool);
#else
static inline void hf_debugfs_init(void) { }
static inline void hf_debugfs_exit(void) { }
static inline void hf_debugfs_add(struct hf_pool *pool) { }
static inline void hf_debugfs_remove(struct hf_pool *pool) { }
#endif

#endif /* _HALFFIT_FILES_H */
