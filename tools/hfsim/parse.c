// SPDX-License-Identifier: GPL-2.0-only
/*
 * ftrace, trace-cmd and perf each print their own columns before an event, and
 * a task's name can hold anything. So a line is read from its first field
 * outward.
 */
#include <ctype.h>

#include "parse.h"

#define SPACE		" \t"
#define LABEL		"call_site="
#define ZERO_SIZE_PTR	16	/* what kmalloc(0) returns */
#define DMA_LABEL	"dma_pool="
#define RAW_FIELDS	"[FAILED TO PARSE] "
#define DIRECT_RECLAIM	0x400	/* __GFP_DIRECT_RECLAIM */
#define MICROSECOND	1000ULL
#define MILLISECOND	(1000 * MICROSECOND)
#define SECOND		(1000 * MILLISECOND)

static const struct {
	const char *name;
	enum op_kind kind;
	enum source source;
} events[] = {
	{ "kmalloc", OP_ALLOC, SOURCE_KMALLOC },
	{ "kmalloc_node", OP_ALLOC, SOURCE_KMALLOC },
	{ "kfree", OP_FREE, SOURCE_KMALLOC },
	{ "kmem_cache_alloc", OP_ALLOC, SOURCE_CACHE },
	{ "kmem_cache_alloc_node", OP_ALLOC, SOURCE_CACHE },
	{ "kmem_cache_free", OP_FREE, SOURCE_CACHE },
	{ "hf_pool_alloc", OP_ALLOC, SOURCE_HALFFIT },
	{ "hf_pool_free", OP_FREE, SOURCE_HALFFIT },
	{ "hf_pool_realloc", OP_REALLOC, SOURCE_HALFFIT },
	/* The probes of docs/sizing.md. */
	{ "dma_pool_create", OP_ALLOC, SOURCE_DMA_POOL },
	{ "dma_pool_alloc", OP_ALLOC, SOURCE_DMA_POOL },
	{ "dma_pool_free", OP_FREE, SOURCE_DMA_POOL },
};

/* The names, as the kernel prints them, that include __GFP_DIRECT_RECLAIM. */
static const char *const sleeping_flags[] = {
	"GFP_KERNEL", "GFP_KERNEL_ACCOUNT", "GFP_NOFS", "GFP_NOIO", "GFP_USER", "GFP_HIGHUSER",
	"GFP_HIGHUSER_MOVABLE", "GFP_TRANSHUGE", "__GFP_RECLAIM", "__GFP_DIRECT_RECLAIM",
};

char *trim(char *text)
{
	size_t length = strlen(text);

	while (length && strchr(SPACE, text[length - 1]))
		text[--length] = '\0';
	return text;
}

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

static enum line_kind malformed(struct event *event, const char *field)
{
	event->bad_field = field + strspn(field, SPACE);
	return LINE_MALFORMED;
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

static enum line_kind pointer(const char *fields, const char *name, u64 *ptr, struct event *event)
{
	const char *start, *text = strstr(fields, name);

	if (!text)
		return malformed(event, name);
	text += strlen(name);
	text += strspn(text, SPACE);
	if (eat(&text, "(____ptrval____)") || eat(&text, "(ptrval)"))
		return LINE_PTRVAL;
	if (eat(&text, "(nil)") || eat(&text, "(null)"))
		return LINE_EVENT;

	eat(&text, "0x");
	start = text;
	if (!word(&text, 16, ptr))
		return malformed(event, name);
	if (*ptr == ZERO_SIZE_PTR)
		*ptr = 0;
	event->hashed |= *ptr && text - start == 16 && *ptr <= UINT32_MAX;
	return LINE_EVENT;
}

static bool power_of_two(u64 n)
{
	return n && !(n & (n - 1));
}

static bool is_word(const char *text, size_t length, const char *word)
{
	return strlen(word) == length && !memcmp(text, word, length);
}

/* Names and numbers, with "|" between them. */
static enum gfp parse_gfp(const char *fields)
{
	const char *text = strstr(fields, " gfp_flags=");
	size_t i, length;
	u64 bits;

