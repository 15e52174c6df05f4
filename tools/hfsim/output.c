// SPDX-License-Identifier: GPL-2.0-only
#include <stdio.h>

#include "output.h"

static bool json, in_table;
static unsigned int nr_values, nr_rows;
static char header[512], row[2048];

void out_begin(bool as_json)
{
	json = as_json;
	if (json)
		putchar('{');
}

void out_table(const char *key)
{
	if (json)
		printf("%s\"%s\": [", in_table ? "\n], " : nr_values ? ", " : "", key);
	else if (nr_values || in_table)
		putchar('\n');
	in_table = true;
	nr_rows = 0;
	nr_values = 0;
}

static void append(char *line, size_t size, int width, const char *text)
{
	size_t length = strlen(line);

	snprintf(line + length, size - length, "%s%*s", length ? " " : "", width, text);
}

static void put_quoted(const char *text)
{
	putchar('"');
	for (; *text; text++)
		printf(*text < ' ' ? "\\u%04x" : strchr("\"\\", *text) ? "\\%c" : "%c", *text);
	putchar('"');
}

enum style { NUMBER, WORD, TEXT };

static void out(const char *key, const char *value, enum style style)
{
	int width = style == NUMBER ? (int)max(strlen(key), 9) : style == WORD ? -18 : 0;

	if (json) {
		const char *start = !in_table ? "" : nr_rows ? ",\n  {" : "\n  {";

		printf("%s\"%s\": ", nr_values ? ", " : start, key);
		if (style == NUMBER)
			fputs(value, stdout);
		else
			put_quoted(value);
	} else if (in_table) {
		append(header, sizeof(header), width, key);
		append(row, sizeof(row), width, value);
	} else {
		printf("%-20s %s\n", key, value);
	}
	nr_values++;
}

void out_end_row(void)
{
	if (!json && !nr_rows)
		puts(header);
	fputs(json ? "}" : row, stdout);
	if (!json)
		putchar('\n');
	fflush(stdout);
	*header = '\0';
	*row = '\0';
	nr_values = 0;
	nr_rows++;
}

void out_end(void)
{
	if (json)
		puts(in_table ? "\n]}" : "}");
}

void out_count(const char *key, u64 value)
{
	char text[24];

	snprintf(text, sizeof(text), "%llu", value);
	out(key, text, NUMBER);
}

void out_size(const char *key, u64 value)
{
	if (value)
		out_count(key, value);
	else
		out(key, json ? "null" : "none", NUMBER);
}

void out_unknown(const char *key)
{
	if (json)
		out(key, "null", NUMBER);
}

void out_real(const char *key, int decimals, double value)
{
	char text[64];

	snprintf(text, sizeof(text), "%.*f", decimals, value);
	out(key, text, NUMBER);
}

void out_word(const char *key, const char *word)
{
	out(key, word, WORD);
}

void out_text(const char *key, const char *text)
{
	out(key, text, TEXT);
}

void out_flag(const char *key, bool value)
{
	out(key, json ? (value ? "true" : "false") : (value ? "yes" : "no"), NUMBER);
}

struct bytes_text readable_bytes(u64 bytes)
{
	struct bytes_text result;

	if (bytes < 10 << 10)
		snprintf(result.text, sizeof(result.text), "%llu bytes", bytes);
	else if (bytes < 1 << 20)
		snprintf(result.text, sizeof(result.text), "%.0f KiB", bytes / 1024.0);
	else
		snprintf(result.text, sizeof(result.text), "%.*f MiB", !!(bytes % (1 << 20)),
			 bytes / 1048576.0);
	return result;
}
