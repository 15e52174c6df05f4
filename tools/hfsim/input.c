// SPDX-License-Identifier: GPL-2.0-only
#include "input.h"

#define CTF	"this is CTF, as from LTTng" NOT_READ
#define JSON	"this is JSON, as from Perfetto or \"perf data convert\"" NOT_READ

const char *wrong_form(const char *start)
{
	static const char *const forms[][2] = {
		{ "\x1f\x8b", "this is compressed; pipe it through zcat" },
		{ "\xfd\x37zXZ", "this is compressed; pipe it through xzcat" },
		{ "\x28\xb5\x2f\xfd", "this is compressed; pipe it through zstdcat" },
		{ "\x17\x08\x44tracing", "this is a trace.dat; pipe in \"trace-cmd report\"" },
		{ "PERFILE2", "this is a perf.data; pipe in \"perf script\"" },
		{ "\xc1\x1f\xfc\xc1", CTF },
		{ "\x57\x1d\xd1\x75", CTF },
		{ "/* CTF ", CTF },
		{ "{", JSON },
		{ "[{", JSON },
	};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(forms); i++)
		if (!strncmp(start, forms[i][0], strlen(forms[i][0])))
			return forms[i][1];
	return NULL;
}

/* Everything that we read is ASCII, so other UTF-16 characters become "?". */
static int next_char(struct input *input)
{
	int first = getc_unlocked(input->file), second, c;

	if (input->encoding == BYTES)
		return first;
	second = getc_unlocked(input->file);
	if (second == EOF)
		return EOF;
	c = input->encoding == UTF16_LE ? first | second << 8 : first << 8 | second;
	return c < 0x80 ? c : '?';
}

/* No other text starts with either byte of UTF-16's mark. */
struct input open_input(FILE *file)
{
	int first = getc(file);

	if (first != 0xff && first != 0xfe) {
		ungetc(first, file);
		return (struct input){ file, BYTES, false };
	}
	return (struct input){ file, getc(file) == 0xfe ? UTF16_LE : UTF16_BE, false };
}

/* A line ends in LF, CRLF or CR. */
int read_line(struct input *input, char line[MAX_LINE], bool *whole)
{
	int c = next_char(input);
	size_t length = 0;

	if (c == '\n' && input->after_cr)
		c = next_char(input);
	for (*whole = true; c != EOF && c != '\n' && c != '\r'; c = next_char(input)) {
		if (c && length < MAX_LINE - 1)
			line[length++] = c;
		else
			*whole = false;
	}
	line[length] = '\0';
	input->after_cr = c == '\r';
	return c;
}
