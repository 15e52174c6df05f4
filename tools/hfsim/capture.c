// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <stdlib.h>

#include "capture.h"
#include "heap/heap.h"
#include "input.h"

#define PROGRESS_LINES	2000000
#define LARGE_KMALLOC	8192		/* the page allocator serves larger requests */
#define EMPTY		UINT32_MAX	/* in the map, where other blocks have slot + 1 */
#define UTF8_BOM	"\xef\xbb\xbf"

#define PTRVAL_HELP \
	"the kernel hid pointers as (____ptrval____); capture again after " \
	"\"echo 0 > options/hash-ptr\" in tracefs"
#define UNLOADED_HELP \
	"the capture has bare addresses and no module names, which happens when it is read " \
	"after rmmod: read the trace while the driver is still loaded"
#define NO_MODULES_HELP \
	"the capture has no module names, which perf and trace-cmd do not print: give " \
	"--site the start of your functions' names (see \"hfsim sites\"), or use ftrace"
#define PERF_TRACE_HELP \
	"which leaves out fields: use \"perf record\" and \"perf script\""
#define EXPECTED_HELP \
	"expected the slab's, dma_pool's or halffit's events as text, or \"a ID SIZE\" lines"
#define UNKNOWN_POOL_HELP \
	"a block of a dma_pool that was created before the capture, so its size is " \
	"unknown: start the capture before the driver is loaded"

