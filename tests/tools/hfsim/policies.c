// SPDX-License-Identifier: GPL-2.0-only
/* The reference policies, against worked examples from the literature. */
#include <stdlib.h>

#include "policy.h"
#include "tests/userspace/audit.h"

#define K	1024

/* A block of @units times 16 bytes, tag included. Returns its address in units. */
static long take(struct pool *pool, u64 units, struct span *span)
{
	return pool->policy->alloc(pool, 16 * units - 8, span) ? (long)span->addr / 16 : -1;
}

/* A pool with these holes, and a block of one unit after each. */
static struct pool *with_holes(const struct policy *policy, const u64 *holes, size_t nr)
{
	struct span hole[8], pin;
	u64 total = nr;
	struct pool *pool;
	size_t i;

	for (i = 0; i < nr; i++)
		total += holes[i];
	pool = pool_create(policy, 16 * total + HF_EDGE_BYTES, NULL);
	for (i = 0; i < nr; i++)
		require(take(pool, holes[i], &hole[i]) >= 0 && take(pool, 1, &pin) >= 0);
	for (i = 0; i < nr; i++)
		policy->free(pool, hole[i]);
	return pool;
}

static void expect(const struct policy *policy, const u64 *holes, size_t nr,
		   const u64 *requests, const long *addresses)
{
	struct pool *pool = with_holes(policy, holes, nr);
	struct span span;

	for (; *requests; requests++)
		require(take(pool, *requests, &span) == *addresses++);
	policy->destroy(pool);
}

/* Knuth, volume 1: first fit serves what best fit cannot. */
static void knuth(void)
{
	const u64 holes[] = { 1300, 1200 }, requests[] = { 1000, 1100, 250, 0 };

	expect(&first_fit, holes, 2, requests, (long []){ 0, 1301, 1000 });
	expect(&best_fit, holes, 2, requests, (long []){ 1301, 0, -1 });
}

/*
 * After Stallings: 16 go to different holes, and next fit and worst fit both
 * choose the one of 36. A request for 30 first puts the rover at that hole.
 */
static void stallings_fits(void)
{
	const u64 holes[] = { 8, 12, 22, 18, 14, 66 }, requests[] = { 30, 16, 0 };

	expect(&first_fit, holes, 6, requests, (long []){ 79, 22 });
	expect(&best_fit, holes, 6, requests, (long []){ 79, 45 });
	expect(&next_fit, holes, 6, requests, (long []){ 79, 109 });
	expect(&worst_fit, holes, 6, requests, (long []){ 79, 109 });
	/* Only next fit stays behind the rover, once that hole is not the largest. */
	expect(&next_fit, holes, 6, (u64 []){ 50, 8, 20, 0 }, (long []){ 79, 129, 22 });
	expect(&worst_fit, holes, 6, (u64 []){ 50, 8, 0 }, (long []){ 79, 22 });
	/* Quick fit serves a small size from its own list, and never merges those. */
	expect(&quick_fit, holes, 6, (u64 []){ 14, 7, 12, 0 }, (long []){ 64, 22, 9 });
}

static struct span expect_block(struct pool *pool, u64 size, u64 addr, u64 bytes)
{
	struct span span;

	require(pool->policy->alloc(pool, size, &span));
	require(span.addr == addr && span.size == bytes);
	return span;
}

/* Stallings' buddy system of 1M. */
static void stallings_buddy(void)
{
	struct pool *pool = pool_create(&buddy, K * K, NULL);
	struct span a = expect_block(pool, 100 * K, 0, 128 * K);
	struct span b = expect_block(pool, 240 * K, 256 * K, 256 * K);
	struct span c = expect_block(pool, 64 * K, 128 * K, 64 * K);
	struct span d = expect_block(pool, 256 * K, 512 * K, 256 * K), e;

	buddy.free(pool, b);
	buddy.free(pool, a);
	e = expect_block(pool, 75 * K, 0, 128 * K);
	buddy.free(pool, c);
	require(!buddy.alloc(pool, 512 * K, &a));
	buddy.free(pool, e);
	buddy.free(pool, expect_block(pool, 512 * K, 0, 512 * K));
	buddy.free(pool, d);
	expect_block(pool, K * K, 0, K * K);
	buddy.destroy(pool);
}

/* Where a request goes when there is one hole, of 3,008 bytes, at address 0. */
static long past_a_hole(const struct policy *policy, u64 units)
{
	struct pool *pool = pool_create(policy, 16 * K, NULL);
	struct span hole, span;
	long address;

	take(pool, 188, &hole);
	take(pool, 2, &span);
	policy->free(pool, hole);
	address = take(pool, units, &span);
	policy->destroy(pool);
	return address;
}

/* The paper overlooks it down to 2,048 bytes, and TLSF down to its class of 2,944. */
static void incomplete_memory_use(void)
{
	require(past_a_hole(&halffit, 188) == 0);
	require(past_a_hole(&tlsf, 185) == 190 && past_a_hole(&tlsf, 184) == 0);
	require(past_a_hole(&paper_half_fit, 129) == 190 && past_a_hole(&paper_half_fit, 128) == 0);
}

static void segregated_never_reuses_across_sizes(void)
{
	struct pool *pool = pool_create(&segregated, 256, NULL);
	struct span span;

	segregated.free(pool, expect_block(pool, 100, 0, 128));
	expect_block(pool, 64, 128, 64);
	expect_block(pool, 64, 192, 64);
	require(!segregated.alloc(pool, 64, &span));
	expect_block(pool, 65, 0, 128);
	segregated.destroy(pool);
}

static void blocks_never_overlap(const struct policy *policy)
{
	struct pool *pool = pool_create(policy, 60000, NULL);
	struct span live[64] = { };
	size_t step, i;
	u64 rng = 1;

	for (step = 0; step < 50000; step++) {
		struct span new, *slot = &live[random_u64(&rng) % ARRAY_SIZE(live)];
		u64 size = 1 + random_u64(&rng) % (8 << step % 10);

		if (slot->size)
			policy->free(pool, *slot);
		slot->size = 0;
		if (!policy->alloc(pool, size, &new))
			continue;
		require(new.size >= size && new.addr + new.size <= 60000);
		for (i = 0; i < ARRAY_SIZE(live); i++)
			require(!live[i].size || new.addr >= live[i].addr + live[i].size ||
				live[i].addr >= new.addr + new.size);
		*slot = new;
	}
	policy->destroy(pool);
}

int main(void)
{
	const struct policy *const *policy;

	knuth();
	stallings_fits();
	stallings_buddy();
	incomplete_memory_use();
	segregated_never_reuses_across_sizes();
	for (policy = policies; *policy; policy++)
		blocks_never_overlap(*policy);
	return 0;
}
