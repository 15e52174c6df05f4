// SPDX-License-Identifier: GPL-2.0-only
/*
 * HF_POOL_DEBUG: red zones, poison and KASAN.
 *
 *	| site | size | red zone | the caller's data | red zone |
 *
 * All free memory is POISON_FREE, apart from the tags and links of free blocks.
 * The work here grows with a block's size, so it is done outside the lock,
 * while the block is claimed.
 */
#include <linux/sched/signal.h>

#include "../log/log.h"
#include "../state.h"
#include "debug.h"

#define HF_RED		SLUB_RED_ACTIVE
#define HF_RED_WORD	(HF_RED * 0x0101010101010101ULL)

struct hf_debug_head {
	u64 site, size;
	u64 red[2];
};

static_assert(sizeof(struct hf_debug_head) == HF_DEBUG_HEAD);

/* Generic KASAN's shadow values. 1 to 7 open that many bytes of a granule. */
#define HF_SHADOW_GRANULE	8
#define HF_SHADOW_OPEN		0x00
#define HF_SHADOW_RED		0xfe
#define HF_SHADOW_FREED		0xff

static void hf_kasan_poison(void *from, size_t bytes, u8 value)
{
	void *start = PTR_ALIGN(from, HF_SHADOW_GRANULE);
	void *end = PTR_ALIGN_DOWN(from + bytes, HF_SHADOW_GRANULE);

	/* Without KASAN_VMALLOC, vmalloc'd memory shares a read-only shadow. */
	if (IS_ENABLED(CONFIG_KASAN_GENERIC) && HF_HAVE_KASAN_POISON &&
	    (IS_ENABLED(CONFIG_KASAN_VMALLOC) || !is_vmalloc_addr(from)))
		kasan_poison(start, end - start, value, false);
}

void hf_debug_poison(struct hf_pool *pool, void *from, size_t bytes)
{
	hf_kasan_poison(from, bytes, HF_SHADOW_OPEN);
	hf_memset(pool, from, POISON_FREE, bytes);
	hf_kasan_poison(from, bytes, HF_SHADOW_FREED);
}

/* Returns false if a fatal signal has cut this short. */
bool hf_debug_init_region(struct hf_pool *pool, struct hf_region *region, bool may_sleep)
{
	size_t done;

	for (done = 0; done < region->bytes; done += SZ_1M) {
		if (done && may_sleep) {
			if (fatal_signal_pending(current))
				return false;
			cond_resched();
		}
		hf_memset(pool, region->mem + done, POISON_FREE,
			  min_t(size_t, region->bytes - done, SZ_1M));
	}
	hf_kasan_poison(region->mem, region->bytes, HF_SHADOW_FREED);
	return true;
}

/* Before a region goes back to its owner. */
void hf_kasan_unpoison(struct hf_pool *pool, struct hf_region *region)
{
	if (hf_is_debug(pool))
		hf_kasan_poison(region->mem, region->bytes, HF_SHADOW_OPEN);
}

/* A debug pool has found @byte at @addr, in memory that is free. */
void hf_report_poison(struct hf_pool *pool, const void *addr, u8 byte, unsigned long caller)
{
	struct hf_report report = { .error = HF_POISON, .byte = byte, .caller = caller };
	const void *payload;

	report.freed_by = hf_freed_around(pool, addr, &payload);
	if (report.freed_by)
		report.offset_in_block = addr - hf_pointer_to(pool, payload);
	hf_report_damage(pool, &report, addr);
}

void hf_debug_check_poison(struct hf_pool *pool, void *from, size_t bytes, unsigned long caller)
{
	u8 *bad;

	hf_kasan_poison(from, bytes, HF_SHADOW_OPEN);
	bad = memchr_inv(from, POISON_FREE, bytes);
	if (bad)
		hf_report_poison(pool, bad, *bad, caller);
}

void hf_debug_init_block(struct hf_pool *pool, void *payload, size_t usable, struct hf_track track)
{
	size_t size = track.size, whole = ALIGN_DOWN(size, HF_SHADOW_GRANULE);
	struct hf_debug_head *head = payload;
	void *data = head + 1;

	hf_kasan_poison(payload, usable, HF_SHADOW_OPEN);
	hf_count_at_site(pool, track.site, 1);
	WRITE_ONCE(head->site, track.site);
	WRITE_ONCE(head->size, size);
	hf_memset(pool, head->red, HF_RED, sizeof(head->red));
	hf_memset(pool, data + size, HF_RED, usable - HF_DEBUG_HEAD - size);

	hf_kasan_poison(head, HF_DEBUG_HEAD, HF_SHADOW_RED);
	hf_kasan_poison(data + whole, usable - HF_DEBUG_HEAD - whole, HF_SHADOW_RED);
	if (size != whole)
		hf_kasan_poison(data + whole, HF_SHADOW_GRANULE, size - whole);
}

/* An underrun may have hit the site or the size, so they are kept in bounds. */
struct hf_track hf_debug_track(const void *payload, size_t usable)
{
	const struct hf_debug_head *head = payload;

	return (struct hf_track){
		.site = READ_ONCE(head->site) % HF_MAX_SITES,
		.size = min_t(u64, READ_ONCE(head->size), usable - hf_debug_bytes(true)),
	};
}

/* Check the header, and @red_bytes after the data. */
bool hf_debug_intact(const void *payload, size_t size, size_t red_bytes)
{
	const struct hf_debug_head *head = payload;

	return READ_ONCE(head->size) == size && READ_ONCE(head->red[0]) == HF_RED_WORD &&
	       READ_ONCE(head->red[1]) == HF_RED_WORD &&
	       !memchr_inv(payload + HF_DEBUG_HEAD + size, HF_RED, red_bytes);
}

void hf_report_red_zone(struct hf_pool *pool, const void *payload, struct hf_track track,
			unsigned long caller)
{
	struct hf_report report = {
		.error = HF_RED_ZONE,
		.site = track.site,
		.caller = caller,
		.size = track.size,
	};

	hf_report_damage(pool, &report, hf_pointer_to(pool, payload));
}

/* Check the red zones, and say what the block was. It counts for its site no more. */
struct hf_track hf_debug_check_block(struct hf_pool *pool, void *payload, size_t usable,
				     unsigned long caller)
{
	struct hf_track track = hf_debug_track(payload, usable);

	hf_kasan_poison(payload, usable, HF_SHADOW_OPEN);
	if (!hf_debug_intact(payload, track.size, usable - HF_DEBUG_HEAD - track.size))
		hf_report_red_zone(pool, payload, track, caller);
	hf_count_at_site(pool, track.site, -1);
	return track;
}
