// SPDX-License-Identifier: GPL-2.0-only
#include <math.h>
#include <stdlib.h>

#include "heap/heap.h"
#include "heap/size.h"
#include "policy.h"

#define STEP		1.004
/* In calls and blocks examined: a second or two. */
#define WORK_BUDGET	100000000
#define MAX_PLACES	512
#define PROGRESS_WORK	30000000
#define PROGRESS_OPS	500000

const struct policy *const policies[] = {
	&halffit, &paper_half_fit, &tlsf, &buddy, &segregated,
	&first_fit, &next_fit, &best_fit, &worst_fit, &quick_fit, NULL,
};

struct pool *pool_create(const struct policy *policy, u64 size, const struct trace *trace)
{
	struct pool *pool = policy->create(size, trace);

	pool->policy = policy;
	return pool;
}

static bool play(struct pool *pool, const struct op *op, struct span *span)
{
	const struct policy *policy = pool->policy;
	u64 align = 1ULL << op->align_shift;
	struct span old = *span;

	if (op->kind == OP_ALLOC) {
		if (align <= HF_POOL_ALIGN)
			return policy->alloc(pool, op->size, span);
		if (policy->alloc_aligned)
			return policy->alloc_aligned(pool, op->size, align, span);
		return policy->alloc(pool, op->size + align - HF_POOL_ALIGN, span);
	}
	if (op->kind == OP_REALLOC) {
		if (policy->resize && policy->resize(pool, op->size, span))
			return true;
		if (!policy->alloc(pool, op->size, span))
			return false;
	}
	policy->free(pool, old);
	return true;
}

static struct outcome replay_once(const struct policy *policy, const struct trace *trace, u64 size)
{
	size_t copy, copies = trace->kind.copies ?: 1;
	struct span *spans = zalloc(trace->nr_slots * copies * sizeof(*spans));
	struct pool *pool = pool_create(policy, size, trace);
	struct outcome outcome = { .size = size, .served = true };
	const struct op *op;

	for (op = trace->ops; op < trace->ops + trace->nr_ops && outcome.served; op++) {
		struct span *span = &spans[op->slot * copies];

		pool->search = 0;
		pool->cpu = op->cpu;
		for (copy = 0; copy < copies && outcome.served; copy++)
			outcome.served = play(pool, op, &span[copy]);
		outcome.reach = max(outcome.reach, span->addr + span->size);
		outcome.longest_search = max(outcome.longest_search, pool->search);
		outcome.work += 1 + pool->search / 4;
		outcome.requests += op->kind != OP_FREE;
	}
	outcome.region_bytes = pool->region_bytes;
	outcome.borrowed = pool->borrowed;
	outcome.regions = pool->regions;
	policy->destroy(pool);
	free(spans);
	return outcome;
}

/*
 * A region starts at any page, so a larger alignment may cost more or less. This tries
 * each place, beginning with those that leave the widest gap before the first block.
 */
struct outcome replay(const struct policy *policy, const struct trace *trace, u64 size)
{
	u64 places = policy->alloc_aligned ? min(trace->max_align / PAGE, MAX_PLACES) : 1;
	struct outcome worst = replay_once(policy, trace, size), next;
	struct trace moved = *trace;

	while (worst.served && (moved.kind.offset += PAGE) < places * PAGE) {
		next = replay_once(policy, &moved, size);
		worst.served = next.served;
		worst.regions = max(worst.regions, next.regions);
		worst.region_bytes = max(worst.region_bytes, next.region_bytes);
		worst.work += next.work;
	}
	return worst;
}

/* Pool sizes in steps from @origin, up until one serves or down until one fails. */
struct search {
	const struct policy *policy;
	const struct trace *trace;
	u64 origin;
	bool upward;
};

static u64 step_size(const struct search *search, u64 step)
{
	double size = search->origin * pow(search->upward ? STEP : 1 / STEP, step);

	return ALIGN((u64)fmin(fmax(size, HF_MIN_REGION), HF_MAX_REGION), HF_POOL_ALIGN);
}