	if (!text)
		return GFP_UNKNOWN;
	text += strlen(" gfp_flags=");
	do {
		const char *number = text;

		length = strcspn(text, "|" SPACE);
		if (!length)
			return GFP_UNKNOWN;
		if (parse_number(&number, eat(&number, "0x") ? 16 : 10, &bits) &&
		    bits & DIRECT_RECLAIM)
			return GFP_MAY_SLEEP;
		for (i = 0; i < ARRAY_SIZE(sleeping_flags); i++)
			if (is_word(text, length, sleeping_flags[i]))
				return GFP_MAY_SLEEP;
		text += length;
	} while (eat(&text, "|"));
	return GFP_CANNOT_SLEEP;
}

/* What dma_pool_create() was given. The name comes last, in quotes or not. */
static enum line_kind parse_dma_pool(char *fields, struct event *event)
{
	char *name = strstr(fields, " name=");
	u64 boundary;

	if (!name)
		return malformed(event, "name=");
	*name = '\0';
	name += strlen(" name=");
	name += *name == '"';
	*strchrnul(name, '"') = '\0';
	event->pool = trim(name);
	if (!field(fields, " size=", &event->size) || event->size > UINT32_MAX)
		return malformed(event, "size=");
	if (!field(fields, " align=", &event->align) || !power_of_two(event->align ?: 1))
		return malformed(event, "align=");
	if (!field(fields, " boundary=", &boundary))
		return malformed(event, "boundary=");
	/* A block aligned to its size, rounded up to a power of two, crosses no boundary. */
	if (boundary && event->size > 1)
		event->align = max(event->align, 2UL << __fls(event->size - 1));
	event->align = event->align ?: 1;
	return LINE_DMA_POOL;
}

/* A probe's line has "(caller <- function)" from @start to @label. */
static enum line_kind parse_probe(char *start, char *label, bool create, struct event *event)
{
	enum line_kind kind = pointer(label, DMA_LABEL, &event->dma_pool, event);

	if (kind)
		return kind;
	if (create)
		return parse_dma_pool(label, event);
	event->gfp = parse_gfp(label);
	kind = pointer(label, " ptr=", &event->ptr, event);
	*label = '\0';
	event->site = trim(start);
	return kind;
}

static enum line_kind parse_fields(char *start, char *label, struct event *event)
{
	bool ours = event->source == SOURCE_HALFFIT;
	char *fields = strstr(label, event->kind == OP_REALLOC ? " old_ptr=" : " ptr=");
	char *pool = fields && ours ? strstr(fields, " pool=") : NULL;
	enum line_kind kind;

	if (!fields)
		return malformed(event, event->kind == OP_REALLOC ? "old_ptr=" : "ptr=");
	if (ours && !pool)
		return malformed(event, "pool=");
	if (pool) {
		*pool = '\0';
		event->pool = pool + strlen(" pool=");
	}

