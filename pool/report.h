/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _HALFFIT_REPORT_H
#define _HALFFIT_REPORT_H

#include "pool.h"

#define HF_SITE_MAX	160	/* bytes of a call site's name */

/* These count and record, in bounded time and under any lock. */
void hf_report(struct hf_pool *pool, const struct hf_report *report);
void hf_report_stop(struct hf_arena *arena, unsigned long caller);

/* These may sleep. */
void hf_reports_init(struct hf_pool *pool);
void hf_reports_print(struct hf_pool *pool, bool last);
void hf_reports_exit(struct hf_pool *pool);
unsigned long hf_site_keep(struct hf_pool *pool, unsigned long site);
const char *hf_site_name(struct hf_pool *pool, unsigned long site, char name[HF_SITE_MAX]);

#endif /* _HALFFIT_REPORT_H */
