// SPDX-License-Identifier: GPL-2.0-only
/* Seeded random calls, against a model that knows only the public interface. */
#include <linux/prandom.h>
#include <linux/sched.h>

#include "../../pool/internal.h"
#include "kinds.h"

#define SLOTS	200
#define STEPS	20000

struct slot {
	u8 *ptr;
	size_t usable;
	u8 fill;
	int class;		/* or -1, for a block that is no declared slot */
};

struct model {
	struct kunit *test;
	struct hf_pool *pool;
	struct rnd_state rnd;
	const struct hf_pool_params *kind;
	size_t live[ARRAY_SIZE(hf_kind_classes)];
	struct hf_pool_stats want;
	struct slot slots[SLOTS];
};

static u32 below(struct model *m, u32 bound)
{
	return prandom_u32_state(&m->rnd) % bound;
}

static void forget(struct model *m, struct slot *slot)
{
	m->want.used -= slot->usable;
	if (slot->class >= 0)
		m->live[slot->class]--;
	slot->ptr = NULL;
}

static size_t slots_of(struct model *m, int n)
{
	const struct hf_arena *class = &m->pool->classes[n];

	if (m->kind->max_bytes)
		return class->supply.count;
	return m->kind->classes[n].count * (m->kind->max_regions ?: 1);
}

/* The class that has promised to serve a request, or -1. */
static int promised(struct model *m, size_t size, size_t align)
{
	const struct hf_class *class = m->kind->classes;
	int n;

	for (n = 0; n < m->kind->nr_classes; n++)
		if (size <= class[n].size)
			return m->live[n] < slots_of(m, n) &&
			       align <= (class[n].align ?: HF_POOL_ALIGN) ? n : -1;
	return -1;
}

static void record(struct model *m, struct slot *slot, u8 *ptr, size_t size, size_t align,
		   int class)
{
	size_t usable = hf_pool_usable_size(m->pool, ptr);
	struct slot *other;

	if (class >= 0) {
		align = max(align, m->kind->classes[class].align);
		m->live[class]++;
	}
	KUNIT_ASSERT_TRUE(m->test, hf_pool_contains(m->pool, ptr));
	KUNIT_ASSERT_GE(m->test, usable, size);
	KUNIT_ASSERT_EQ(m->test, (unsigned long)ptr & (max_t(size_t, align, 16) - 1), 0);
	for (other = m->slots; other < m->slots + SLOTS; other++)
		if (other->ptr && ptr < other->ptr + other->usable && other->ptr < ptr + usable)
			KUNIT_FAIL(m->test, "%zu bytes overlap a live block", size);

	*slot = (struct slot){ ptr, usable, below(m, 256), class };
	memset(ptr, slot->fill, usable);
	m->want.used += usable;
}

static void allocate(struct model *m, struct slot *slot, size_t size)
{
	size_t align = 1, max_alloc = hf_stats(m->pool).max_alloc;
	u8 *ptr;

	/* Now and then, right at the edge. */
	if (!below(m, 50))
		size = max_alloc + below(m, 2) ?: 1;

	switch (below(m, 4)) {
	case 0:
		align = 1 << below(m, 13);
		ptr = hf_pool_alloc_aligned(m->pool, size, align);
		break;
	case 1:
		ptr = hf_pool_zalloc(m->pool, size);
		KUNIT_ASSERT_TRUE(m->test, !ptr || !memchr_inv(ptr, 0, size));
		break;
	default:
		ptr = hf_pool_alloc(m->pool, size);
	}
	if (size > max_alloc)
		KUNIT_ASSERT_NULL(m->test, ptr);
	if ((size == max_alloc && align <= 16) || promised(m, size, align) >= 0)
		KUNIT_ASSERT_NOT_NULL(m->test, ptr);

	m->want.peak_request = max(m->want.peak_request, size);
	m->want.failures += !ptr;
	m->want.allocs += !!ptr;
	if (ptr)
		record(m, slot, ptr, size, align, promised(m, size, align));
}

