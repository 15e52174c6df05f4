/* SPDX-License-Identifier: GPL-2.0-only */
/* Making a guest's memory fragmented or short, by holding some of its pages. */
#ifndef _HALFFIT_HELD_PAGES_H
#define _HALFFIT_HELD_PAGES_H

#include <linux/mm.h>

static LIST_HEAD(held_pages);

static inline bool hold_a_page(void)
{
	struct page *page = alloc_page(GFP_NOWAIT | __GFP_NOWARN);

	if (page)
		list_add(&page->lru, &held_pages);
	return page;
}

/* Hold one of every @period free pages. With 0, give back all that are held. */
static inline void fragment_memory(unsigned int period)
{
	struct page *page, *next;

	while (period && hold_a_page())
		;
	list_for_each_entry_safe(page, next, &held_pages, lru) {
		if (period && !(page_to_pfn(page) % period))
			continue;
		list_del(&page->lru);
		__free_page(page);
	}
}

/* Hold pages until MemAvailable is at most @kib. */
static inline void shorten_memory(long kib)
{
	while (si_mem_available() > kib >> (PAGE_SHIFT - 10) && hold_a_page())
		;
}

/* The same for MemFree. */
static inline void shorten_free_memory(long kib)
{
	while (global_zone_page_state(NR_FREE_PAGES) > kib >> (PAGE_SHIFT - 10) && hold_a_page())
		;
}

#endif /* _HALFFIT_HELD_PAGES_H */
