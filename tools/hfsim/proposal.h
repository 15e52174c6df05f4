/* SPDX-License-Identifier: GPL-2.0-only */
/* The pool that "hfsim size" proposes, and what it takes. */
#ifndef _HFSIM_PROPOSAL_H
#define _HFSIM_PROPOSAL_H

#include "declare.h"

struct proposal {
	struct declaration declared;
	u64 max_bytes;		/* 0 if the pool does not grow */
	/* Its region_bytes: at the start, and with 2 and 10 copies of the trace at once. */
	u64 start, twice, tenfold;
};

/* With @fixed, each of these proposes a pool that does not grow. */

/* A guaranteed pool of @classes, which have @margin percent of headroom already. */
struct proposal propose_classes(const struct trace *trace, struct declaration classes, u64 margin,
				bool fixed);
/* A plain or a per-CPU pool, as the trace's kind says, of @least bytes or more. */
struct proposal propose_heaps(const struct trace *trace, u64 least, u64 margin, bool fixed);

/* The region_bytes after @trace of a plain pool that starts with @bytes and the default reserve. */
u64 grown_plain_pool(const struct trace *trace, u64 bytes);

#endif /* _HFSIM_PROPOSAL_H */
