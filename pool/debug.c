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
#include <linux/mm.h>
#include <linux/poison.h>
#include <linux/sched.h>
#include <linux/sizes.h>
#include <linux/string.h>
#include <linux/version.h>

#include "debug.h"
#include "region.h"
#include "report.h"

#define HF_RED		SLUB_RED_ACTIVE
#define HF_RED_WORD	(HF_RED * 0x0101010101010101ULL)

struct hf_debug_head {
	u64 site;
	u64 size;
	u64 red[2];
};

static_assert(sizeof(struct hf_debug_head) == HF_DEBUG_HEAD);

/* Generic KASAN's shadow values. 1 to 7 open that many bytes of a granule. */
#define HF_SHADOW_GRANULE	8
#define HF_SHADOW_OPEN		0x00
#define HF_SHADOW_RED		0xfe
#define HF_SHADOW_FREED		0xff

#ifdef CONFIG_KASAN_GENERIC
/* Exported to modules, but declared in mm/kasan/kasan.h. */
void kasan_poison(const void *addr, size_t size, u8 value, bool init);

static void hf_shadow(struct hf_pool *pool, void *from, size_t bytes, u8 value)
{
	void *start = PTR_ALIGN(from, HF_SHADOW_GRANULE);
	void *end = PTR_ALIGN_DOWN(from + bytes, HF_SHADOW_GRANULE);

	/* Without KASAN_VMALLOC, vmalloc'd memory shares a read-only shadow. */
	if (IS_ENABLED(CONFIG_KASAN_VMALLOC) || !is_vmalloc_addr(pool->mem))
		kasan_poison(start, end - start, value, false);
}
#else
static void hf_shadow(struct hf_pool *pool, void *from, size_t bytes, u8 value)
{
}
#endif

#ifdef CONFIG_FAULT_INJECTION
static void hf_fault_init(struct hf_pool *pool)
{
	pool->fail_alloc = (struct fault_attr)FAULT_ATTR_INITIALIZER;
	/* lockdep takes a lock that was initialised so only in static memory. */
	ratelimit_state_init(&pool->fail_alloc.ratelimit_state, 0, DEFAULT_RATELIMIT_BURST);
	/* should_fail() would print under the caller's locks. */
	pool->fail_alloc.verbose = 0;
}

bool hf_debug_should_fail(struct hf_pool *pool, size_t size)
{
	bool strict = IS_ENABLED(CONFIG_PREEMPT_RT) || IS_ENABLED(CONFIG_PROVE_RAW_LOCK_NESTING);

	if (!hf_debugging(pool))
		return false;
	/* Older kernels may draw the random number under a lock that sleeps on RT. */
	if (LINUX_VERSION_MAJOR < 7 && (in_nmi() || (strict && !preemptible())))
		return false;
	return should_fail(&pool->fail_alloc, size);
}
#else
static void hf_fault_init(struct hf_pool *pool)
{
}

bool hf_debug_should_fail(struct hf_pool *pool, size_t size)
{
	return false;
}
#endif

void hf_debug_poison(struct hf_pool *pool, void *from, size_t bytes)
{
	hf_shadow(pool, from, bytes, HF_SHADOW_OPEN);
	hf_region_fill(pool, from, POISON_FREE, bytes);
	hf_shadow(pool, from, bytes, HF_SHADOW_FREED);
}

void hf_debug_create(struct hf_pool *pool)
{
	size_t done;

	hf_fault_init(pool);
	for (done = 0; done < pool->size; done += SZ_1M) {
		hf_region_fill(pool, pool->mem + done, POISON_FREE,
			       min_t(size_t, pool->size - done, SZ_1M));
		cond_resched();
	}
	hf_shadow(pool, pool->mem, pool->size, HF_SHADOW_FREED);
}

void hf_debug_destroy(struct hf_pool *pool)
{
	hf_shadow(pool, pool->mem, pool->size, HF_SHADOW_OPEN);
}

void hf_debug_check_poison(struct hf_pool *pool, void *from, size_t bytes,
			   unsigned long caller)
{
	u8 *bad;

	hf_shadow(pool, from, bytes, HF_SHADOW_OPEN);
	bad = memchr_inv(from, POISON_FREE, bytes);
	if (bad)
		hf_report(pool, &(struct hf_report){ HF_POISON, *bad, bad, caller });
}

void hf_debug_arm(struct hf_pool *pool, void *payload, size_t usable, struct hf_label label)
{
	size_t whole = ALIGN_DOWN(label.size, HF_SHADOW_GRANULE);
	struct hf_debug_head *head = payload;
	void *data = head + 1;

	hf_shadow(pool, payload, usable, HF_SHADOW_OPEN);
	WRITE_ONCE(head->site, label.site);
	WRITE_ONCE(head->size, label.size);
	hf_region_fill(pool, head->red, HF_RED, sizeof(head->red));
	hf_region_fill(pool, data + label.size, HF_RED, usable - HF_DEBUG_HEAD - label.size);

	hf_shadow(pool, head, HF_DEBUG_HEAD, HF_SHADOW_RED);
	hf_shadow(pool, data + whole, usable - HF_DEBUG_HEAD - whole, HF_SHADOW_RED);
	if (label.size != whole)
		hf_shadow(pool, data + whole, HF_SHADOW_GRANULE, label.size - whole);
}

/* An underrun may have hit the size, so it is kept in bounds. */
struct hf_label hf_debug_label(const void *payload, size_t usable)
{
	const struct hf_debug_head *head = payload;

	return (struct hf_label){ READ_ONCE(head->site),
				  min_t(u64, READ_ONCE(head->size), usable - hf_extra(true)) };
}

void hf_debug_relabel(void *payload, unsigned long site, unsigned long new)
{
	struct hf_debug_head *head = payload;

	if (READ_ONCE(head->site) == site)
		WRITE_ONCE(head->site, new);
}

/* Check the header, and @red_bytes after the data. */
bool hf_debug_intact(const void *payload, size_t size, size_t red_bytes)
{
	const struct hf_debug_head *head = payload;

	return READ_ONCE(head->size) == size && READ_ONCE(head->red[0]) == HF_RED_WORD &&
	       READ_ONCE(head->red[1]) == HF_RED_WORD &&
	       !memchr_inv(payload + HF_DEBUG_HEAD + size, HF_RED, red_bytes);
}

void hf_debug_report(struct hf_pool *pool, void *payload, struct hf_label label,
		     unsigned long caller)
{
	hf_report(pool, &(struct hf_report){
		HF_RED_ZONE, 0, payload + HF_DEBUG_HEAD, caller, label.site, label.size });
}

/* Check the red zones, and say what the block was. */
struct hf_label hf_debug_disarm(struct hf_pool *pool, void *payload, size_t usable,
				unsigned long caller)
{
	struct hf_label label = hf_debug_label(payload, usable);

	hf_shadow(pool, payload, usable, HF_SHADOW_OPEN);
	if (!hf_debug_intact(payload, label.size, usable - HF_DEBUG_HEAD - label.size))
		hf_debug_report(pool, payload, label, caller);
	return label;
}
