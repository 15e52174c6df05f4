// SPDX-License-Identifier: GPL-2.0-only
/* The second half of an allocation in a heap: serve and unlock, or find that there is no room. */
#include "../grow/ask.h"
#include "../log/log.h"
#include "route.h"

static noinline void *hf_first_failure(struct hf_pool *pool, size_t size, unsigned int how,
				       unsigned long caller, enum hf_shortage shortage)
{
	if (how & HF_HAS_LINE)
		set_bit(shortage, &pool->log.no_room.logged);
	else
		hf_report_no_room(pool, size, caller, shortage);
	return hf_fail(pool, how);
}

/* The end of a request that no heap could serve. */
static __always_inline void *hf_no_room(struct hf_pool *pool, size_t size, unsigned int how,
					unsigned long caller, enum hf_shortage shortage)
{
	if (how & (HF_WILL_GROW | HF_WAS_LOCKED))
		return hf_fail(pool, how);
	shortage = READ_ONCE(pool->heap_stopped) ? HF_AFTER_DAMAGE : hf_true_cause(shortage, how);
	if (!hf_was_logged(&pool->log.no_room, shortage))
		return hf_first_failure(pool, size, how, caller, shortage);
	return hf_fail(pool, how);
}

/* Without the lock: whether a heap has a block on the list for @units, or on a higher one. */
static bool hf_might_have(const struct hf_arena *heap, u32 units)
{
	if (heap->tree)
		return hf_tree_room(hf_choose_tree(heap->tree, units)) >= units;
	return data_race(heap->first->heap.map) >> hf_list(units); /* it is only a hint */
}

/* In a per-CPU pool, try each other heap that might have room, from the one after @own on. */
static noinline void *hf_borrow(struct hf_arena *own, size_t size, unsigned int how,
				unsigned long caller, size_t align, enum hf_shortage shortage)
{
	u32 units = hf_units(min_t(size_t, hf_size_in_heap(size, how), HF_MAX_REGION / 2));
	struct hf_pool *pool = own->pool;
	unsigned long flags;
	unsigned int n;
	void *payload;

	for (n = 1; n < pool->nr_heaps; n++) {
		struct hf_arena *heap = pool->arenas[(own->index + n) % pool->nr_heaps];

		if (!hf_might_have(heap, units))
			continue;
		if (!hf_lock_or_try(&heap->lock, hf_may_wait(how), &flags)) {
			how |= HF_WAS_LOCKED;
			continue;
		}
		payload = hf_serve_in_heap(heap, size, how | HF_BORROWING, caller, flags, align);
		if (payload)
			return payload;
	}
	return hf_no_room(pool, size, how, caller, shortage);
}

/* The request's own heap is unlocked, and has not served it. */
static __always_inline void *hf_not_served(struct hf_arena *heap, size_t size, unsigned int how,
					   unsigned long caller, size_t align,
					   enum hf_shortage shortage)
{
	if (how & HF_BORROWING)
		return NULL;
	if (heap->pool->by_cpu)
		return hf_borrow(heap, size, how, caller, align, shortage);
	return hf_no_room(heap->pool, size, how, caller, shortage);
}

static noinline notrace void *hf_heap_runs_out(struct hf_arena *heap, unsigned long flags,
					       size_t align)
{
	struct hf_call call = heap->call;
	size_t least = hf_least_for(heap, call.size, call.how, align);
	enum hf_shortage shortage = hf_shortage(heap->pool, least);

	if (hf_growth_would_help(shortage) &&
	    !(call.how & (HF_WILL_GROW | HF_BORROWING | HF_WAS_LOCKED)))
		hf_unlock_and_ask(heap, flags, least);
	else
		hf_unlock(&heap->lock, flags);
	return hf_not_served(heap, call.size, call.how, call.caller, align, shortage);
}

static noinline notrace void *hf_heap_is_full(struct hf_region *region, unsigned long flags,
					      size_t align)
{
	struct hf_arena *heap = region->arena;
	struct hf_call call = heap->call;

	if (heap->tree)
		return hf_heap_runs_out(heap, flags, align);
	hf_unlock(&heap->lock, flags);
	return hf_not_served(heap, call.size, call.how, call.caller, align, HF_AT_MAX_CHUNKS);
}

static noinline void *hf_heap_is_damaged(struct hf_region *region, unsigned long flags,
					 size_t align)
{
	struct hf_call call = region->arena->call;

	hf_unlock_heap(region, flags, call.caller);
	return hf_not_served(region->arena, call.size, call.how | HF_HAS_LINE, call.caller, align,
			     HF_AFTER_DAMAGE);
}

/* The fields of @req that are booleans are constants. The lock stays held. */
static __always_inline enum hf_result hf_take_block(struct hf_arena *heap, struct hf_region *region,
						    struct hf_call call, struct hf_request req,
						    void **payload)
{
	hf_note_request_locked(heap, call.size);
	heap->call.size = call.size;
	heap->call.caller = call.caller;
	heap->call.how = call.how;
	return hf_heap_alloc(&region->heap, size_add(call.size, hf_debug_bytes(req.poisoned)), req,
			     payload);
}