static bool found(const struct search *search, u64 step, struct outcome *outcome)
{
	*outcome = replay(search->policy, search->trace, step_size(search, step));
	return outcome->served == search->upward;
}

/*
 * A larger pool can fail where a smaller one works, so this tries every step.
 * Once that has used up the budget, it gallops and then bisects: the result
 * still holds, and the step before it does not.
 */
static struct outcome run(const struct search *search)
{
	u64 last = search->upward ? HF_MAX_REGION : HF_MIN_REGION;
	u64 step = 0, low = 0, stride = 1, work = 0;
	struct outcome best, tried;

	while (!found(search, step, &best)) {
		if (best.size == last)
			return (struct outcome){ };
		work += best.work;
		if (work > WORK_BUDGET)
			stride *= 2;
		if (work / PROGRESS_WORK != (work - best.work) / PROGRESS_WORK &&
		    search->trace->nr_ops > PROGRESS_OPS)
			note("%s: tried %llu bytes", search->policy->name, best.size);
		low = step + 1;
		step += stride;
	}

	while (low < step) {
		u64 middle = (low + step) / 2;

		if (found(search, middle, &tried)) {
			best = tried;
			step = middle;
		} else {
			low = middle + 1;
		}
	}
	best.exact = stride == 1;
	return best;
}

struct blocks {
	u64 extra, live, peak;
};

static void count_block(const struct op *op, u64 before, void *data)
{
	struct blocks *blocks = data;

	blocks->live += op->size ? hf_block_bytes(op->size + blocks->extra) : 0;
	blocks->live -= before ? hf_block_bytes(before + blocks->extra) : 0;
	blocks->peak = max(blocks->peak, blocks->live);
}

struct outcome smallest_pool(const struct policy *policy, const struct trace *trace)
{
	struct blocks blocks = { .extra = hf_debug_bytes(trace->kind.debug) };
	struct outcome best, packed;

	best = run(&(struct search){ policy, trace, max(trace->peak, HF_MIN_REGION), true });

	/* The steps can pass over the size that holds the blocks without a hole. */
	trace_changes(trace, count_block, &blocks);
	if (best.size <= max(blocks.peak + HF_EDGE_BYTES, HF_MIN_REGION))
		return best;
	packed = replay(policy, trace, max(blocks.peak + HF_EDGE_BYTES, HF_MIN_REGION));
	packed.exact = best.exact;
	return packed.served ? packed : best;
}

/*
 * The regions that take the least memory together, of those that leave the pool room
 * to double.
 */
struct outcome smallest_growing_pool(const struct trace *trace)
{
	u64 size = max(trace->peak / (MAX_REGIONS / 2), trace->workload.max_size), work = 0;
	struct outcome best = { }, tried;
	struct trace growing = *trace;

	growing.kind = (struct kind){ .debug = trace->kind.debug, .grows = true };
	for (size = ALIGN(size, PAGE); size <= HF_MAX_REGION;) {
		if (best.size && (size >= best.size * best.regions || work > WORK_BUDGET / 4))
			break;
		tried = replay(&halffit, &growing, size);
		work += tried.work;
		if (tried.served && tried.regions <= MAX_REGIONS / 2 &&
		    (!best.size || size * tried.regions <= best.size * best.regions))
			best = tried;
		size += ALIGN(size / 200, PAGE);
	}
	return best;
}

/* Its size is 0 both if none is needed and if none serves. */
struct outcome smallest_spare_room(const struct trace *trace)
{
	struct outcome none = replay(&halffit_guaranteed, trace, 0);

	if (none.served)
		return none;
	return run(&(struct search){ &halffit_guaranteed, trace, HF_MIN_REGION, true });
}

/* Downward from a little above the most that the trace reaches in a boundless pool. */
struct outcome largest_failure(const struct policy *policy, const struct trace *trace)
{
	u64 reach = replay(policy, trace, HF_MAX_REGION).reach;

	return run(&(struct search){ policy, trace, reach + reach / 8, false });
}
