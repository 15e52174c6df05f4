// SPDX-License-Identifier: GPL-2.0-only
/*
 * HF_POOL_DEBUG: red zones, poison, KASAN and fault injection.
 *
 *	| caller | size | red zone | the caller's data | red zone |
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

#include "halffit_debug.h"

#define HF_RED		SLUB_RED_ACTIVE
#define HF_RED_WORD	(HF_RED * 0x0101010101010101ULL)

struct hf_debug_head {
	u64 caller;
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
}

bool hf_debug_should_fail(struct hf_pool *pool, size_t size)
{
	/* should_fail() draws a random number under a lock that sleeps on RT. */
	if (in_nmi() || ((IS_ENABLED(CONFIG_PREEMPT_RT) ||
			  IS_ENABLED(CONFIG_PROVE_RAW_LOCK_NESTING)) &&
			 !preemptible()))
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
	memset(from, POISON_FREE, bytes);
	hf_shadow(pool, from, bytes, HF_SHADOW_FREED);
}

void hf_debug_create(struct hf_pool *pool)
{
	size_t done;

	hf_fault_init(pool);
	for (done = 0; done < pool->size; done += SZ_1M) {
		memset(pool->mem + done, POISON_FREE,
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
		hf_report_corruption(pool, "write after free: 0x%02x at offset %#zx, found by %pS",
				     *bad, (size_t)((void *)bad - pool->mem),
				     (void *)caller);
}

void hf_debug_arm(struct hf_pool *pool, void *payload, size_t usable,
		  size_t size, unsigned long caller)
{
	size_t whole = ALIGN_DOWN(size, HF_SHADOW_GRANULE);
	struct hf_debug_head *head = payload;
	void *data = head + 1;

	hf_shadow(pool, payload, usable, HF_SHADOW_OPEN);
	*head = (struct hf_debug_head){ caller, size, { HF_RED_WORD, HF_RED_WORD } };
	memset(data + size, HF_RED, usable - HF_DEBUG_HEAD - size);

	hf_shadow(pool, head, HF_DEBUG_HEAD, HF_SHADOW_RED);
	hf_shadow(pool, data + whole, usable - HF_DEBUG_HEAD - whole, HF_SHADOW_RED);
	if (size != whole)
		hf_shadow(pool, data + whole, HF_SHADOW_GRANULE, size - whole);
}

/* The requested size. An underrun may have hit it, so it is kept in bounds. */
size_t hf_debug_size(const void *payload, size_t usable)
{
	const struct hf_debug_head *head = payload;

	return min_t(u64, READ_ONCE(head->size),
		     usable - HF_DEBUG_HEAD - HF_DEBUG_TAIL);
}

/* A walk calls this under the lock, so it reads a fixed number of bytes. */
void hf_debug_describe(const void *payload, size_t usable,
		       struct hf_extent *extent)
{
	const struct hf_debug_head *head = payload;
	u64 red[HF_DEBUG_TAIL / sizeof(u64)];

	extent->caller = head->caller;
	extent->size = hf_debug_size(payload, usable);
	memcpy(red, payload + HF_DEBUG_HEAD + extent->size, sizeof(red));
	extent->overrun = head->size != extent->size ||
			  head->red[0] != HF_RED_WORD || red[0] != HF_RED_WORD ||
			  head->red[1] != HF_RED_WORD || red[1] != HF_RED_WORD;
}

/* Check the red zones, and say what the block was. */
void hf_debug_disarm(struct hf_pool *pool, void *payload, size_t usable,
		     unsigned long caller, struct hf_extent *was)
{
	hf_shadow(pool, payload, usable, HF_SHADOW_OPEN);
	hf_debug_describe(payload, usable, was);
	if (was->overrun ||
	    memchr_inv(payload + HF_DEBUG_HEAD + was->size, HF_RED,
		       usable - HF_DEBUG_HEAD - was->size))
		hf_report_overrun(pool, was, caller);
}
