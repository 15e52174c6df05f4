// SPDX-License-Identifier: GPL-2.0-only
/*
 * ftrace, trace-cmd and perf each print their own columns before an event, and
 * a task's name can hold anything. So a line is read from "call_site=" outward.
 */
#include <ctype.h>

#include "parse.h"

#define SPACE		" \t"
#define LABEL		"call_site="
#define ZERO_SIZE_PTR	16	/* what kmalloc(0) returns */

enum family { KMALLOC, CACHE, OURS };

static const struct {
	const char *name;
	enum op_kind kind;
	enum family family;
} events[] = {
	{ "kmalloc", OP_ALLOC, KMALLOC },
	{ "kmalloc_node", OP_ALLOC, KMALLOC },
	{ "kfree", OP_FREE, KMALLOC },
	{ "kmem_cache_alloc", OP_ALLOC, CACHE },
	{ "kmem_cache_alloc_node", OP_ALLOC, CACHE },
	{ "kmem_cache_free", OP_FREE, CACHE },
	{ "hf_pool_alloc", OP_ALLOC, OURS },
	{ "hf_pool_free", OP_FREE, OURS },
	{ "hf_pool_realloc", OP_REALLOC, OURS },
};

static bool eat(const char **text, const char *word)
{
	if (strncmp(*text, word, strlen(word)))
		return false;
	*text += strlen(word);
	return true;
}

bool parse_number(const char **text, unsigned int base, u64 *value)
{
	const char *start = *text;

	for (*value = 0; base == 16 ? isxdigit((u8)**text) : isdigit((u8)**text); ++*text) {
		int digit = isdigit((u8)**text) ? **text - '0' : (**text | 0x20) - 'a' + 10;

		if (__builtin_mul_overflow(*value, base, value) ||
		    __builtin_add_overflow(*value, digit, value))
			return false;
	}
	return *text != start;
}

/* A number that is a whole word. */
static bool word(const char **text, unsigned int base, u64 *value)
{
	*text += strspn(*text, SPACE);
	return parse_number(text, base, value) && strchr(SPACE, **text);
}

/* ftrace's options/fields prints "0x1f4 (500)". */
static bool field(const char *fields, const char *name, u64 *value)
{
	const char *text = strstr(fields, name);

	if (!text)
		return false;
	text += strlen(name);
	return eat(&text, "0x") ? word(&text, 16, value) : word(&text, 10, value);
}

static enum line_kind pointer(const char *fields, const char *name, u64 *ptr, bool *hashed)
{
	const char *start, *text = strstr(fields, name);

	if (!text)
		return LINE_MALFORMED;
	text += strlen(name);
	text += strspn(text, SPACE);
	if (eat(&text, "(____ptrval____)") || eat(&text, "(ptrval)"))
		return LINE_PTRVAL;
	if (eat(&text, "(nil)") || eat(&text, "(null)"))
		return LINE_EVENT;

	eat(&text, "0x");
	start = text;
	if (!word(&text, 16, ptr))
		return LINE_MALFORMED;
	if (*ptr == ZERO_SIZE_PTR)
		*ptr = 0;
	*hashed |= *ptr && text - start == 16 && *ptr <= UINT32_MAX;
	return LINE_EVENT;
}

static bool power_of_two(u64 n)
{
	return n && !(n & (n - 1));
}

static enum line_kind parse_fields(char *start, char *label, bool ours, struct event *event)
{
	char *fields = strstr(label, event->kind == OP_REALLOC ? " old_ptr=" : " ptr=");
	char *pool = fields && ours ? strstr(fields, " pool=") : NULL;
	enum line_kind kind;

	if (!fields || (ours && !pool))
		return LINE_MALFORMED;
	if (pool) {
		*pool = '\0';
		event->pool = pool + strlen(" pool=");
	}

	kind = pointer(fields, " ptr=", &event->ptr, &event->hashed);
	if (!kind && event->kind == OP_REALLOC)
		kind = pointer(fields, " old_ptr=", &event->old_ptr, &event->hashed);
	if (kind)
		return kind;
	/* bytes_alloc follows, so a line cut inside bytes_req does not pass. */
	if (event->kind != OP_FREE &&
	    (!field(fields, " bytes_req=", &event->size) || !strstr(fields, " bytes_alloc=")))
		return LINE_MALFORMED;
	if (ours && event->kind == OP_ALLOC && event->ptr &&
	    (!field(fields, " align=", &event->align) || !power_of_two(event->align)))
		return LINE_MALFORMED;

	/* The site is all from @start to the fields, but for its label. */
	*fields = '\0';
	event->site = memmove(start + strlen(LABEL), start, label - start);
	return LINE_EVENT;
}

