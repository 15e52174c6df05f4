// SPDX-License-Identifier: GPL-2.0-only
/*
 * What a driver's author reads in the log. A driver's bug is no WARN() of ours.
 *
 * A call may hold the console's or the scheduler's lock, so it only records a
 * report. The next tick wakes the pool's work, which prints it.
 */
#define pr_fmt(fmt) "halffit: " fmt

#include <linux/printk.h>
#include <linux/slab.h>

#include "report.h"

enum { HF_VACANT, HF_FILLING, HF_FILLED };

/* The name of a call site whose code has gone. Its address stands in for the site's. */
struct hf_name {
	struct llist_node node;
	char text[HF_SITE_MAX];
};

void hf_report(struct hf_pool *pool, const struct hf_report *report)
{
	unsigned int n = (unsigned int)atomic_fetch_inc(&pool->next_report) % HF_MAX_REPORTS;

	if (report->finding >= HF_RED_ZONE)
		atomic64_inc(&pool->corruptions);
	else if (report->finding != HF_BAD_USABLE_SIZE)
		atomic64_inc(&pool->bad_frees);

	if (cmpxchg(&pool->reports[n].state, HF_VACANT, HF_FILLING) == HF_VACANT) {
		pool->reports[n].report = *report;
		/* Pairs with hf_reports_print(). */
		smp_store_release(&pool->reports[n].state, HF_FILLED);
	} else {
		atomic64_inc(&pool->dropped);
	}
	irq_work_queue(&pool->tell);
}

/* This one is kept in the arena, so that it is never dropped. */
void hf_report_stop(struct hf_arena *arena, unsigned long caller)
{
	if (cmpxchg(&arena->finder, 0, caller))
		return;
	atomic64_inc(&arena->pool->corruptions);
	irq_work_queue(&arena->pool->tell);
}

const char *hf_site_name(struct hf_pool *pool, unsigned long site, char name[HF_SITE_MAX])
{
	struct hf_name *kept;

	llist_for_each_entry(kept, READ_ONCE(pool->names.first), node)
		if (site == (unsigned long)kept)
			return kept->text;
	snprintf(name, HF_SITE_MAX, "%pS", (void *)site);
	return name;
}

/* A stand-in for @site that keeps its name. For one caller at a time. */
unsigned long hf_site_keep(struct hf_pool *pool, unsigned long site)
{
	struct hf_name *kept, *new = kmalloc(sizeof(*new), GFP_KERNEL);

	if (!new)
		return site;
	hf_site_name(pool, site, new->text);
	llist_for_each_entry(kept, pool->names.first, node) {
		if (!strcmp(kept->text, new->text)) {
			kfree(new);
			return (unsigned long)kept;
		}
	}
	llist_add(&new->node, &pool->names);
	return (unsigned long)new;
}

static void hf_print(struct hf_pool *pool, const struct hf_report *report)
{
	static const char *const calls[] = {
		[HF_BAD_FREE]		= "free",
		[HF_BAD_REALLOC]	= "realloc",
		[HF_BAD_USABLE_SIZE]	= "usable_size",
	};
	static const char *const causes[] = {
		[HF_FOREIGN]	= "not in this pool",
		[HF_NO_BLOCK]	= "not the start of a live block",
		[HF_FREED]	= "already freed",
		[HF_OVERRUN]	= "the tag at its end is overwritten (an overrun?)",
	};
	size_t offset = report->ptr - pool->mem;
	void *caller = (void *)report->caller;
	char site[HF_SITE_MAX];

	switch (report->finding) {
	case HF_RACING_FREE:
		pr_err("%s: bad free of %p: a deferred free raced with another call on it\n",
		       pool->name, report->ptr);
		break;
	case HF_RED_ZONE:
		pr_err("%s: red zone overwritten: %zu bytes from %s, at offset %#zx, found by %pS\n",
		       pool->name, report->size, hf_site_name(pool, report->site, site), offset,
		       caller);
		break;
	case HF_POISON:
		pr_err("%s: write after free: 0x%02x at offset %#zx, found by %pS\n",
		       pool->name, report->detail, offset, caller);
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
	default:
		pr_err("%s: bad %s of %p by %pS: %s\n", pool->name, calls[report->finding],
		       report->ptr, caller, causes[report->detail]);
	}
}

static void hf_print_stop(struct hf_pool *pool, struct hf_arena *arena)
{
	/* Pairs with hf_report_stop(). */
	unsigned long finder = smp_load_acquire(&arena->finder);
	void *cell;

	if (!finder || arena->logged)
		return;
	cell = hf_cell(arena->heap.origin, arena->heap.damage);
	arena->logged = true;
	pr_err("%s: damaged tag or link near offset %#zx, found by %pS: %s allocates no more\n",
	       pool->name, (size_t)(cell - pool->mem), (void *)finder,
	       pool->nr_arenas > 1 ? "this arena" : "the pool");
}

/* Print what was recorded, oldest first. With @last, nothing waits for a later time. */
void hf_reports_print(struct hf_pool *pool, bool last)
{
	unsigned int i, n, next;
	u64 dropped;

	mutex_lock(&pool->report_lock);
	next = atomic_read(&pool->next_report);
	for (i = 0; i < HF_MAX_REPORTS; i++) {
		n = (pool->first_report + i) % HF_MAX_REPORTS;
		/* Pairs with hf_report(). */
		if (smp_load_acquire(&pool->reports[n].state) != HF_FILLED)
			continue;
		if (__ratelimit(&pool->report_limit))
			hf_print(pool, &pool->reports[n].report);
		else
			atomic64_inc(&pool->dropped);
		/* As above. */
		smp_store_release(&pool->reports[n].state, HF_VACANT);
	}
	pool->first_report = next;

	for (i = 0; i < pool->nr_arenas; i++)
		hf_print_stop(pool, pool->arenas[i]);

	dropped = atomic64_read(&pool->dropped);
	if (dropped != pool->dropped_logged && (last || __ratelimit(&pool->dropped_limit))) {
		pr_err("%s: %llu more reports were dropped\n", pool->name,
		       dropped - pool->dropped_logged);
		pool->dropped_logged = dropped;
	}
	mutex_unlock(&pool->report_lock);
}

void hf_reports_init(struct hf_pool *pool)
{
	mutex_init(&pool->report_lock);
	ratelimit_default_init(&pool->report_limit);
	ratelimit_state_init(&pool->dropped_limit, DEFAULT_RATELIMIT_INTERVAL, 1);
	/* We count what they suppress ourselves. */
	ratelimit_set_flags(&pool->report_limit, RATELIMIT_MSG_ON_RELEASE);
	ratelimit_set_flags(&pool->dropped_limit, RATELIMIT_MSG_ON_RELEASE);
}

void hf_reports_exit(struct hf_pool *pool)
{
	struct hf_name *name, *next;

	llist_for_each_entry_safe(name, next, pool->names.first, node)
		kfree(name);
	mutex_destroy(&pool->report_lock);
}