	kind = pointer(fields, " ptr=", &event->ptr, event);
	if (!kind && event->kind == OP_REALLOC)
		kind = pointer(fields, " old_ptr=", &event->old_ptr, event);
	if (kind)
		return kind;
	if (event->kind != OP_FREE && !field(fields, " bytes_req=", &event->size))
		return malformed(event, "bytes_req=");
	/* bytes_alloc comes next, so a line that is cut inside bytes_req does not pass. */
	if (event->kind != OP_FREE && !strstr(fields, " bytes_alloc="))
		return malformed(event, "bytes_alloc=");
	if (ours && event->kind == OP_ALLOC && event->ptr &&
	    (!field(fields, " align=", &event->align) || !power_of_two(event->align)))
		return malformed(event, "align=");
	event->gfp = parse_gfp(fields);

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
		if (is_word(name, end - name, events[i].name))
			return i;
	return -1;
}

/*
 * The column of flags, such as "d.h1.". Its first character tells whether interrupts are off, or
 * is "X" if the kernel cannot tell. Some kernels have more characters before the "h".
 */
static void parse_irq_flags(const char *flags, struct event *event)
{
	size_t length = strcspn(flags, SPACE);

	if (length < 4 || !strchr(".dDb", flags[0]) || isdigit((u8)flags[1]))
		return;
	event->has_irq_flags = true;
	event->irqs_off = flags[0] == 'd' || flags[0] == 'D';
	event->in_hardirq = strcspn(flags, "hHzZ") < length;
}

/* The start of the last word before *@end, which is moved to the end of that word. */
static const char *word_before(const char *line, const char **end)
{
	const char *start;

	while (*end > line && strchr(SPACE, (*end)[-1]))
		--*end;
	for (start = *end; start > line && !strchr(SPACE, start[-1]); start--)
		;
	return start;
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
		start = word_before(line, &end);
		text = start + (*start == '[');
		if (!parse_number(&text, 10, &cpu) || cpu >= MAX_CPUS)
			continue;
		if (*start == '[' ? *text == ']' :
		    end - text >= 4 && strchr(".dDbX", text[0]) && !isdigit((u8)text[1])) {
			event->has_cpu = true;
			event->cpu = cpu;
			text += *text == ']';
			parse_irq_flags(text + strspn(text, SPACE), event);
			return;
		}
	}
}

/*
 * A timestamp is "12.345678:" in seconds, "10us" or "1.234ms" in the latency formats, and
 * "12.345678 |" or "10 us |" in function_graph. A clock that does not count nanoseconds, such as
 * x86-tsc or counter, prints a whole number without a unit. Returns whether @text is any of these.
 */
static bool parse_timestamp(const char *text, struct event *event)
{
	const char *fraction = NULL;
	u64 whole, unit, time;

	if (!parse_number(&text, 10, &whole))
		return false;
	if (text[0] == '.' && isdigit((u8)text[1])) {
		fraction = ++text;
		text += strspn(text, "0123456789");
	}
	if (eat(&text, "us") || eat(&text, " us |"))
		unit = MICROSECOND;
	else if (eat(&text, "ms"))
		unit = MILLISECOND;
	else if (eat(&text, ":") || eat(&text, " |"))
		unit = fraction ? SECOND : 0;
	else
		return false;

	event->has_ticks = !unit || whole > INT64_MAX / unit;
	if (event->has_ticks)
		return true;
	for (time = whole * unit; fraction && isdigit((u8)*fraction); fraction++) {
		unit /= 10;
		time += (*fraction - '0') * unit;
	}
	event->time = time + 1;
	return true;
}

/*
 * function_graph puts the timestamp first. Elsewhere it is the last word before the event's name,
 * or the last but one, as with "trace-cmd report --ts-diff". The event's name ends at @end.
 */
static void parse_time(const char *line, const char *end, struct event *event)
{
	const char *name = word_before(line, &end);
	unsigned int words;

	if (name - line >= 3 && !strncmp(name - 3, "/* ", 3)) {
		parse_timestamp(line, event);
		return;
	}
	for (end = name, words = 0; words < 2; words++) {
		end = word_before(line, &end);
		if (parse_timestamp(end, event))
			return;
	}
}

/* "a ID SIZE [ALIGN]", "r ID SIZE" or "f ID" */
static enum line_kind parse_op(const char *text, struct event *event)
{
	char verb = tolower((u8)*text++);

