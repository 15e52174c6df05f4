/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _HFSIM_PASTE_H
#define _HFSIM_PASTE_H

#include "capture.h"
#include "proposal.h"

/* A pool's parameters as C source, which the caller frees. It has no text from the capture. */
char *paste(const struct capture *capture, const struct proposal *proposal);

#endif /* _HFSIM_PASTE_H */
