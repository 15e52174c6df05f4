/* SPDX-License-Identifier: GPL-2.0-only */
/* The account of a capture: what was skipped, repaired or left out. */
#ifndef _HFSIM_EXPLAIN_H
#define _HFSIM_EXPLAIN_H

#include "capture.h"

/* Print the account, with the reasons, on standard error. */
void capture_explain(const struct capture *capture);
/* A sentence on why a size from this capture is too small, or NULL. */
const char *capture_flaw(const struct capture *capture);
/* Print the counts as the first values of a result. */
void out_capture(const struct capture *capture, bool json);

#endif /* _HFSIM_EXPLAIN_H */
