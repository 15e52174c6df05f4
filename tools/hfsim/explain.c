// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>

#include "explain.h"
#include "output.h"

#define SUGGESTIONS	8
#define DMA_HELP \
	"the slab's events show a dma_pool's descriptors and not its blocks: " \
	"docs/sizing.md shows how to capture the blocks"

static bool is_filtered(const struct capture *capture)
{
	return capture->pool || capture->nr_filters || capture->atomic;
}

static bool misses_dma_blocks(const struct capture *capture)
{
	unsigned int i;

	for (i = 0; i < capture->nr_filters; i++)
		if (strstr(capture->filters[i].text, "dma_pool") && capture->filters[i].matched)
			return !capture->dma;
	return false;
}

/* Warn of the wrappers, or the bare addresses, that are left out: the largest first. */
static void suggest(const struct sites *sites, bool wrapper, u64 bytes, const char *what)
{
	struct site *site, *sorted = sites_sorted(sites);
	unsigned int shown = 0;

	fprintf(stderr, "hfsim: warning: %llu bytes %s; add the sites that belong to the driver:",
		bytes, what);
	for (site = sorted; site < sorted + sites->nr && site->usage.peak; site++) {
		const char *name = printable(site->name + strspn(site->name, "("));

		if (!site->eligible || site->wanted || !(wrapper ? site->wrapper : site->nameless))
			continue;
		if (shown++ == SUGGESTIONS) {
			fputs(" and more, which \"hfsim sites\" lists", stderr);
			break;
		}
		fprintf(stderr, " --site %.*s (%llu)", (int)strcspn(name, "+ "), name,
			site->usage.peak);
	}
	fputc('\n', stderr);
	free(sorted);
}

static void explain_filters(const struct capture *capture)
{
	const struct sites *sites = &capture->sites;
	unsigned int i;

	note("the filters left out a peak of %llu bytes, and %llu bytes in total",
	     sites->left_out.peak, sites->left_out.total);
	for (i = 0; i < capture->nr_filters; i++)
		if (!capture->filters[i].matched && capture->trace.nr_ops)
			note("warning: --site '%s' matches nothing",
			     printable(capture->filters[i].text));
	if (sites->wrapped.peak)
		suggest(sites, true, sites->wrapped.peak,
			"went through wrappers that hide their caller");
	if (sites->nameless.peak && capture->trace.nr_ops)
		suggest(sites, false, sites->nameless.peak,
			"are from code that was unloaded, such as a module's init function");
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
		if (tally->count && why == SKIP_MALFORMED)
			note("on line %llu, %s", tally->first_line, capture->first_malformed);
	}
	if (capture->sites.nr && is_filtered(capture))
		explain_filters(capture);
	if (misses_dma_blocks(capture))
		note("warning: %s", DMA_HELP);
	if (twice->count)
		note("%llu live address%s allocated twice, from line %llu: %s", twice->count,
		     twice->count == 1 ? " was" : "es were", twice->first_line,
		     "the earlier block counts as freed at that line");
	if (capture->losses.count)
		note("warning: the capture lost %llu or more events (line %llu): %s",
		     max(capture->lost_events, 1), capture->losses.first_line,
		     "the sizes may be wrong, so raise buffer_size_kb and capture again");
	if (capture->hashed)
		note("pointers are hashed to 32 bits, so two blocks can have one address: %s",
		     "\"echo 0 > options/hash-ptr\" avoids that");
	if (capture->mixed)
		note("warning: several pools, or a pool and kmalloc(), are sized as one pool: %s",
		     "select one with --pool");
	if (capture->open_ended)
		note("the last line has no newline: it was used, but it may be cut off");
}

const char *capture_flaw(const struct capture *capture)
{
	if (capture->skipped[SKIP_FAILED].count)
		return "TOO SMALL: requests failed in the capture, so the driver needs more.";
	if (capture->skipped[SKIP_UNKNOWN_POOL].count || capture->skipped[SKIP_PTRVAL].count)
		return "TOO SMALL: the capture has requests of unknown size or address.";
	if (misses_dma_blocks(capture))
		return "TOO SMALL: the capture has a dma_pool's descriptors, and not its blocks.";
	if (capture->losses.count || capture->skipped[SKIP_MALFORMED].count)
		return "MAY BE TOO SMALL: the capture has lost or unreadable events.";
	return NULL;
}

void out_capture(const struct capture *capture, bool json)
{
	u64 skipped = 0;
	enum skip why;
	char key[32];

	out_count("events", capture->events);
	for (why = 0; why < NR_SKIPS; why++) {
		skipped += capture->skipped[why].count;
		snprintf(key, sizeof(key), "skipped_%s", skip_reasons[why].key);
		if (json)
			out_count(key, capture->skipped[why].count);
	}
	out_count("skipped", skipped);
	if (json) {
		out_count("allocated_twice", capture->allocated_twice.count);
		out_count("lost_events", capture->lost_events ?: capture->losses.count);
	}
	if (json || is_filtered(capture))
		out_count("left_out_bytes", capture->sites.left_out.peak);
	out_count("peak_live_bytes", capture->trace.peak);
}
