// SPDX-License-Identifier: GPL-2.0-only
/*
 * HF_POOL_DEBUG: red zones, poison, KASAN and fault injection.
 *
 *	| site | size | red zone | the caller's data | red zone |
 *
 * All free memory is POISON_FREE, apart from the tags and links of free blocks.
 * The work here grows with a block's size, so it is done outside the lock,
 * while the block is claimed.
 */
#include "internal.h"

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

bool hf_debug_should_fail(struct hf_pool *pool, size_t size)
{
#ifdef CONFIG_FAULT_INJECTION
	bool strict = IS_ENABLED(CONFIG_PREEMPT_RT) || IS_ENABLED(CONFIG_PROVE_RAW_LOCK_NESTING);

	if (hf_is_debug(pool) &&
	    (HF_HAVE_ATOMIC_FAULTS || !(in_nmi() || (strict && !preemptible()))))
		return should_fail(&pool->fail_alloc, size);
#endif
	return false;
}

void hf_debug_poison(struct hf_pool *pool, void *from, size_t bytes)
{
	hf_kasan_poison(from, bytes, HF_SHADOW_OPEN);
	hf_memset(pool, from, POISON_FREE, bytes);
	hf_kasan_poison(from, bytes, HF_SHADOW_FREED);
}

/* A fatal signal cuts this short, and then the region is not used. */
void hf_debug_init_region(struct hf_pool *pool, void *mem)
{
	size_t done;

	if (!hf_is_debug(pool))
		return;
	for (done = 0; done < pool->size && !fatal_signal_pending(current); done += SZ_1M) {
		hf_memset(pool, mem + done, POISON_FREE, min_t(size_t, pool->size - done, SZ_1M));
		cond_resched();
	}
	hf_kasan_poison(mem, pool->size, HF_SHADOW_FREED);
}

/* Before a region goes back to its owner. */
void hf_kasan_unpoison(struct hf_pool *pool, void *mem)
{
	if (hf_is_debug(pool) && mem)
		hf_kasan_poison(mem, pool->size, HF_SHADOW_OPEN);
}

void hf_debug_check_poison(struct hf_pool *pool, void *from, size_t bytes, unsigned long caller)
{
	u8 *bad;

	hf_kasan_poison(from, bytes, HF_SHADOW_OPEN);
	bad = memchr_inv(from, POISON_FREE, bytes);
	if (bad)
		hf_report(pool, &(struct hf_report){ HF_POISON, *bad, bad, caller });
}

void hf_debug_init_block(struct hf_pool *pool, void *payload, size_t usable, size_t size, u32 site)
{
	size_t whole = ALIGN_DOWN(size, HF_SHADOW_GRANULE);
	struct hf_debug_head *head = payload;
	void *data = head + 1;

	hf_kasan_poison(payload, usable, HF_SHADOW_OPEN);
	atomic_long_inc(&pool->sites[site].blocks);
	WRITE_ONCE(head->site, site);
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
	size_t size = min_t(u64, READ_ONCE(head->size), usable - hf_debug_bytes(true));

	return (struct hf_track){ READ_ONCE(head->site) % HF_MAX_SITES, size };
}

/* Check the header, and @red_bytes after the data. */
bool hf_debug_intact(const void *payload, size_t size, size_t red_bytes)
{
	const struct hf_debug_head *head = payload;

	return READ_ONCE(head->size) == size && READ_ONCE(head->red[0]) == HF_RED_WORD &&
	       READ_ONCE(head->red[1]) == HF_RED_WORD &&
	       !memchr_inv(payload + HF_DEBUG_HEAD + size, HF_RED, red_bytes);
}

/* Check the red zones, and say what the block was. It counts for its site no more. */
struct hf_track hf_debug_check_block(struct hf_pool *pool, void *payload, size_t usable,
				     unsigned long caller)
{
	struct hf_track track = hf_debug_track(payload, usable);

	hf_kasan_poison(payload, usable, HF_SHADOW_OPEN);
	if (!hf_debug_intact(payload, track.size, usable - HF_DEBUG_HEAD - track.size))
		hf_report(pool, &(struct hf_report){
			HF_RED_ZONE, track.site, payload, caller, track.size });
	atomic_long_dec(&pool->sites[track.site].blocks);
	return track;
}
