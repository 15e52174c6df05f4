/* SPDX-License-Identifier: GPL-2.0-only */
/* The call sites of a capture, and what each has allocated. */
#ifndef _HFSIM_SITES_H
#define _HFSIM_SITES_H

#include "trace.h"

/* Requested bytes. */
struct usage {
	u64 live, peak, total, allocs;
};

struct site {
	char *name;	/* as the capture prints it; empty if it has none */
	bool eligible;	/* its events pass --pool and --atomic */
	bool wanted;	/* and it passes --site too */
	bool wrapper;	/* it allocates for others, whom the capture does not name */
	bool nameless;	/* it is a bare address */
	struct usage usage;
	u64 in_hardirq;	/* requests that were made in a hard interrupt or an NMI */
	u64 irqs_off;	/* requests that were made with interrupts off */
};

/* Site 0 has the blocks that count nowhere. */
struct sites {
	struct site *site;
	size_t nr, room;
	struct map by_name;

	/* Of the sites that are not wanted: all, and those that may be the driver's after all. */
	struct usage left_out, wrapped, nameless;
};

/* Find a site, or add it and set @added. */
u32 sites_find(struct sites *sites, const char *name, bool eligible, bool *added);
/* Where "[module]" starts in a site's name, or NULL. */
const char *site_module(const char *name);
void sites_measure(struct sites *sites, const struct trace *trace);
/* A copy of the array by falling peak, for free(). */
struct site *sites_sorted(const struct sites *sites);
void sites_destroy(struct sites *sites);

void usage_count(struct usage *usage, const struct op *op, u64 before);

#endif /* _HFSIM_SITES_H */