static __always_inline void *hf_not_taken(struct hf_region *region, enum hf_result result,
					  unsigned long flags, size_t align)
{
	if (result == HF_REFUSED)
		return hf_heap_is_full(region, flags, align);
	return hf_heap_is_damaged(region, flags, align);
}

/* With cold caches, the commonest call cannot afford a jump between its lock and its body. */
__hf_hot noinline notrace void *hf_alloc_in_one_region(struct hf_pool *pool, size_t size,
						       unsigned int how, unsigned long caller)
{
	struct hf_call call = { .size = size, .how = how, .caller = caller };
	struct hf_request req = { .align = HF_POOL_ALIGN };
	enum hf_result result;
	unsigned long flags;
	void *payload;

	hf_prefetch_heap(&pool->first_region);
	local_irq_save(flags);
	if (!hf_trylock(&pool->heap.lock))
		return hf_heap_was_locked(&pool->heap, size, how, caller, flags, req.align);
	result = hf_take_block(&pool->heap, &pool->first_region, call, req, &payload);
	if (unlikely(result != HF_DONE))
		return hf_not_taken(&pool->first_region, result, flags, req.align);
	hf_unlock(&pool->heap.lock, flags);
	return payload;
}

/* Serve @req from @region, and unlock. */
static __always_inline void *hf_serve(struct hf_region *region, size_t size, unsigned int how,
				      unsigned long caller, unsigned long flags,
				      struct hf_request req)
{
	struct hf_call call = { .size = size, .how = how, .caller = caller };
	enum hf_result result;
	void *payload;

	result = hf_take_block(region->arena, region, call, req, &payload);
	if (unlikely(result != HF_DONE))
		return hf_not_taken(region, result, flags, req.align);

	if (!req.poisoned && region->tree)
		return hf_unlock_after_alloc(region, payload, flags);
	if (req.poisoned)
		hf_unlock_heap(region, flags, caller);
	else
		hf_unlock(&region->arena->lock, flags);
	return payload;
}

__hf_hot noinline notrace void *hf_alloc_block(struct hf_region *region, size_t size,
					       unsigned int how, unsigned long caller,
					       unsigned long flags)
{
	struct hf_request req = { .align = HF_POOL_ALIGN };

	return hf_serve(region, size, how, caller, flags, req);
}

/* The oldest region that is sure to serve @req; or else, that has the most room. */
static __always_inline struct hf_region *hf_region_with_room(struct hf_arena *heap, size_t size,
							     struct hf_request req)
{
	u32 room = hf_units(size + hf_debug_bytes(req.poisoned)) + hf_max_gap(req);

	return hf_choose_in_trees(heap->tree, room);
}

static noinline notrace void *hf_alloc_from_trees(struct hf_arena *heap, size_t size,
						  unsigned int how, unsigned long caller,
						  unsigned long flags)
{
	struct hf_request req = { .align = HF_POOL_ALIGN };

	return hf_alloc_block(hf_region_with_room(heap, size, req), size, how, caller, flags);
}

__hf_hot noinline notrace void *hf_alloc_from_tree(struct hf_arena *heap, size_t size,
						   unsigned int how, unsigned long caller,
						   unsigned long flags)
{
	struct hf_tree *tree = heap->tree;

	/* Most heaps have one tree, and are spared the registers that the loops take. */
	if (unlikely(hf_next_tree(tree)))
		return hf_alloc_from_trees(heap, size, how, caller, flags);
	return hf_alloc_block(hf_choose_region(tree, HF_FIRST_LEAVES, hf_units(size)), size, how,
			      caller, flags);
}

noinline notrace void *hf_alloc_aligned_block(struct hf_region *region, size_t size,
					      unsigned int how, unsigned long caller,
					      unsigned long flags, size_t align)
{
	struct hf_request req = {
		.aligned = true,
		.align = align,
		.offset = hf_aligned_offset(region, how & HF_FOR_DEVICE),
	};

	return hf_serve(region, size, how, caller, flags, req);
}

noinline notrace void *hf_alloc_aligned_from_tree(struct hf_arena *heap, size_t size,
						  unsigned int how, unsigned long caller,
						  unsigned long flags, size_t align)
{
	struct hf_request req = { .aligned = true, .align = align };

	return hf_alloc_aligned_block(hf_region_with_room(heap, size, req), size, how, caller,
				      flags, align);
}

noinline void *hf_alloc_debug_block(struct hf_arena *heap, size_t size, unsigned int how,
				    unsigned long caller, unsigned long flags, size_t align)
{
	struct hf_request req = { .aligned = true, .align = align, .poisoned = true };
	struct hf_region *region = heap->tree ? hf_region_with_room(heap, size, req) : heap->first;

	req.offset = hf_aligned_offset(region, how);
	return hf_serve(region, size, how, caller, flags, req);
}

noinline notrace void *hf_heap_was_locked(struct hf_arena *heap, size_t size, unsigned int how,
					  unsigned long caller, unsigned long flags, size_t align)
{
	if (hf_may_wait(how)) {
		hf_wait_for_lock(&heap->lock);
		return hf_serve_in_heap(heap, size, how, caller, flags, align);
	}
	local_irq_restore(flags);
	hf_note_request(heap->pool, size);
	return hf_not_served(heap, size, how | HF_WAS_LOCKED, caller, align, HF_NOT_GROWN_YET);
}
