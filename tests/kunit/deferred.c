// SPDX-License-Identifier: GPL-2.0-only
/* Calls that find their lock held, as an NMI would over the lock's holder. */
#include <linux/delay.h>

#include "../../pool/internal.h"
#include "kinds.h"

/* More than one batch, and no more than the smallest class has. */
#define DEFERRED	20

static struct hf_pool *defer_blocks(struct kunit *test, struct hf_pool *pool, bool write_after_free)
{
	void *ptr[DEFERRED], *tried;
	struct hf_arena *arena;
	unsigned long flags;
	int i;

	/* From one CPU's arena. */
	preempt_disable();
	for (i = 0; i < DEFERRED; i++)
		ptr[i] = hf_pool_alloc(pool, 16);
	arena = hf_segment_of(pool, ptr[0])->arena;

	flags = hf_lock_irqsave(&arena->lock);
	tried = hf_pool_try_alloc(pool, 16);
	for (i = 0; i < DEFERRED; i++)
		hf_pool_free_deferred(pool, ptr[i]);
	hf_pool_free_deferred(pool, ptr[0]);
	if (write_after_free)
		hf_scribble(ptr[DEFERRED - 2], 0, 4);
	hf_unlock_irqrestore(&arena->lock, flags);
	preempt_enable();
	hf_settle(pool);

	/* Another arena, or the spare room, may have served it. */
	KUNIT_EXPECT_TRUE(test, !tried || hf_segment_of(pool, tried)->arena != arena);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).failures, !tried);
	hf_pool_free(pool, tried);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).bad_frees, 1);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).frees, DEFERRED + !!tried);
	return pool;
}

static void held_lock_fails_a_try_and_defers_a_free(struct kunit *test)
{
	struct hf_pool *pool = defer_blocks(test, hf_pool_of_kind(test), false);

	hf_pool_free(pool, hf_must_alloc(test, pool, 16));
	hf_pool_free(pool, hf_must_alloc(test, pool, SZ_8K));
	hf_expect_empty(test, pool);
}

static void write_after_a_deferred_free_loses_no_block(struct kunit *test)
{
	struct hf_pool *pool = defer_blocks(test, hf_pool_of(test, SZ_16K, 0), true);

	KUNIT_EXPECT_EQ(test, hf_stats(pool).corruptions, 1);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).max_alloc, SZ_16K - 40);
}

static void write_after_a_deferred_free_is_nothing_to_a_class(struct kunit *test)
{
	hf_expect_empty(test, defer_blocks(test, hf_pool_from(test, (struct hf_pool_params){
		.flags = HF_POOL_GUARANTEED, HF_KIND_CLASSES }), true));
}

/* The walk that finds the blocks behind the lost link waits, while more are deferred. */
static void lost_link_blames_no_other_free(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_of(test, SZ_16K, 0);
	unsigned int round, n;
	void *ptr[2][DEFERRED];
	unsigned long flags;

	for (n = 0; n < 2 * DEFERRED; n++)
		ptr[n % 2][n / 2] = hf_must_alloc(test, pool, 16);
	mutex_lock(&pool->mutex);
	for (round = 0; round < 2; round++) {
		flags = hf_lock_irqsave(&pool->heap->arena.lock);
		for (n = 0; n < DEFERRED; n++)
			hf_pool_free_deferred(pool, ptr[round][n]);
		if (!round)
			hf_scribble(ptr[0][DEFERRED - 2], 0, 4);
		hf_unlock_irqrestore(&pool->heap->arena.lock, flags);
		irq_work_sync(&pool->work.irq_work);
		while (READ_ONCE(pool->deferred.link_lost))
			msleep(20);
	}
	mutex_unlock(&pool->mutex);
	hf_settle(pool);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).corruptions, 1);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).bad_frees, 0);
	KUNIT_EXPECT_EQ(test, hf_stats(pool).max_alloc, SZ_16K - 40);
}

static struct kunit_case hf_deferred_cases[] = {
	HF_CASE_FOR_EACH_KIND(held_lock_fails_a_try_and_defers_a_free),
	KUNIT_CASE(write_after_a_deferred_free_loses_no_block),
	KUNIT_CASE(write_after_a_deferred_free_is_nothing_to_a_class),
	KUNIT_CASE(lost_link_blames_no_other_free),
	{ }
};

HF_SUITE(deferred);
