/* SPDX-License-Identifier: GPL-2.0-only */
/* One line of a capture. */
#ifndef _HFSIM_PARSE_H
#define _HFSIM_PARSE_H

#include "trace.h"

enum line_kind {
	LINE_EVENT,
	LINE_BLANK,	/* or a comment */
	LINE_LOST,	/* says that events were lost */
	LINE_OTHER,
	LINE_MALFORMED,
	LINE_PTRVAL,
	LINE_LTTNG,
};

struct event {
	enum op_kind kind;
	u64 ptr, old_ptr;	/* 0: NULL */
	u64 size, align;
	bool hashed;
	bool cache;		/* of a kmem_cache */
	bool has_cpu;
	unsigned int cpu;
	const char *site;	/* NULL in the "a ID SIZE" format */
	const char *pool;	/* NULL unless the event is halffit's */
	u64 lost;		/* with LINE_LOST; 0 if the line gives no number */
};

/* @event points into @line, which is changed. */
enum line_kind parse_line(char *line, struct event *event);
/* Read decimal or hexadecimal digits, and step past them. */
bool parse_number(const char **text, unsigned int base, u64 *value);

#endif /* _HFSIM_PARSE_H */
