// SPDX-License-Identifier: GPL-2.0-only
/* The text of each report: what happened, why, and what would cure it. */
#define pr_fmt(fmt) "halffit: " fmt

#include "../debug/debug.h"
#include "../growth/growth.h"
#include "../state.h"
#include "log.h"

#define HF_TEXT_MAX	HF_SITE_NAME_MAX
/* How far before a bad pointer the start of a heap's block is looked for. */
#define HF_LOOK_BACK	SZ_1M

/* What the driver wrote, to say how large its heap starts. */
static const char *hf_size_parameter(const struct hf_pool *pool)
{
	if (pool->owner == HF_MODULE)
		return "pool_size";
	return pool->has_spare_bytes ? "spare_bytes" : "size";
}

/* The same for a class. */
static const char *hf_count_parameter(const struct hf_pool *pool)
{
	if (pool->owner == HF_DMA_POOL)
		return "HF_DMA_POOL_REGION";
	return pool->has_workload ? "live_bytes" : "its count";
}

static const char *hf_or_grow_earlier(const struct hf_pool *pool)
{
	return pool->owner == HF_DMA_POOL ? "" : ", or call hf_pool_grow() earlier";
}

/* What else would help a pool that has all the regions that it may have. */
static const char *hf_more_regions(const struct hf_pool *pool)
{
	if (pool->regions.max_bytes)
		return ", since the pool can have no more regions";
	if (!pool->own_memory || !HF_WITH_GROWTH)
		return "";
	if (!hf_may_grow(pool))
		return ", or set max_bytes";
	if (pool->regions.max_nr == HF_MAX_SHARED_REGIONS)
		return ", or set max_bytes in place of max_regions";
	return " or max_regions";
}

static const char *hf_max_bytes_advice(struct hf_pool *pool, char buf[HF_TEXT_MAX])
{
	size_t idle = hf_idle_bytes(pool);

	if (pool->flags & HF_POOL_SHRINK)
		return "raise max_bytes, unless a retry succeeds once idle regions are released";
	if (!idle)
		return "raise max_bytes";
	snprintf(buf, HF_TEXT_MAX, "raise max_bytes, or set HF_POOL_SHRINK%s: %zu bytes are idle",
		 pool->owner == HF_MODULE ? " (shrink=1)" : "", idle);
	return buf;
}

/* @start names what the class or heap starts with. */
static const char *hf_advice(struct hf_pool *pool, enum hf_reason reason,
			     const char *start, char buf[HF_TEXT_MAX])
{
	const char *cause = "", *also = "";

	switch (reason) {
	case HF_GROWTH_FAILED:
		return "the pool could not add a region";
	case HF_AT_MAX_BYTES:
		return hf_max_bytes_advice(pool, buf);
	case HF_ABOVE_MAX_REGION:
		return "no region may be that large";
	case HF_AFTER_DAMAGE:
		return "a heap was damaged, and has stopped";
	case HF_NOT_GROWN_YET:
		cause = "the pool had not grown yet: ";
		also = hf_or_grow_earlier(pool);
		break;
	case HF_COULD_NOT_SLEEP:
		cause = "the pool could not grow without sleeping: ";
		also = hf_or_grow_earlier(pool);
		break;
	case HF_AT_MAX_REGIONS:
		also = hf_more_regions(pool);
		break;
	default:
		break;
	}
	snprintf(buf, HF_TEXT_MAX, "%sraise %s%s", cause, start, also);
	return buf;
}

static struct hf_arena *hf_nearest_class(struct hf_pool *pool, size_t size)
{
	return hf_class_for(pool, size) ?: &pool->classes[pool->nr_classes - 1];
}

static const char *hf_explain_mistake(struct hf_pool *pool, const struct hf_report *report,
				      char buf[HF_TEXT_MAX])
{
	switch (report->mistake) {
	case HF_ABOVE_CLASSES:
		snprintf(buf, HF_TEXT_MAX, "no class is larger than %zu: %s, or set spare_bytes",
			 hf_nearest_class(pool, report->size)->slot_size,
			 pool->has_workload ? "raise max_size" : "add one");
		break;
	case HF_BELOW_CLASSES:
		snprintf(buf, HF_TEXT_MAX, "min_size is %zu: lower it, or set spare_bytes",
			 pool->min_size);
		break;
	case HF_ABOVE_CLASS_ALIGN:
		snprintf(buf, HF_TEXT_MAX,
			 "its class is aligned to %zu, not %zu: %s spare_bytes",
			 hf_nearest_class(pool, report->size)->align, report->align,
			 pool->has_workload || report->align > PAGE_SIZE ? "set" :
								       "raise its align, or set");
		break;
	case HF_BAD_ALIGN:
		snprintf(buf, HF_TEXT_MAX, "the alignment, %zu, is no power of two",
			 report->align);
		break;
	case HF_NOT_DMA:
		return "hf_pool_dma_alloc() needs a pool with HF_POOL_DMA";
	}
	return buf;
}

/* How far @ptr is into the data of a block that is live now, or 0. */
static size_t hf_depth_in_block(struct hf_pool *pool, const void *ptr)
{
	const void *payload = PTR_ALIGN_DOWN(hf_payload_of(pool, ptr), HF_POOL_ALIGN);
	struct hf_segment *segment;
	size_t usable = 0;

	/* The region of a hidden pool may have gone back to its owner. */
	if (pool->hidden)
		return 0;
	hf_begin_access(pool);
	segment = hf_index_find(&pool->index, payload);
	while (segment && payload >= segment->mem && ptr - payload < HF_LOOK_BACK) {
		usable = hf_live_size(segment, payload);
		if (usable)
			break;
		payload -= HF_POOL_ALIGN;
	}
	hf_end_access(pool);
	return usable && ptr < payload + usable ? ptr - hf_pointer_to(pool, payload) : 0;
}

