/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Results as text or as one JSON object. Keys and words are the program's own;
 * what comes from a user goes through printable() and out_text().
 */
#ifndef _HFSIM_OUTPUT_H
#define _HFSIM_OUTPUT_H

#include "util.h"

void out_begin(bool json);
void out_end(void);

/* Values go in rows once out_table() is called; before that each has a line. */
void out_table(const char *key);
void out_end_row(void);

void out_count(const char *key, u64 value);
/* Prints 0 as "none", or as null. */
void out_size(const char *key, u64 value);
/* For a value that the input does not have: null in JSON, and nothing in text. */
void out_unknown(const char *key);
void out_real(const char *key, int decimals, double value);
void out_word(const char *key, const char *word);
/* ASCII of any length. In a table, it must be the last value of its row. */
void out_text(const char *key, const char *text);
void out_flag(const char *key, bool value);

struct bytes_text {
	char text[32];
};

/* A size for a sentence, such as "13 KiB". */
struct bytes_text readable_bytes(u64 bytes);

#endif /* _HFSIM_OUTPUT_H */