const struct skip_reason skip_reasons[NR_SKIPS] = {
	[SKIP_OTHER] = { "other", "not an allocation event" },
	[SKIP_FILTERED] = { "filtered", "left out by --site, --pool or --atomic" },
	[SKIP_NULL_FREE] = { "null_free", "a free of NULL" },
	[SKIP_UNKNOWN_FREE] = { "unknown_free", "a free of a block that is not in the capture" },
	[SKIP_EMPTY] = { "size_zero", "a request for 0 bytes" },
	[SKIP_FAILED] = { "failed", "a request that failed, so the driver needs more" },
	[SKIP_PTRVAL] = { "ptrval", PTRVAL_HELP },
	[SKIP_MALFORMED] = { "malformed", "an event with a missing or unreadable field" },
	[SKIP_CUT_OFF] = { "cut_off", "the last line is cut off" },
	[SKIP_TWIN] = { "twin", "a second event for the same call" },
	[SKIP_UNKNOWN_POOL] = { "unknown_pool", UNKNOWN_POOL_HELP },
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

static struct op *birth(const struct capture *capture, u32 entry)
{
	return trace_birth(&capture->trace, entry - 1);
}

static bool wanted(const struct capture *capture, u32 entry)
{
	return entry != EMPTY && capture->sites.site[birth(capture, entry)->site].wanted;
}

static void forget(struct capture *capture, u64 key, u32 entry)
{
	if (entry != EMPTY)
		trace_free(&capture->trace, entry - 1);
	map_delete(&capture->blocks, key);
}

/* A pool's block can have the address of the kmalloc() block that is its region. */
static u64 key_of(const struct event *event, u64 ptr)
{
	return event->pool ? ptr ^ hash_text(event->pool) : ptr;
}

/*
 * Where kmalloc() and kfree() go through a cache's traced functions, one call
 * gives two events, with no other on that CPU in between. So does a large
 * kmalloc() on Linux 5.10, first with a site inside the allocator.
 */
static bool is_twin(const struct capture *capture, const struct event *event, u32 site)
{
	const struct last_event *last = &capture->last[event->cpu];

	return !event->pool && event->ptr && last->ptr == event->ptr && last->kind == event->kind &&
	       (last->source != event->source ||
		(event->size > LARGE_KMALLOC && last->size == event->size && last->site != site));
}

/* An address that comes back while it is live was freed without an event. */
static void vacate(struct capture *capture, const struct event *event, u32 site)
{
	u64 key = key_of(event, event->ptr);
	u32 entry = map_get(&capture->blocks, key);

	if (!entry)
		return;
	if (entry != EMPTY && is_twin(capture, event, site)) {
		/* The second event is the outer call's, with the driver's own site and size. */
		if (wanted(capture, entry))
			skip(capture, SKIP_TWIN);
		birth(capture, entry)->site = 0;
	} else if (wanted(capture, entry)) {
		count(capture, &capture->allocated_twice);
	}
	forget(capture, key, entry);
}

static u32 site_of(struct capture *capture, const struct event *event)
{
	bool added, eligible = (!capture->pool || !strcmp(capture->pool, event->pool ?: "")) &&
			       (!capture->atomic || event->gfp == GFP_CANNOT_SLEEP);
	u32 n = sites_find(&capture->sites, event->site ?: "", eligible, &added);
	struct site *site = &capture->sites.site[n];
	unsigned int i;

	if (!added || !eligible)
		return n;
	site->wanted = !capture->nr_filters;
	for (i = 0; i < capture->nr_filters; i++) {
		if (event->site && strstr(event->site, capture->filters[i].text)) {
			capture->filters[i].matched = true;
			site->wanted = true;
		}
	}
	return n;
}

static void on_alloc(struct capture *capture, const struct event *event, u32 site)
{
	u32 entry = EMPTY;

	if (event->ptr)
		vacate(capture, event, site);
	if (!capture->sites.site[site].wanted)
		skip(capture, SKIP_FILTERED);
	else if (!event->size)
		skip(capture, SKIP_EMPTY);
	else if (!event->ptr)
		skip(capture, SKIP_FAILED);
	if (!event->ptr)
		return;
	if (event->size) {
		entry = trace_alloc(&capture->trace, min(event->size, MAX_OP_SIZE),
				    event->align) + 1;
		birth(capture, entry)->site = site;
	}
	map_put(&capture->blocks, key_of(event, event->ptr), entry);
}

static void on_free(struct capture *capture, const struct event *event)
{
	u64 key = key_of(event, event->ptr);
	u32 entry = event->ptr ? map_get(&capture->blocks, key) : 0;

	if (entry && entry != EMPTY ? !wanted(capture, entry) :
	    capture->pool && strcmp(capture->pool, event->pool ?: ""))
		skip(capture, SKIP_FILTERED);
	else if (entry == EMPTY)
		skip(capture, SKIP_EMPTY);
	else if (!event->ptr)
		skip(capture, SKIP_NULL_FREE);
	else if (!entry)
		skip(capture, is_twin(capture, event, 0) ? SKIP_TWIN : SKIP_UNKNOWN_FREE);
	if (entry)
		forget(capture, key, entry);
}

/* A block stays its first site's, unless that is left out. */
static void on_realloc(struct capture *capture, const struct event *event, u32 site)
{
	u64 key = key_of(event, event->old_ptr);
	u32 entry = map_get(&capture->blocks, key);

	if (!entry || !wanted(capture, entry)) {
		if (entry && event->ptr)
			forget(capture, key, entry);
		on_alloc(capture, event, site);
	} else if (!event->ptr) {
		skip(capture, SKIP_FAILED);
	} else if (!event->size) {
		forget(capture, key, entry);
	} else {
		map_delete(&capture->blocks, key);
		vacate(capture, event, site);
		trace_realloc(&capture->trace, entry - 1, min(event->size, MAX_OP_SIZE));
		map_put(&capture->blocks, key_of(event, event->ptr), entry);
	}
}

static void on_event(struct capture *capture, struct event *event)
{
	u32 site = event->kind == OP_FREE ? 0 : site_of(capture, event);
	const char *pool = event->pool ?: "";

	if (site && event->has_irq_flags) {
		capture->has_irq_flags = true;
		capture->sites.site[site].in_hardirq += event->in_hardirq;
		capture->sites.site[site].irqs_off += event->irqs_off;
	}
	if (site && capture->sites.site[site].wanted) {
		if (event->ptr && max(event->size, event->align) > HF_MAX_REGION) {
			sprintf(capture->error,
				"line %llu asks for more than the largest pool, which is %lu GiB",
				capture->lines, HF_MAX_REGION >> 30);
			return;
		}
		capture->first_pool = capture->first_pool ?: copy_text(pool);
		capture->mixed |= !!strcmp(capture->first_pool, pool);
		capture->dma |= event->source == SOURCE_DMA_POOL;
		if (event->has_cpu)
			capture->cpus = max(capture->cpus, event->cpu + 1);
	}
	capture->hashed |= event->hashed;
	capture->has_gfp |= event->gfp != GFP_UNKNOWN;
	capture->has_ticks |= event->has_ticks;
	capture->trace.cpu = event->cpu;
	capture->trace.time = event->time;

	if (event->kind == OP_ALLOC)
		on_alloc(capture, event, site);
	else if (event->kind == OP_REALLOC)
		on_realloc(capture, event, site);
	else
		on_free(capture, event);
	capture->last[event->cpu] = (struct last_event){
		event->ptr, event->size, site, event->kind, event->source };
}

static void on_dma_pool(struct capture *capture, const struct event *event)
{
	size_t n = capture->nr_dma_pools++;

	capture->dma_pools = reserve(capture->dma_pools, &capture->dma_pools_room, n,
				     sizeof(*capture->dma_pools));
	capture->dma_pools[n] = (struct dma_pool){
		event->size, event->align, copy_text(event->pool) };
	map_put(&capture->dma_pool_at, event->dma_pool, n + 1);
}

/* A dma_pool's event says only which pool it is, and its creation has the rest. */
static void on_dma_event(struct capture *capture, struct event *event)
{
	u32 entry = map_get(&capture->dma_pool_at, event->dma_pool);

	if (!entry) {
		skip(capture, event->kind == OP_FREE ? SKIP_UNKNOWN_FREE : SKIP_UNKNOWN_POOL);
		return;
	}
	event->size = capture->dma_pools[entry - 1].size;
	event->align = capture->dma_pools[entry - 1].align;
	event->pool = capture->dma_pools[entry - 1].name;
	on_event(capture, event);
}

static void on_malformed(struct capture *capture, const char *bad_field)
{
	char *cause = capture->first_malformed;

	skip(capture, SKIP_MALFORMED);
	if (*cause)
		return;
	if (bad_field)
		snprintf(cause, sizeof(capture->first_malformed), "%.*s is missing or unreadable",
			 (int)strcspn(bad_field, "="), bad_field);
	else
		sprintf(cause, "the line is too long, or has a NUL byte");
}

static void on_line(struct capture *capture, char *line, bool whole, bool last)
{
	enum line_kind kind = LINE_MALFORMED;
	struct event event = { };

	if (!strncmp(line, UTF8_BOM, strlen(UTF8_BOM)))
		line += strlen(UTF8_BOM);
	if (whole)
		kind = parse_line(line, &event);

	if (kind == LINE_EVENT) {
		capture->open_ended = last;
		(event.source == SOURCE_DMA_POOL ? on_dma_event : on_event)(capture, &event);
	} else if (kind == LINE_DMA_POOL) {
		on_dma_pool(capture, &event);
	} else if (kind == LINE_LOST) {
		count(capture, &capture->losses);
		capture->lost_events += event.lost;
	} else if (kind == LINE_LTTNG) {
		sprintf(capture->error, "line %llu is LTTng's text from babeltrace" NOT_READ,
			capture->lines);
	} else if (kind == LINE_PERF_TRACE) {
		sprintf(capture->error, "line %llu is from \"perf trace\", " PERF_TRACE_HELP,
			capture->lines);
	} else if (kind == LINE_PTRVAL) {
		skip(capture, SKIP_PTRVAL);
	} else if (kind == LINE_MALFORMED && (!last || !capture->sites.nr)) {
		on_malformed(capture, event.bad_field);
	} else if (kind != LINE_BLANK) {
		skip(capture, last && capture->sites.nr ? SKIP_CUT_OFF : SKIP_OTHER);
	}
}

/* Why a filter that names a module cannot match, if the capture shows it. */
static const char *why_no_module(const struct capture *capture)
{
	const struct sites *sites = &capture->sites;
	unsigned int i = 0;
	size_t n;

	while (i < capture->nr_filters &&
	       (capture->filters[i].matched || !strchr(capture->filters[i].text, '[')))
		i++;
	if (i == capture->nr_filters)
		return NULL;
	if (sites->nameless.allocs)
		return UNLOADED_HELP;
	for (n = 0; n < sites->nr; n++)
		if (site_module(sites->site[n].name))
			return NULL;
	return NO_MODULES_HELP;
}

static const char *why_unreadable(struct capture *capture)
{
	const struct tally *malformed = &capture->skipped[SKIP_MALFORMED];
	const struct tally *other = &capture->skipped[SKIP_OTHER];

	if (malformed->count)
		sprintf(capture->error, "no allocation found: on line %llu, %s",
			malformed->first_line, capture->first_malformed);
	else if (other->count)
		sprintf(capture->error, "no allocation found: line %llu is not one; " EXPECTED_HELP,
			other->first_line);
	else
		return "no allocation found: " EXPECTED_HELP;
	return capture->error;
}

static const char *why_empty(struct capture *capture)
{
	if (capture->skipped[SKIP_PTRVAL].count)
		return PTRVAL_HELP;
	if (capture->skipped[SKIP_FILTERED].count && capture->atomic && !capture->has_gfp)
		return "--atomic needs GFP flags, which only the slab's and dma_pool's events have";
	if (capture->skipped[SKIP_UNKNOWN_POOL].count)
		return "the only allocation is " UNKNOWN_POOL_HELP;
	if (capture->skipped[SKIP_FILTERED].count)
		return "no allocation matches --site, --pool or --atomic: see \"hfsim sites\"";
	if (capture->skipped[SKIP_FAILED].count)
		return "every request in the capture failed, so it shows no live block";
	return why_unreadable(capture);
}

/* Until now the trace had every block, so that what is left out can be measured. */
static const char *finish(struct capture *capture)
{
	bool *keep = zalloc(capture->sites.nr + 1);
	size_t n;

	for (n = 0; n < capture->sites.nr; n++)
		keep[n] = capture->sites.site[n].wanted;
	sites_measure(&capture->sites, &capture->trace);
	trace_select(&capture->trace, keep);
	free(keep);
	capture->events = capture->trace.nr_ops;
	if (!capture->sites.nr)
		return why_empty(capture);
	return why_no_module(capture) ?: capture->trace.nr_ops ? NULL : why_empty(capture);
}

const char *capture_read(struct capture *capture, FILE *file)
{
	struct input input = open_input(file);
	static char line[MAX_LINE];
	bool whole, last;

	do {
		last = read_line(&input, line, &whole) == EOF;
		if (last && !*line)
			break;
		if (!capture->lines++ && wrong_form(line))
			return wrong_form(line);
		on_line(capture, line, whole, last);
		if (*capture->error)
			return capture->error;
		if (!(capture->lines % PROGRESS_LINES))
			note("read %llu million lines", capture->lines / 1000000);
	} while (!last);

	if (ferror(file))
		return strerror(errno);
	return finish(capture);
}

void capture_add(struct capture *capture, const struct capture *run)
{
	enum skip why;

	trace_add_run(&capture->trace, &run->trace);
	capture->events += run->events;
	for (why = 0; why < NR_SKIPS; why++)
		capture->skipped[why].count += run->skipped[why].count;
	capture->allocated_twice.count += run->allocated_twice.count;
	capture->losses.count += run->losses.count;
	capture->lost_events += run->lost_events;
	capture->sites.left_out.peak = max(capture->sites.left_out.peak, run->sites.left_out.peak);
	capture->cpus = max(capture->cpus, run->cpus);
	capture->dma |= run->dma;
	capture->has_ticks |= run->has_ticks;
}

void capture_destroy(struct capture *capture)
{
	while (capture->nr_dma_pools)
		free(capture->dma_pools[--capture->nr_dma_pools].name);
	free(capture->dma_pools);
	free(capture->dma_pool_at.entries);
	trace_destroy(&capture->trace);
	free(capture->blocks.entries);
	free(capture->first_pool);
	sites_destroy(&capture->sites);
}