static void hf_print_bad_pointer(struct hf_pool *pool, const struct hf_report *report,
				 const char *caller, char buf[HF_TEXT_MAX])
{
	static const char *const calls[] = {
		[HF_BAD_FREE]		= "free",
		[HF_BAD_REALLOC]	= "realloc",
		[HF_BAD_USABLE_SIZE]	= "usable_size",
	};
	static const char *const causes[] = {
		[HF_OUTSIDE]	= "not in this pool",
		[HF_NO_BLOCK]	= "not the start of a live block",
		[HF_FREED]	= "already freed",
		[HF_OVERRUN]	= "the tag at its end is overwritten (an overrun?)",
	};
	size_t depth = report->cause == HF_NO_BLOCK ? hf_depth_in_block(pool, report->ptr) : 0;
	size_t length = 0;

	*buf = '\0';
	if (depth)
		length = scnprintf(buf, HF_TEXT_MAX, ", but %zu bytes into one", depth);
	if (report->freed_by && report->cause != HF_OVERRUN)
		scnprintf(buf + length, HF_TEXT_MAX - length, "%s by %pS",
			  report->cause == HF_FREED ? "" : "; one that started there was freed",
			  (void *)report->freed_by);
	pr_err("%s: bad %s of %p by %s: %s%s\n", pool->name, calls[report->error], report->ptr,
	       caller, causes[report->cause], buf);
}

static void hf_print_poison(struct hf_pool *pool, const struct hf_report *report,
			    const char *caller, char buf[HF_TEXT_MAX])
{
	*buf = '\0';
	if (report->freed_by)
		snprintf(buf, HF_TEXT_MAX, ": at byte %zd of a block that was freed by %pS",
			 report->offset_in_block, (void *)report->freed_by);
	pr_err("%s: write after free: 0x%02x at offset %#zx, found by %s%s\n", pool->name,
	       report->byte, report->offset, caller, buf);
}

/* The caller has the log's lock. */
void hf_print_line(struct hf_pool *pool, const struct hf_report *report)
{
	char caller[HF_TEXT_MAX], buf[HF_TEXT_MAX];
	size_t offset = report->offset;

	/* printk() would look up the symbol twice, with interrupts off. */
	snprintf(caller, sizeof(caller), "%pS", (void *)report->caller);
	switch (report->error) {
	case HF_NO_ROOM:
		pr_err("%s: no room for %zu bytes, asked for by %s: %s\n", pool->name,
		       report->size, caller,
		       hf_advice(pool, report->reason, hf_size_parameter(pool), buf));
		break;
	case HF_CLASS_FULL:
		pr_err("%s: class %zu is full: no slot for %zu bytes, asked for by %s: %s\n",
		       pool->name, hf_nearest_class(pool, report->size)->slot_size, report->size,
		       caller, hf_advice(pool, report->reason, hf_count_parameter(pool), buf));
		break;
	case HF_SPARE_USED:
		pr_notice("%s: class %zu is full: spare room served %zu bytes, asked for by %s\n",
			  pool->name, hf_nearest_class(pool, report->size)->slot_size, report->size,
			  caller);
		break;
	case HF_BAD_REQUEST:
		pr_err("%s: cannot serve %zu bytes, asked for by %s: %s\n", pool->name,
		       report->size, caller, hf_explain_mistake(pool, report, buf));
		break;
	case HF_BAD_USABLE_SIZE:
	case HF_BAD_FREE:
	case HF_BAD_REALLOC:
		hf_print_bad_pointer(pool, report, caller, buf);
		break;
	case HF_RACING_FREE:
		pr_err("%s: bad free of %p: a deferred free raced with another call on it\n",
		       pool->name, report->ptr);
		break;
	case HF_RED_ZONE:
		pr_err("%s: red zone overwritten: %zu bytes from %s, at offset %#zx, found by %s\n",
		       pool->name, report->size, hf_site_name(pool, report->site, buf), offset,
		       caller);
		break;
	case HF_POISON:
		hf_print_poison(pool, report, caller, buf);
		break;
	case HF_TAIL_TAG:
		pr_err("%s: overrun of the live block at offset %#zx: the tag at its end is overwritten\n",
		       pool->name, offset);
		break;
	case HF_HEAD_TAG:
		pr_err("%s: damaged tag near offset %#zx: the blocks after it cannot be checked\n",
		       pool->name, offset);
		break;
	case HF_QUEUE_LINK:
		pr_err("%s: write after a deferred free, at offset %#zx\n", pool->name, offset);
		break;
	case HF_HEAP_STOPPED:
		pr_err("%s: damaged tag or link near offset %#zx, found by %s: %s allocates no more\n",
		       pool->name, offset, caller,
		       hf_nr_arenas(pool) > 1 || hf_may_grow(pool) ? "this heap" : "the pool");
		break;
	case HF_LAST_REGION:
		pr_err("%s: has reached the limit of %u regions, and grows no more: start it larger\n",
		       pool->name, pool->regions.max_nr);
		break;
	case HF_THREAD_STARVED:
		pr_err("%s: requests failed while halffit_grow waited %lu us for a CPU: raise grow_priority, or set grow_cpus\n",
		       pool->name, report->wait_us);
		break;
	}
}
