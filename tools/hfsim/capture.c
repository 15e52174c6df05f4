// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <stdlib.h>

#include "capture.h"
#include "halffit_heap.h"
#include "parse.h"

#define MAX_LINE	65536
#define PROGRESS_LINES	2000000
#define FILTERED	UINT32_MAX	/* in the map, where others have slot + 1 */
#define UTF8_BOM	"\xef\xbb\xbf"

#define PTRVAL_HELP \
	"the kernel hid pointers as (____ptrval____); capture again after " \
	"\"echo 0 > options/hash-ptr\" in tracefs"

const struct skip_reason skip_reasons[NR_SKIPS] = {
	[SKIP_OTHER] = { "other", "not an allocation event" },
	[SKIP_FILTERED] = { "filtered", "left out by --site or --pool" },
	[SKIP_NULL_FREE] = { "null_free", "a free of NULL" },
	[SKIP_UNKNOWN_FREE] = { "unknown_free", "a free of a block that is not in the capture" },
	[SKIP_EMPTY] = { "size_zero", "a request for 0 bytes" },
	[SKIP_FAILED] = { "failed", "a request that failed, so the real need is higher" },
	[SKIP_PTRVAL] = { "ptrval", PTRVAL_HELP },
	[SKIP_MALFORMED] = { "malformed", "an event with a missing or unreadable field" },
	[SKIP_CUT_OFF] = { "cut_off", "the last line is cut off" },
};

static void count(struct capture *capture, struct tally *tally)
{
	if (!tally->count++)
		tally->first_line = capture->lines;
}

static void skip(struct capture *capture, enum skip why)
{
	count(capture, &capture->skipped[why]);
}

static void forget(struct capture *capture, u64 ptr, u32 entry)
{
	if (entry != FILTERED)
		trace_free(&capture->trace, entry - 1);
	map_delete(&capture->blocks, ptr);
}

/* An address that comes back while it is live was freed out of our sight. */
static void vacate(struct capture *capture, u64 ptr)
{
	u32 entry = map_get(&capture->blocks, ptr);

	if (entry && entry != FILTERED)
		count(capture, &capture->allocated_twice);
	if (entry)
		forget(capture, ptr, entry);
}

static bool site_wanted(const struct capture *capture, const struct event *event)
{
	return !capture->site || (event->site && strstr(event->site, capture->site));
}

static void on_alloc(struct capture *capture, const struct event *event)
{
	u32 entry = FILTERED;

	if (event->ptr)
		vacate(capture, event->ptr);
	if (!site_wanted(capture, event))
		skip(capture, SKIP_FILTERED);
	else if (!event->size)
		skip(capture, SKIP_EMPTY);
	else if (!event->ptr)
		skip(capture, SKIP_FAILED);
	else
		entry = trace_alloc(&capture->trace, event->size, event->align) + 1;
	if (event->ptr)
		map_put(&capture->blocks, event->ptr, entry);
}

static void on_free(struct capture *capture, const struct event *event)
{
	u32 entry = map_get(&capture->blocks, event->ptr);

	if (!entry)
		skip(capture, event->ptr ? SKIP_UNKNOWN_FREE : SKIP_NULL_FREE);
	else if (entry == FILTERED)
		skip(capture, capture->site ? SKIP_FILTERED : SKIP_EMPTY);
	if (entry)
		forget(capture, event->ptr, entry);
}

static void on_realloc(struct capture *capture, const struct event *event)
{
	u32 entry = map_get(&capture->blocks, event->old_ptr);

	if (entry && event->ptr)
		map_delete(&capture->blocks, event->old_ptr);
	if (!entry || entry == FILTERED) {
		on_alloc(capture, event);
	} else if (!event->ptr) {
		skip(capture, SKIP_FAILED);
	} else if (!event->size) {
		trace_free(&capture->trace, entry - 1);
	} else {
		vacate(capture, event->ptr);
		trace_realloc(&capture->trace, entry - 1, event->size);
		map_put(&capture->blocks, event->ptr, entry);
	}
}

static void on_event(struct capture *capture, const struct event *event)
{
	const char *pool = event->pool ?: "";

	if (capture->pool && strcmp(capture->pool, pool)) {
		skip(capture, SKIP_FILTERED);
		return;
	}
	if (event->kind != OP_FREE && site_wanted(capture, event)) {
		if (event->ptr && max(event->size, event->align) > HF_MAX_REGION) {
			capture->too_large_line = capture->lines;
			return;
		}
		if (!capture->first_pool)
			capture->first_pool = memcpy(zalloc(strlen(pool) + 1), pool, strlen(pool));
		capture->mixed |= !!strcmp(capture->first_pool, pool);
	}
	capture->hashed |= event->hashed;

	if (event->kind == OP_ALLOC)
		on_alloc(capture, event);
	else if (event->kind == OP_REALLOC)
		on_realloc(capture, event);
	else
		on_free(capture, event);
}