	event->kind = verb == 'a' ? OP_ALLOC : verb == 'r' ? OP_REALLOC : OP_FREE;
	if (!word(&text, 10, &event->ptr) || !++event->ptr)
		return malformed(event, "ID");
	if (event->kind != OP_FREE && !word(&text, 10, &event->size))
		return malformed(event, "SIZE");
	event->old_ptr = event->ptr;
	text += strspn(text, SPACE);
	if (event->kind == OP_ALLOC && isdigit((u8)*text) &&
	    (!word(&text, 10, &event->align) || !power_of_two(event->align)))
		return malformed(event, "ALIGN");
	if (!strchr("#", text[strspn(text, SPACE)]))
		return malformed(event, event->kind == OP_ALLOC ? "ALIGN" :
					event->kind == OP_REALLOC ? "SIZE" : "ID");
	return LINE_EVENT;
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

/* Find an event whose first field has this @label. Gives LINE_OTHER if there is none. */
static enum line_kind parse_event(char *line, const char *label, struct event *event)
{
	bool probe = !strcmp(label, DMA_LABEL);
	char *first, *start;
	int found;

	for (first = line; *line != '#' && (first = strstr(first, label)); first++) {
		/* Probes, and trace-cmd's kmem plugin, put "(function+0x12) " before it. */
		start = first;
		if (first - line > 2 && first[-2] == ')')
			start = memrchr(line, '(', first - line) ?: first;
		found = event_before(line, start);
		if (found < 0)
			continue;
		if (events[found].source == SOURCE_DMA_POOL ? !probe || start == first : probe)
			continue;
		event->kind = events[found].kind;
		event->source = events[found].source;
		parse_cpu(line, start, event);
		parse_time(line, start, event);
		if (!probe)
			return parse_fields(start, first, event);
		return parse_probe(start, first, strstr(events[found].name, "create"), event);
	}
	return LINE_OTHER;
}

/* Remove what the tools put around an event's fields. */
static void unwrap(char *line)
{
	char *mark = strstr(line, RAW_FIELDS LABEL);
	size_t length = strlen(line);

	/* The function_graph tracer prints an event as a C comment. */
	if (length > 3 && !strcmp(line + length - 3, " */") && strstr(line, " /* "))
		line[length - 3] = '\0';
	/* trace-cmd and perf print the raw fields if they do not understand an event's format. */
	if (mark)
		memmove(mark, mark + strlen(RAW_FIELDS), strlen(mark + strlen(RAW_FIELDS)) + 1);
}

/* hf_pool_grow and hf_pool_shrink are no requests, whatever the pool's name looks like. */
static bool is_region_event(const char *line)
{
	return (strstr(line, "hf_pool_grow:") || strstr(line, "hf_pool_shrink:")) &&
	       strstr(line, " region_bytes=");
}

/* A line that gave no event, but may have the name of one. */
static enum line_kind classify(const char *line, struct event *event)
{
	const char *after;
	size_t i;

	if (strstr(line, " call_site = ") || strstr(line, "{ cpu_id = "))
		return LINE_LTTNG;
	if (strstr(line, "(call_site: "))
		return LINE_PERF_TRACE;
	for (i = 0; i < ARRAY_SIZE(events); i++) {
		after = strstr(line, events[i].name);
		if (after && after[strlen(events[i].name)] == ':')
			return malformed(event,
					 events[i].source == SOURCE_DMA_POOL ? DMA_LABEL : LABEL);
	}
	return LINE_OTHER;
}

enum line_kind parse_line(char *line, struct event *event)
{
	enum line_kind kind;

	*event = (struct event){ .align = 1 };
	line = trim(line + strspn(line, SPACE));
	unwrap(line);
	kind = parse_event(line, LABEL, event);
	if (kind == LINE_OTHER)
		kind = parse_event(line, DMA_LABEL, event);
	if (kind != LINE_OTHER || is_region_event(line))
		return kind;

	/* A task can be called "a" too, but then a CPU and a time follow. */
	if (*line && strchr("afrAFR", *line) && strchr(SPACE, line[1]) && !strstr(line, ": "))
		return parse_op(line, event);
	if (parse_loss(line, &event->lost))
		return LINE_LOST;
	if (!*line || *line == '#')
		return LINE_BLANK;
	return classify(line, event);
}
