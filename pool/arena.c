// SPDX-License-Identifier: GPL-2.0-only
/* What becomes of a request that its arena could not serve. */
#include "arena.h"

/* Try each other arena that has a list long enough, from the one after @own on. */
void *hf_borrow(struct hf_arena *own, size_t size, unsigned long caller, size_t align,
		unsigned int mode)
{
	size_t bytes = min_t(u64, size, HF_MAX_REGION / 2) + hf_debug_bytes(mode & HF_POOL_DEBUG);
	struct hf_pool *pool = own->pool;
	enum hf_result result;
	unsigned int n;
	void *payload;

	for (n = 1; n < pool->nr_arenas; n++) {
		struct hf_arena *arena = pool->arenas[(own->index + n) % pool->nr_arenas];

		if (!(READ_ONCE(arena->room[1]) >> hf_list(hf_units(bytes))))
			continue;
		result = hf_arena_alloc(arena, size, caller, align, mode, &payload);
		if (result == HF_DONE)
			return payload;
		if (result == HF_BUSY)
			mode |= HF_WAS_BUSY;
	}
	return hf_alloc_failed(pool, size, caller, align, mode,
			       mode & HF_WAS_BUSY ? HF_BUSY : HF_REFUSED);
}

/* Have the workqueue add a region, unless there is one after @newest by then. */
noinline notrace void hf_request_region(struct hf_pool *pool, unsigned int newest)
{
	set_bit(newest, &pool->wanted);
	irq_work_queue(&pool->irq_work);
}

/* Would an empty heap serve this request? The pool has a heap. */
static __always_inline bool hf_fits_empty_heap(struct hf_pool *pool, size_t size, size_t align,
					       unsigned int mode)
{
	const struct hf_part *part = &pool->arenas[pool->nr_arenas - 1]->first;
	size_t capacity = hf_heap_capacity(&part->heap);

	return size < capacity && align <= capacity &&
	       hf_gap(part->heap.base, hf_aligned_offset(part->region, mode), align) +
	       hf_block_bytes(size + hf_debug_bytes(mode & HF_POOL_DEBUG)) <= capacity;
}

static noinline void hf_first_failure(struct hf_pool *pool, size_t size, unsigned long caller,
				      size_t align)
{
	struct hf_arena *class;

	/* A heap that has stopped has had its line, and has no lack of room. */
	if (pool->heap.pool && !(pool->kind & HF_GROWS) &&
	    data_race(hf_heap_stopped(&pool->heap.first.heap))) /* it never starts again */
		return;
	if (pool->nr_classes && hf_class_for(pool, size, &class) && align <= class->class.align) {
		/* With a free slot, it was the class's lock that was in the way. */
		if (data_race(pool->kind & HF_GROWS ? class->room[1] :
						      hf_part_room(&class->first, HF_SLOTS)))
			return;
		/* A request that was also the first to find its class full has its line. */
		if (data_race(class->full) == 1)
			cmpxchg(&pool->no_room.state, HF_EMPTY, HF_PRINTED);
	}
	hf_report_no_room(pool, NULL, size, caller,
			  pool->heap_size && hf_fits_empty_heap(pool, size, align, pool->kind));
}

/* The first request to find its class full. Out of line, it spares the others some registers. */
void *hf_first_full(struct hf_arena *class, size_t size, unsigned long caller, unsigned int mode,
		    hf_alloc_t *spare)
{
	hf_report_no_room(class->pool, class, size, caller, true);
	return !class->pool->heap_size ? hf_fail(class->pool) :
	       spare(class->pool, size, caller, class->class.align,
		     (mode & ~HF_POOL_GUARANTEED) | HF_ALIGNED);
}

noinline notrace void *hf_no_room(struct hf_pool *pool, size_t size, unsigned long caller,
				  size_t align, unsigned int mode)
{
	if (unlikely(READ_ONCE(pool->no_room.state) == HF_EMPTY))
		hf_first_failure(pool, size, caller, align);
	return hf_fail(pool);
}

/* A heap that grows asks for a region, if that would help and it has no empty one. */
noinline notrace void *hf_no_room_yet(struct hf_pool *pool, size_t size, unsigned long caller,
				      size_t align, unsigned int mode)
{
	struct hf_arena *arena = pool->arenas[pool->nr_arenas - 1];
	unsigned int newest = smp_load_acquire(&arena->nr_parts) - 1; /* see hf_publish() */

	if (!test_bit(newest, &pool->wanted) && hf_fits_empty_heap(pool, size, align, mode) &&
	    READ_ONCE(arena->room[1]) < hf_heap_capacity(&arena->first.heap) / HF_UNIT)
		hf_request_region(pool, newest);
	return hf_no_room(pool, size, caller, align, mode);
}