static void resize(struct model *m, struct slot *slot, size_t size)
{
	u8 *ptr = hf_pool_realloc(m->pool, slot->ptr, size);
	int class = ptr == slot->ptr ? slot->class : promised(m, size, 1);

	if (class >= 0)
		KUNIT_ASSERT_NOT_NULL(m->test, ptr);
	if (size <= slot->usable)
		KUNIT_ASSERT_PTR_EQ(m->test, ptr, slot->ptr);
	m->want.peak_request = max(m->want.peak_request, size);
	m->want.failures += !ptr;
	if (!ptr)
		return;

	KUNIT_ASSERT_NULL(m->test, memchr_inv(ptr, slot->fill, min(size, slot->usable)));
	m->want.allocs += ptr != slot->ptr;
	m->want.frees += ptr != slot->ptr;
	forget(m, slot);
	record(m, slot, ptr, size, 1, class);
}

static void release(struct model *m, struct slot *slot)
{
	KUNIT_ASSERT_NULL(m->test, memchr_inv(slot->ptr, slot->fill, slot->usable));
	hf_pool_free(m->pool, slot->ptr);
	m->want.frees++;
	forget(m, slot);
}

static void compare_figures(struct model *m)
{
	struct hf_pool_stats got = hf_stats(m->pool);
	struct kunit *test = m->test;

	/* A block of a heap has 8 bytes of tags, and a slot has none. */
	KUNIT_ASSERT_GE(test, got.used, m->want.used);
	if (!(m->kind->flags & HF_POOL_DEBUG))
		KUNIT_ASSERT_LE(test, got.used, m->want.used + 8 * got.live_blocks);
	if (!(m->kind->flags & (HF_POOL_DEBUG | HF_POOL_GUARANTEED)))
		KUNIT_ASSERT_EQ(test, got.used, m->want.used + 8 * got.live_blocks);
	KUNIT_ASSERT_GE(test, got.peak_used, max(got.used, m->want.peak_used));
	m->want.peak_used = got.peak_used;
	KUNIT_ASSERT_EQ(test, got.used + got.free, got.capacity);
	KUNIT_ASSERT_EQ(test, got.peak_request, m->want.peak_request);
	KUNIT_ASSERT_EQ(test, got.allocs, m->want.allocs);
	KUNIT_ASSERT_EQ(test, got.frees, m->want.frees);
	KUNIT_ASSERT_EQ(test, got.live_blocks, m->want.allocs - m->want.frees);
	KUNIT_ASSERT_EQ(test, got.failures, m->want.failures);
	KUNIT_ASSERT_EQ(test, got.bad_frees + got.corruptions, 0);
}

static void random_calls_match_the_model(struct kunit *test)
{
	const struct hf_pool_params *kind = test->param_value;
	struct model *m = kunit_kzalloc(test, sizeof(*m), GFP_KERNEL);
	unsigned int step;
	struct slot *slot;

	KUNIT_ASSERT_NOT_NULL(test, m);
	m->test = test;
	m->pool = hf_pool_of_kind(test);
	m->kind = kind;
	prandom_seed_state(&m->rnd, 1995 + kind->flags);

	for (step = 0; step < STEPS; step++) {
		size_t size = 1 + below(m, 2 << below(m, 14));

		slot = &m->slots[below(m, SLOTS)];
		if (!slot->ptr)
			allocate(m, slot, size);
		else if (below(m, 3))
			release(m, slot);
		else
			resize(m, slot, size);
		compare_figures(m);
		if (!(step % 100))
			KUNIT_ASSERT_EQ(test, hf_pool_check(m->pool), 0);
	}

	for (slot = m->slots; slot < m->slots + SLOTS; slot++)
		if (slot->ptr)
			release(m, slot);
	KUNIT_EXPECT_GT(test, m->want.failures, 0);
	hf_expect_empty(test, m->pool);
}

static struct kunit_case hf_shadow_cases[] = {
	HF_CASE_FOR_EACH_KIND(random_calls_match_the_model),
	{ }
};

HF_SUITE(shadow);
