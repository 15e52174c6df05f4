// SPDX-License-Identifier: GPL-2.0-only
/* Creating a pool's classes and heaps, which have no segment yet, and waiting for their locks. */
#include "log/log.h"

/* For hf_lock_or_try(), which tells sparse that the lock is held if this returns true. */
bool hf_lock_contended(struct hf_lock *lock, bool wait)
{
	if (wait && !in_nmi())
		hf_lock(lock);
	else if (!hf_trylock(lock))
		return false;
	__release(&lock->raw);
	return true;
}

static void hf_init_arena(struct hf_pool *pool, struct hf_arena *arena, unsigned int index,
			  enum hf_arena_type type, int node)
{
	raw_spin_lock_init(&arena->lock.raw);
	arena->type = type;
	arena->pool = pool;
	arena->log = &pool->log->arenas[index];
	arena->log->too_large = HF_MAX_REGION;
	arena->index = index;
	arena->node = node;
}

static void hf_init_class(struct hf_pool *pool, unsigned int n, const struct hf_class *declared,
			  unsigned int reserve_percent)
{
	struct hf_arena *class = &pool->classes[n];

	hf_init_arena(pool, class, n, HF_CLASS, pool->node);
	class->slot_size = declared->size;
	class->align = hf_class_layout(declared, hf_is_debug(pool)).align;
	class->supply = hf_class_supply(declared, hf_is_debug(pool), reserve_percent);
}

/* In a shared region the most aligned class comes first, so that no class leaves a gap. */
static void hf_place_classes(struct hf_pool *pool, const struct hf_plan *plan)
{
	size_t align, offset = plan->first_class;
	struct hf_share *share = pool->shares;
	struct hf_layout layout;
	unsigned int n;

	for (align = PAGE_SIZE; align >= HF_POOL_ALIGN; align /= 2) {
		for (n = 0; n < plan->nr_classes; n++) {
			if (pool->classes[n].align != align)
				continue;
			layout = hf_class_layout(&plan->classes[n], hf_is_debug(pool));
			*share++ = (struct hf_share){
				.arena = &pool->classes[n],
				.offset = offset,
				.bytes = layout.first + plan->classes[n].count * layout.stride,
			};
			offset += layout.bytes;
		}
	}
}

static void hf_set_entry(struct hf_entry *entry, struct hf_arena *class)
{
	*entry = (struct hf_entry){ .last = class->slot_size, .class = class };
}

static void hf_add_classes(struct hf_pool *pool, const struct hf_plan *plan,
			   unsigned int reserve_percent)
{
	unsigned int n;

	for (n = 0; n < plan->nr_classes; n++)
		hf_init_class(pool, n, &plan->classes[n], reserve_percent);
	for (n = 0; n < HF_FANOUT; n++)
		hf_set_entry(&pool->by_size[n], &pool->classes[min(n, plan->nr_classes - 1)]);
	hf_place_classes(pool, plan);
}

static void hf_add_heap(struct hf_pool *pool, struct hf_heap_arena *heap, unsigned int n, int node,
			const struct hf_plan *plan, unsigned int reserve_percent)
{
	enum hf_arena_type type = hf_may_grow(pool) ? HF_GROWING_HEAP : HF_FIXED_HEAP;

	hf_init_arena(pool, &heap->arena, pool->nr_classes + n, type, node);
	heap->arena.supply = hf_heap_supply(plan->heap_size, reserve_percent);
	pool->shares[pool->nr_classes + n] = (struct hf_share){
		.arena = &heap->arena,
		.offset = plan->first_heap + n * plan->heap_size,
		.bytes = plan->heap_size,
	};
}

/* Each CPU that is present gets its own heap. A CPU that is added later shares one. */
static int hf_add_cpu_heaps(struct hf_pool *pool, const struct hf_plan *plan,
			    unsigned int reserve_percent)
{
	unsigned int n, cpu = cpumask_first(cpu_present_mask);

	pool->by_cpu = kvcalloc(nr_cpu_ids, sizeof(*pool->by_cpu), GFP_KERNEL);
	if (!pool->by_cpu)
		return -ENOMEM;
	for (n = 0; n < plan->nr_heaps; n++) {
		/* CPUs can have gone since they were counted. */
		int node = cpu < nr_cpu_ids ? cpu_to_node(cpu) : NUMA_NO_NODE;
		struct hf_heap_arena *heap;

		heap = kzalloc_node(sizeof(*heap) + HF_CPU_GAP, GFP_KERNEL, node);
		if (!heap)
			return -ENOMEM;
		hf_add_heap(pool, heap, n, node, plan, reserve_percent);
		if (cpu < nr_cpu_ids) {
			pool->by_cpu[cpu] = heap;
			cpu = cpumask_next(cpu, cpu_present_mask);
		}
	}
	for_each_possible_cpu(cpu)
		if (!pool->by_cpu[cpu])
			pool->by_cpu[cpu] = to_heap_arena(pool->shares[cpu % plan->nr_heaps].arena);
	return 0;
}

/* After a failure too, hf_arenas_destroy() frees what there is. */
int hf_arenas_create(struct hf_pool *pool, const struct hf_plan *plan, unsigned int reserve_percent)
{
	pool->shares = kvcalloc(hf_nr_arenas(pool), sizeof(*pool->shares), GFP_KERNEL);
	if (!pool->shares)
		return -ENOMEM;
	if (pool->flags & HF_POOL_PERCPU)
		return hf_add_cpu_heaps(pool, plan, reserve_percent);
	if (plan->nr_classes)
		hf_add_classes(pool, plan, reserve_percent);
	if (plan->nr_heaps) {
		pool->heap = to_heap_arena(pool->classes + plan->nr_classes);
		hf_add_heap(pool, pool->heap, 0, pool->node, plan, reserve_percent);
	}
	return 0;
}

void hf_arenas_destroy(struct hf_pool *pool)
{
	struct hf_share *share;

	if (pool->by_cpu)
		for (share = pool->shares; share < hf_shares_end(pool); share++)
			kfree(to_heap_arena(share->arena));
	kvfree(pool->by_cpu);
	kvfree(pool->shares);
}