static void on_line(struct capture *capture, char *line, bool whole, bool last)
{
	enum line_kind kind = LINE_MALFORMED;
	struct event event;

	if (!strncmp(line, UTF8_BOM, strlen(UTF8_BOM)))
		line += strlen(UTF8_BOM);
	if (whole)
		kind = parse_line(line, &event);

	if (kind == LINE_EVENT) {
		capture->open_ended = last;
		on_event(capture, &event);
	} else if (kind == LINE_LOST) {
		count(capture, &capture->losses);
		capture->lost_events += event.lost;
	} else if (kind == LINE_PTRVAL) {
		skip(capture, SKIP_PTRVAL);
	} else if (kind != LINE_BLANK) {
		skip(capture, last ? SKIP_CUT_OFF :
			      kind == LINE_OTHER ? SKIP_OTHER : SKIP_MALFORMED);
	}
}

/* Files that are a capture, but not as text that we read. */
static const char *wrong_form(const char *start)
{
	static const char *const forms[][2] = {
		{ "\x1f\x8b", "this is compressed; pipe it through zcat" },
		{ "\xfd\x37zXZ", "this is compressed; pipe it through xzcat" },
		{ "\x28\xb5\x2f\xfd", "this is compressed; pipe it through zstdcat" },
		{ "\x17\x08\x44tracing", "this is a trace.dat; pipe in \"trace-cmd report\"" },
		{ "PERFILE2", "this is a perf.data; pipe in \"perf script\"" },
	};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(forms); i++)
		if (!strncmp(start, forms[i][0], strlen(forms[i][0])))
			return forms[i][1];
	return NULL;
}

struct source {
	FILE *file;
	enum { BYTES, UTF16_LE, UTF16_BE } encoding;
	bool after_cr;
};

/* Everything that we read is ASCII, so other UTF-16 characters become "?". */
static int next_char(struct source *source)
{
	int first = getc_unlocked(source->file), second, c;

	if (source->encoding == BYTES)
		return first;
	second = getc_unlocked(source->file);
	if (second == EOF)
		return EOF;
	c = source->encoding == UTF16_LE ? first | second << 8 : first << 8 | second;
	return c < 0x80 ? c : '?';
}

/* No other text starts with either byte of UTF-16's mark. */
static struct source open_source(FILE *file)
{
	int first = getc(file);

	if (first != 0xff && first != 0xfe) {
		ungetc(first, file);
		return (struct source){ file, BYTES, false };
	}
	return (struct source){ file, getc(file) == 0xfe ? UTF16_LE : UTF16_BE, false };
}

/* A line ends in LF, CRLF or CR. Returns the character that ended it. */
static int read_line(struct source *source, char *line, bool *whole)
{
	int c = next_char(source);
	size_t length = 0;

	if (c == '\n' && source->after_cr)
		c = next_char(source);
	for (*whole = true; c != EOF && c != '\n' && c != '\r'; c = next_char(source)) {
		if (c && length < MAX_LINE - 1)
			line[length++] = c;
		else
			*whole = false;
	}
	line[length] = '\0';
	source->after_cr = c == '\r';
	return c;
}

static const char *why_empty(const struct capture *capture)
{
	if (capture->skipped[SKIP_PTRVAL].count)
		return PTRVAL_HELP;
	if (capture->skipped[SKIP_FILTERED].count)
		return "no allocation matches --site or --pool";
	return "no allocation found: expected kmalloc or hf_pool_alloc events, or \"a ID SIZE\"";
}

const char *capture_read(struct capture *capture, FILE *file)
{
	struct source source = open_source(file);
	static char line[MAX_LINE];
	bool whole, last;

	do {
		last = read_line(&source, line, &whole) == EOF;
		if (last && !*line)
			break;
		if (!capture->lines++ && wrong_form(line))
			return wrong_form(line);
		on_line(capture, line, whole, last);
		if (capture->too_large_line) {
			sprintf(line, "line %llu asks for more than the largest pool, %luG",
				capture->too_large_line, HF_MAX_REGION >> 30);
			return line;
		}
		if (!(capture->lines % PROGRESS_LINES))
			note("read %llu million lines", capture->lines / 1000000);
	} while (!last);

	if (ferror(file))
		return strerror(errno);
	return capture->trace.nr_ops ? NULL : why_empty(capture);
}

void capture_explain(const struct capture *capture)
{
	const struct tally *twice = &capture->allocated_twice;
	enum skip why;

	for (why = 0; why < NR_SKIPS; why++) {
		const struct tally *tally = &capture->skipped[why];

		if (tally->count)
			note("skipped %llu line%s, from line %llu: %s", tally->count,
			     tally->count == 1 ? "" : "s", tally->first_line,
			     skip_reasons[why].why);
	}
	if (twice->count)
		note("%llu times an address was allocated twice, from line %llu: %s", twice->count,
		     twice->first_line, "the earlier block counts as freed there");
	if (capture->losses.count)
		note("warning: the capture lost %llu or more events (line %llu): %s",
		     max(capture->lost_events, 1), capture->losses.first_line,
		     "the sizes may be wrong, so raise buffer_size_kb and capture again");
	if (capture->hashed)
		note("pointers are hashed to 32 bits, so two blocks may pass for one: %s",
		     "\"echo 0 > options/hash-ptr\" avoids that");
	if (capture->mixed)
		note("warning: several pools, or a pool and kmalloc, count as one: see --pool");
	if (capture->open_ended)
		note("the last line has no newline: it was used, but may be cut off");
}

void capture_destroy(struct capture *capture)
{
	trace_destroy(&capture->trace);
	free(capture->blocks.entries);
	free(capture->first_pool);
}
