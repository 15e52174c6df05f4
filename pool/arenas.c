// SPDX-License-Identifier: GPL-2.0-only
/* Giving a new pool the classes and heaps of its plan. They have no region yet. */
#include "grow/grow.h"
#include "life.h"

static void hf_init_arena(struct hf_pool *pool, struct hf_arena *arena, unsigned int index,
			  int node)
{
	raw_spin_lock_init(&arena->lock.raw);
	arena->pool = pool;
	arena->index = index;
	arena->node = node;
	pool->arenas[index] = arena;
}

/* The most aligned class comes first in a chunk, so that none leaves a gap. */
static void hf_add_classes(struct hf_pool *pool, const struct hf_plan *plan, unsigned int percent)
{
	size_t align, offset = plan->first_class;
	unsigned int rank, index = 0;

	hf_table_init(pool->by_size, plan->nr_classes);
	for (align = PAGE_SIZE; align >= HF_POOL_ALIGN; align /= 2) {
		for (rank = 0; rank < plan->nr_classes; rank++) {
			const struct hf_class *declared = &plan->classes[rank];
			struct hf_layout layout = hf_class_layout(declared, hf_is_debug(pool));
			struct hf_arena *class = &pool->classes[index];

			if (layout.align != align)
				continue;
			hf_init_arena(pool, class, index++, pool->node);
			class->is_class = true;
			class->slot_size = declared->size;
			class->align = align;
			class->supply = hf_class_supply(declared, hf_is_debug(pool), percent);
			/* With max_regions, it asks when the newest region is half full. */
			if (!pool->max_bytes)
				class->supply.reserve = declared->count / 2 + 1;
			class->share_offset = offset;
			class->share_bytes = layout.first + declared->count * layout.stride;
			offset += layout.bytes;

			hf_table_set_value(pool->by_size, rank, class);
			if (rank + 1 < plan->nr_classes)
				hf_table_set_last(pool->by_size, rank, declared->size);
		}
	}
	pool->half_of_classes = flex_array_size(pool, classes, plan->nr_classes) / 2;
	pool->size_range = plan->classes[plan->nr_classes - 1].size - pool->min_size;
}

static void hf_add_heap(struct hf_pool *pool, struct hf_arena *heap, unsigned int n, int node,
			const struct hf_plan *plan, unsigned int percent)
{
	hf_init_arena(pool, heap, pool->nr_classes + n, node);
	heap->supply = hf_heap_supply(plan->heap_size, percent);
	heap->share_offset = plan->first_heap + n * plan->heap_size;
	heap->share_bytes = plan->heap_size;
}

/* A CPU that is present has its own heap. One that is added later shares. */
static int hf_add_cpus(struct hf_pool *pool, const struct hf_plan *plan, unsigned int percent)
{
	unsigned int n, cpu = cpumask_first(cpu_present_mask);

	pool->by_cpu = pool->arenas + plan->nr_heaps;
	for (n = 0; n < plan->nr_heaps; n++) {
		/* CPUs can have gone since they were counted. */
		int node = cpu < nr_cpu_ids ? cpu_to_node(cpu) : NUMA_NO_NODE;
		struct hf_arena *heap;

		heap = hf_bookkeeping_alloc(sizeof(*heap) + HF_CPU_GAP, GFP_KERNEL, node);
		if (!heap)
			return -ENOMEM;
		hf_add_heap(pool, heap, n, node, plan, percent);
		if (cpu < nr_cpu_ids) {
			pool->by_cpu[cpu] = heap;
			cpu = cpumask_next(cpu, cpu_present_mask);
		}
	}
	for_each_possible_cpu(cpu)
		if (!pool->by_cpu[cpu])
			pool->by_cpu[cpu] = pool->arenas[cpu % plan->nr_heaps];
	return 0;
}

/* After a failure too, hf_arenas_destroy() frees what there is. */
int hf_arenas_create(struct hf_pool *pool, const struct hf_plan *plan, unsigned int reserve_percent)
{
	bool per_cpu = pool->flags & HF_POOL_PERCPU;
	size_t nr = hf_nr_arenas(pool) + (per_cpu ? nr_cpu_ids : 0);

	pool->arenas = hf_bookkeeping_alloc(nr * sizeof(*pool->arenas), GFP_KERNEL, pool->node);
	if (!pool->arenas)
		return -ENOMEM;
	if (per_cpu)
		return hf_add_cpus(pool, plan, reserve_percent);
	if (plan->nr_classes)
		hf_add_classes(pool, plan, reserve_percent);
	if (plan->nr_heaps)
		hf_add_heap(pool, &pool->heap, 0, pool->node, plan, reserve_percent);
	return 0;
}

void hf_arenas_destroy(struct hf_pool *pool)
{
	unsigned int n;

	for (n = pool->nr_classes; pool->arenas && n < hf_nr_arenas(pool) && pool->arenas[n]; n++) {
		hf_trees_destroy(pool->arenas[n]);
		if (pool->by_cpu)
			kvfree(pool->arenas[n]);
	}
	kvfree(pool->arenas);
}
