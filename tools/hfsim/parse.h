/* SPDX-License-Identifier: GPL-2.0-only */
/* One line of a capture. */
#ifndef _HFSIM_PARSE_H
#define _HFSIM_PARSE_H

#include "trace.h"

enum line_kind {
	LINE_EVENT,
	LINE_DMA_POOL,	/* a dma_pool is created */
	LINE_BLANK,	/* or a comment */
	LINE_LOST,	/* says that events were lost */
	LINE_OTHER,
	LINE_MALFORMED,
	LINE_PTRVAL,
	LINE_LTTNG,
	LINE_PERF_TRACE,
};

enum source { SOURCE_KMALLOC, SOURCE_CACHE, SOURCE_HALFFIT, SOURCE_DMA_POOL };
enum gfp { GFP_UNKNOWN, GFP_MAY_SLEEP, GFP_CANNOT_SLEEP };

struct event {
	enum op_kind kind;
	u64 ptr, old_ptr;	/* 0: NULL */
	u64 size, align;
	bool hashed;
	enum source source;
	enum gfp gfp;
	u64 dma_pool;		/* the address of the struct dma_pool */
	bool has_cpu;
	unsigned int cpu;
	u64 time;		/* in nanoseconds, plus 1; or 0 if the line gives none */
	bool has_ticks;		/* the line has a timestamp, but in an unknown unit */
	bool has_irq_flags;	/* the line has the column that gives the next two */
	bool in_hardirq;	/* or in an NMI */
	bool irqs_off;
	const char *site;	/* NULL in the "a ID SIZE" format */
	const char *pool;	/* the name of a halffit pool or a dma_pool, or NULL */
	u64 lost;		/* with LINE_LOST; 0 if the line gives no number */
	const char *bad_field;	/* with LINE_MALFORMED: the field that is missing or unreadable */
};

/* @event points into @line, which is changed. */
enum line_kind parse_line(char *line, struct event *event);
/* Cut off the spaces at the end of @text. Editors and terminals add and drop them. */
char *trim(char *text);
/* Read decimal or hexadecimal digits, and step past them. */
bool parse_number(const char **text, unsigned int base, u64 *value);

#endif /* _HFSIM_PARSE_H */