/* The event whose name and colon come before @site, or -1. */
static int event_before(const char *line, const char *site)
{
	const char *end = site, *name;
	size_t i;

	while (end > line && strchr(SPACE, end[-1]))
		end--;
	if (end == line || *--end != ':')
		return -1;
	for (name = end; name > line && !strchr(SPACE ":", name[-1]); name--)
		;
	for (i = 0; i < ARRAY_SIZE(events); i++)
		if (strlen(events[i].name) == (size_t)(end - name) &&
		    !memcmp(events[i].name, name, end - name))
			return i;
	return -1;
}

/*
 * The last word before @end that is a CPU: "[003]", or in the latency format
 * "3d.h1.". Only flags, a time and the event's name come after it.
 */
static void parse_cpu(const char *line, const char *end, struct event *event)
{
	const char *start, *text;
	unsigned int words;
	u64 cpu;

	for (words = 0; words < 7 && end > line; words++, end = start) {
		while (end > line && strchr(SPACE, end[-1]))
			end--;
		for (start = end; start > line && !strchr(SPACE, start[-1]); start--)
			;
		text = start + (*start == '[');
		if (!parse_number(&text, 10, &cpu) || cpu >= MAX_CPUS)
			continue;
		if (*start == '[' ? *text == ']' :
		    end - text >= 4 && strchr(".dDbX", text[0]) && !isdigit((u8)text[1])) {
			event->has_cpu = true;
			event->cpu = cpu;
			return;
		}
	}
}

/* "a ID SIZE [ALIGN]", "r ID SIZE" or "f ID" */
static enum line_kind parse_op(const char *text, struct event *event)
{
	char verb = tolower((u8)*text++);

	event->kind = verb == 'a' ? OP_ALLOC : verb == 'r' ? OP_REALLOC : OP_FREE;
	if (!word(&text, 10, &event->ptr) || !++event->ptr ||
	    (event->kind != OP_FREE && !word(&text, 10, &event->size)))
		return LINE_MALFORMED;
	event->old_ptr = event->ptr;
	text += strspn(text, SPACE);
	if (event->kind == OP_ALLOC && isdigit((u8)*text) &&
	    (!word(&text, 10, &event->align) || !power_of_two(event->align)))
		return LINE_MALFORMED;
	return strchr("#", text[strspn(text, SPACE)]) ? LINE_EVENT : LINE_MALFORMED;
}

static bool parse_loss(const char *line, u64 *lost)
{
	const char *text = strstr(line, "entries-written: ");
	u64 kept;

	/* ftrace's two headers, each with the events that it kept and those that it saw. */
	if (text)
		eat(&text, "entries-written: ");
	else if (!strncmp(line, "# latency: ", strlen("# latency: ")))
		text = strchrnul(line + 1, '#');
	if (text) {
		eat(&text, "#");
		if (!parse_number(&text, 10, &kept) || !eat(&text, "/") ||
		    !parse_number(&text, 10, lost) || *lost <= kept)
			return false;
		*lost -= kept;
		return true;
	}

	/* Without a header, this is all that shows of an overrun. */
	*lost = 0;
	if (*line == '#' && strstr(line, " buffer started #"))
		return true;
	if (strstr(line, "EVENTS DROPPED]"))		/* trace-cmd */
		text = strchr(line, '[');
	else if (strstr(line, "[LOST ") || strstr(line, "PERF_RECORD_LOST") ||
		 (strstr(line, "LOST ") && strstr(line, " events")))
		text = strstr(line, "LOST");		/* ftrace and perf */
	if (!text)
		return false;
	text += strcspn(text, "0123456789");
	if (!parse_number(&text, 10, lost))
		*lost = 0;
	return true;
}

enum line_kind parse_line(char *line, struct event *event)
{
	char *site;
	size_t i;
	int found;

	*event = (struct event){ .align = 1 };
	line += strspn(line, SPACE);

	for (site = line; *line != '#' && (site = strstr(site, LABEL)); site++) {
		char *start = site;

		/* trace-cmd's kmem plugin puts "(function+0x12) " first. */
		if (site - line > 2 && site[-2] == ')')
			start = memrchr(line, '(', site - line) ?: site;
		found = event_before(line, start);
		if (found >= 0) {
			event->kind = events[found].kind;
			event->cache = events[found].family == CACHE;
			parse_cpu(line, start, event);
			return parse_fields(start, site, events[found].family == OURS, event);
		}
	}

	/* A task can be called "a" too, but then a CPU and a time follow. */
	if (*line && strchr("afrAFR", *line) && strchr(SPACE, line[1]) && !strstr(line, ": "))
		return parse_op(line, event);
	if (parse_loss(line, &event->lost))
		return LINE_LOST;
	if (!*line || *line == '#')
		return LINE_BLANK;
	if (strstr(line, " call_site = ") || strstr(line, "{ cpu_id = "))
		return LINE_LTTNG;
	for (i = 0; i < ARRAY_SIZE(events); i++) {
		site = strstr(line, events[i].name);
		if (site && site[strlen(events[i].name)] == ':')
			return LINE_MALFORMED;
	}
	return LINE_OTHER;
}
