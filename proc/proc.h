/* SPDX-License-Identifier: GPL-2.0-only */
/* /proc/halffit, for machines without debugfs. */
#ifndef _HALFFIT_PROC_H
#define _HALFFIT_PROC_H

#ifdef CONFIG_PROC_FS
int hf_proc_init(void);
void hf_proc_exit(void);
#else
static inline int hf_proc_init(void) { return 0; }
static inline void hf_proc_exit(void) { }
#endif

#endif /* _HALFFIT_PROC_H */
