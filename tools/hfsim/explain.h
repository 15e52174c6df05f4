/* SPDX-License-Identifier: GPL-2.0-only */
/* The account of a capture: what was skipped, repaired or left out. */
#ifndef _HFSIM_EXPLAIN_H
#define _HFSIM_EXPLAIN_H

#include "capture.h"

/* With the reasons, on standard error. */
void capture_explain(const struct capture *capture);
/* As the first values of a result. */
/* A sentence on why a size from this capture is too small, or NULL. */
const char *capture_flaw(const struct capture *capture);
void out_capture(const struct capture *capture, bool json);

#endif /* _HFSIM_EXPLAIN_H */
