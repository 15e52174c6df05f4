/* SPDX-License-Identifier: GPL-2.0-only */
/* A user's file as lines of text. */
#ifndef _HFSIM_INPUT_H
#define _HFSIM_INPUT_H

#include <stdio.h>

#include "util.h"

#define MAX_LINE	65536
#define NOT_READ	", which hfsim does not read: capture with ftrace, trace-cmd or perf"

struct input {
	FILE *file;
	enum { BYTES, UTF16_LE, UTF16_BE } encoding;
	bool after_cr;
};

struct input open_input(FILE *file);
/* Returns the character that ended the line. It is not @whole with a NUL, or if too long. */
int read_line(struct input *input, char line[MAX_LINE], bool *whole);
/* What a file is, if its first line shows that it is a capture that we do not read. */
const char *wrong_form(const char *start);

#endif /* _HFSIM_INPUT_H */
