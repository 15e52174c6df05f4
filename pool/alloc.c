// SPDX-License-Identifier: GPL-2.0-only
/*
 * Allocating a block. Start reading at hf_alloc_any(), which finds a request's arena.
 *
 * hf_try_class() and __hf_try_heap() each lock their arena, allocate or leave a note, and unlock.
 * A request tries each arena once: its class and then the spare room, or its CPU's heap and then
 * the other CPUs' heaps. What a note leads to is not the call's concern: see work.c.
 *
 * With cold caches a call spends its time waiting for memory. Each prefetch() starts a miss
 * early, so that it overlaps the others. "make wcet" knows the noinline functions by name.
 */
#include <linux/dma-mapping.h>

#include "debug/debug.h"
#include "growth/growth.h"
#include "state.h"
#include "trace.h"

/* Another context has the lock, and this one may not wait. That is no lack of room. */
static __always_inline void hf_found_locked(struct hf_alloc_request *req)
{
	req->mode |= HF_UNLOGGED | HF_NO_NOTE;
}

static noinline void *hf_try_class(struct hf_arena *class, struct hf_alloc_request *req)
{
	struct hf_class_segment *from;
	void *payload = NULL;
	unsigned long flags;

	local_irq_save(flags);
	if (!hf_lock_or_try(&class->lock, !(req->mode & HF_NO_WAIT))) {
		local_irq_restore(flags);
		hf_found_locked(req);
		return NULL;
	}
	hf_update_peak_request(class, req->size);
	if (!hlist_empty(&class->partial)) {
		from = hf_first_partial(class);
		req->segment = &from->segment;
		payload = hf_take_slot(class, from, hf_is_debug(class->pool) ? HF_CLAIMED : HF_LIVE);
		if (class->used > class->low_above)
			req->mode |= hf_note_low_class(class);
	} else {
		class->full += !(req->mode & HF_MAY_GROW);
		if (!(req->mode & HF_NO_NOTE))
			req->mode |= hf_note_full_class(class);
	}
	hf_unlock_irqrestore(&class->lock, flags);
	return payload;
}

/* The segment of a growing heap that should serve a request. Returns false if there is none. */
static __always_inline bool hf_choose_segment(struct hf_heap_arena *heap, size_t size,
					      struct hf_request how, bool for_device,
					      struct hf_member **member)
{
	if (how.aligned && how.align > HF_POOL_ALIGN)
		*member = hf_set_find_aligned(&heap->set, hf_units(size), how.align, how.offset,
					      for_device);
	else if (likely(hf_set_choose(&heap->set, hf_units(size), member)))
		return true;
	else
		*member = hf_set_look(&heap->set, hf_units(size));
	return *member;
}

/* Half-Fit has stopped @segment, or has found a write after free. */
static noinline void hf_alloc_found_damage(struct hf_heap_segment *segment, unsigned long caller)
{
	hf_update_segment(segment, caller);
	/* The line about the damage also explains the failures that follow. */
	if (hf_heap_stopped(&segment->member.heap))
		hf_skip_line(segment->segment.arena->pool, HF_AFTER_DAMAGE);
}

/* The compiler makes a much shorter copy of this where @grows and @how are constants. */
static __always_inline bool __hf_try_heap(struct hf_heap_arena *heap, bool grows,
					  struct hf_request how, struct hf_alloc_request *req,
					  void **payload)
{
	size_t size = req->size + hf_debug_bytes(how.poisoned);
	struct hf_member *from = &heap->first.member;
	struct hf_arena *arena = &heap->arena;
	enum hf_result result = HF_REFUSED;
	unsigned long flags;

	local_irq_save(flags);
	if (!hf_lock_or_try(&arena->lock, !(req->mode & HF_NO_WAIT))) {
		hf_found_locked(req);
		goto restore;
	}
	hf_update_peak_request(arena, req->size);
	if (grows && !hf_choose_segment(heap, size, how, req->mode & HF_FOR_DEVICE, &from))
		goto not_served;
	req->segment = &member_to_segment(from)->segment;
	if (how.aligned && req->mode & HF_FOR_DEVICE)
		how.offset += req->segment->dma_offset;
	result = hf_take_block(arena, &from->heap, size, how, payload);
	if (unlikely(result != HF_DONE))
		goto not_served;
	if (how.poisoned && from->heap.bad_poison)
		hf_alloc_found_damage(member_to_segment(from), req->caller);
	if (grows) {
		member_to_segment(from)->segment.awaited = false;
		hf_set_update(&heap->set, from);
		if (unlikely(hf_holder_is_low(heap)))
			req->mode |= hf_note_low_heap(heap);
	}
	hf_unlock_irqrestore(&arena->lock, flags);
	return true;

not_served:
	if (result == HF_DAMAGED) {
		hf_alloc_found_damage(member_to_segment(from), req->caller);
		req->mode |= HF_UNLOGGED;
	}
	if (grows && !(req->mode & HF_NO_NOTE))
		req->mode |= hf_note_full_heap(heap, size, how.align);
	hf_unlock(&arena->lock);
restore:
	hf_irq_restore_unlikely(flags);
	return false;
}

static noinline void *hf_try_ordinary(struct hf_heap_arena *heap, struct hf_alloc_request *req)
{
	void *payload;

	return __hf_try_heap(heap, hf_is_growing_heap(&heap->arena), HF_ORDINARY, req, &payload) ?
	       payload : NULL;
}

static __always_inline void *__hf_try_aligned(struct hf_heap_arena *heap,
					      struct hf_alloc_request *req, bool debug)
{
	struct hf_request how = {
		.aligned = true,
		.align = req->align,
		.offset = hf_data_offset(debug),
		.poisoned = debug,
	};
	void *payload;

	return __hf_try_heap(heap, hf_is_growing_heap(&heap->arena), how, req, &payload) ?
	       payload : NULL;
}

static noinline void *hf_try_aligned(struct hf_heap_arena *heap, struct hf_alloc_request *req)
{
	return __hf_try_aligned(heap, req, false);
}

static noinline void *hf_try_poisoned(struct hf_heap_arena *heap, struct hf_alloc_request *req)
{
	return __hf_try_aligned(heap, req, true);
}

static __always_inline void *hf_try_heap(struct hf_heap_arena *heap, struct hf_alloc_request *req,
					 bool debug)
{
	if (debug)
		return hf_try_poisoned(heap, req);
	if (req->align > HF_POOL_ALIGN)
		return hf_try_aligned(heap, req);
	return hf_try_ordinary(heap, req);
}

/* Try another CPU's heap, if a look without its lock finds a list that might serve the request. */
static noinline void *hf_borrow_from(struct hf_heap_arena *heap, struct hf_alloc_request *req)
{
	bool debug = hf_is_debug(heap->arena.pool);
	unsigned long lists = data_race(heap->first.member.heap.map); /* only a hint */

	if (hf_is_growing_heap(&heap->arena))
		lists = data_race(heap->set.map); /* only a hint */
	if (!(lists >> hf_list(hf_units(req->size + hf_debug_bytes(debug)))))
		return NULL;
	return hf_try_heap(heap, req, debug);
}

/* In a per-CPU pool, try each other heap, from the one after @local on. */
static noinline void *hf_borrow(struct hf_arena *local, struct hf_alloc_request *req)
{
	struct hf_pool *pool = local->pool;
	void *payload = NULL;
	unsigned int n;

	req->mode |= HF_NO_NOTE;
	for (n = 1; n < pool->nr_heaps && !payload; n++) {
		struct hf_arena *other = pool->shares[(local->index + n) % pool->nr_heaps].arena;

		payload = hf_borrow_from(to_heap_arena(other), req);
	}
	return payload;
}

/* @class has no slot for the request. */
static __always_inline void *hf_try_spare_room(struct hf_arena *class, struct hf_alloc_request *req,
					       bool debug)
{
	bool is_spill = !(req->mode & (HF_UNLOGGED | HF_MAY_GROW));
	void *payload;

	/* The driver may rely on its class's alignment in the spare room too. */
	req->align = class->align;
	req->mode |= HF_NO_NOTE;
	payload = hf_try_heap(class->pool->heap, req, debug);
	if (payload && is_spill)
		req->mode |= hf_note_spill(class, req->size, req->caller);
	return payload;
}

/* Try @arena, and then the arenas that stand in for it. Only @arena is asked to grow. */
static __always_inline void *hf_try_arenas(struct hf_arena *arena, struct hf_alloc_request *req,
					   bool debug)
{
	void *payload;

	if (hf_is_class(arena)) {
		payload = hf_try_class(arena, req);
		if (!payload && arena->pool->heap)
			payload = hf_try_spare_room(arena, req, debug);
		return payload;
	}

	/* No region is so large, and Half-Fit's arithmetic would overflow. */
	if (unlikely(size_add(req->size, req->align) > HF_MAX_REGION)) {
		hf_raise_peak_request(arena->pool, req->size);
		return NULL;
	}
	payload = hf_try_heap(to_heap_arena(arena), req, debug);
	if (!payload && arena->pool->by_cpu)
		payload = hf_borrow(arena, req);
	return payload;
}

/* As kzalloc() does, a call clears all that its caller may use. */
noinline void *hf_clear(struct hf_pool *pool, void *ptr, size_t bytes)
{
	hf_memset(pool, ptr, 0, bytes);
	return ptr;
}

static __always_inline size_t hf_usable_in_heap(size_t size)
{
	return hf_block_bytes(size) - HF_TAG_BYTES;
}

/* The end of a request that went to @arena first, and has got @ptr or NULL. */
static __always_inline void *hf_end_request(struct hf_arena *arena, struct hf_alloc_request *req,
					    void *ptr, bool debug)
{
	size_t usable;

	if (!ptr)
		return hf_fail(arena, req->size, req->align, req->mode, req->caller);
	if (req->mode & HF_NEWS)
		hf_kick(arena->pool);
	if (!(req->mode & HF_ZERO))
		return ptr;
	usable = hf_has_slots(req->segment) ? arena->supply.stride : hf_usable_in_heap(req->size);
	return hf_clear(arena->pool, ptr, debug ? req->size : usable);
}

/* @dma may be NULL. */
static __always_inline void *hf_with_dma(void *ptr, const struct hf_alloc_request *req,
					 dma_addr_t *dma)
{
	if (dma)
		*dma = ptr ? (unsigned long)ptr + req->segment->dma_offset : DMA_MAPPING_ERROR;
	return ptr;
}

/* A valid request that goes to @arena first, in a pool that is neither debugged nor traced. */
noinline void *hf_alloc_from_arena(struct hf_arena *arena, size_t size, size_t align,
				   dma_addr_t *dma, unsigned int mode, unsigned long caller)
{
	struct hf_alloc_request req = { size, align, caller, mode };
	void *ptr = hf_try_arenas(arena, &req, false);

	return hf_with_dma(hf_end_request(arena, &req, ptr, false), &req, dma);
}

/* A per-CPU pool's local heap has not served an ordinary request. */
static noinline void *hf_borrow_or_fail(struct hf_arena *local, size_t size, unsigned int mode,
					unsigned long caller)
{
	struct hf_alloc_request req = { size, HF_POOL_ALIGN, caller, mode };

	return hf_end_request(local, &req, hf_borrow(local, &req), false);
}

/* As hf_alloc_from_arena() for an ordinary request to a heap, with the request in registers. */
static __always_inline void *hf_alloc_from_heap(struct hf_heap_arena *heap, bool grows, size_t size,
						unsigned int mode, unsigned long caller)
{
	struct hf_alloc_request req = { size, HF_POOL_ALIGN, caller, mode };
	void *ptr;

	if (likely(__hf_try_heap(heap, grows, HF_ORDINARY, &req, &ptr))) {
		if (grows && unlikely(req.mode & HF_NEWS))
			hf_kick(heap->arena.pool);
		return ptr;
	}
	if (req.mode & HF_MAY_GROW)
		return NULL;
	if (heap->arena.pool->by_cpu)
		return hf_borrow_or_fail(&heap->arena, size, req.mode, caller);
	return hf_fail(&heap->arena, size, HF_POOL_ALIGN, req.mode, caller);
}

static noinline notrace void *hf_alloc_from_fixed_heap(struct hf_heap_arena *heap, size_t size,
						       unsigned int mode, unsigned long caller)
{
	return hf_alloc_from_heap(heap, false, size, mode, caller);
}

static noinline notrace void *hf_alloc_from_growing_heap(struct hf_heap_arena *heap, size_t size,
							 unsigned int mode, unsigned long caller)
{
	prefetch(&heap->set.map);
	return hf_alloc_from_heap(heap, true, size, mode, caller);
}

static noinline notrace void *hf_alloc_on_this_cpu(struct hf_pool *pool, size_t size,
						   unsigned int mode, unsigned long caller)
{
	struct hf_heap_arena *heap = hf_local_heap(pool);

	if (hf_is_growing_heap(&heap->arena))
		return hf_alloc_from_growing_heap(heap, size, mode, caller);
	return hf_alloc_from_fixed_heap(heap, size, mode, caller);
}

/* Count and log a request that is invalid for the pool. A size of 0 is no failure. */
static noinline void *hf_refuse(struct hf_pool *pool, size_t size, size_t align, dma_addr_t *dma,
				unsigned int mode, unsigned long caller)
{
	if (dma)
		*dma = DMA_MAPPING_ERROR;
	if (size)
		hf_fail_invalid(pool, size, align, mode, caller);
	return NULL;
}

static __always_inline bool hf_is_valid(const struct hf_pool *pool, size_t size, size_t align,
					unsigned int mode)
{
	return size && is_power_of_2(align) && (!(mode & HF_FOR_DEVICE) || hf_is_dma(pool));
}

/* The arena that a valid request goes to first, or NULL if the pool has none for it. */
static struct hf_arena *hf_arena_for(struct hf_pool *pool, size_t size, size_t align)
{
	struct hf_arena *class = hf_class_for(pool, size);
	struct hf_heap_arena *heap = hf_local_heap(pool);

	if (class && align <= class->align)
		return class;
	return heap ? &heap->arena : NULL;
}

/* A debug pool's block comes claimed. Check its poison, write its red zones, and make it live. */
static noinline void *hf_try_debug_arenas(struct hf_arena *arena, struct hf_alloc_request *req)
{
	struct hf_pool *pool = arena->pool;
	size_t usable = 0;
	void *payload;

	hf_begin_access(pool);
	payload = hf_try_arenas(arena, req, true);
	if (payload)
		usable = hf_size_in_state(req->segment, payload, HF_CLAIMED);
	if (usable) {
		hf_debug_check_poison(pool, payload, usable, req->caller);
		hf_debug_init_block(pool, payload, usable,
				    hf_new_track(pool, req->size, req->caller));
		hf_end_claim(req->segment, payload);
	}
	hf_end_access(pool);
	return payload ? hf_pointer_to(pool, payload) : NULL;
}

static __always_inline void *hf_try_any_arenas(struct hf_arena *arena, struct hf_alloc_request *req)
{
	if (hf_is_debug(arena->pool))
		return hf_try_debug_arenas(arena, req);
	return hf_try_arenas(arena, req, false);
}

/* Add regions until one serves the request. If the pool cannot grow now, this returns NULL. */
static noinline void *hf_try_and_grow(struct hf_arena *arena, struct hf_alloc_request *req,
				      gfp_t gfp)
{
	unsigned int mode = req->mode & ~HF_MAY_GROW;
	/* If the spare room serves the request, this call adds no region to the class. */
	bool asks = hf_is_class(arena) && arena->pool->heap;
	void *ptr;

	do {
		req->mode = mode | HF_MAY_GROW | (asks ? 0 : HF_NO_NOTE);
		ptr = hf_try_any_arenas(arena, req);
		mode |= req->mode & HF_NEWS;
	} while (!ptr && !hf_grow_for_caller(arena, req->size, req->align, gfp));

	req->mode = gfpflags_allow_blocking(gfp) ? mode : mode | HF_NO_SLEEP;
	return ptr;
}

/* Serve a valid request in any pool, or count its failure. @gfp is for HF_MAY_GROW. */
void *hf_alloc_untraced(struct hf_pool *pool, struct hf_alloc_request *req, gfp_t gfp)
{
	struct hf_arena *arena = hf_arena_for(pool, req->size, req->align);
	void *ptr = NULL;

	if (!arena)
		return hf_refuse(pool, req->size, req->align, NULL, req->mode, req->caller);
	req->align = max_t(size_t, req->align, HF_POOL_ALIGN);
	if (req->mode & HF_MAY_GROW)
		ptr = hf_try_and_grow(arena, req, gfp);
	if (!ptr)
		ptr = hf_try_any_arenas(arena, req);
	return hf_end_request(arena, req, ptr, hf_is_debug(pool));
}

/* For a tracepoint: the size of the block at @ptr without its tags, or 0 for NULL. */
size_t hf_served_bytes(struct hf_pool *pool, void *ptr)
{
	void *payload = hf_payload_of(pool, ptr);
	struct hf_segment *segment;
	size_t usable;

	hf_begin_access(pool);
	segment = ptr ? hf_index_find(&pool->index, payload) : NULL;
	usable = segment ? hf_size_in_state(segment, payload, HF_LIVE) : 0;
	hf_end_access(pool);
	return usable;
}

static noinline void hf_trace_alloc(struct hf_pool *pool, const struct hf_alloc_request *req,
				    void *ptr)
{
	struct hf_arena *class = hf_class_for(pool, req->size);

	/* The driver may rely on its class's alignment, so hfsim has to see it. */
	trace_hf_pool_alloc(pool->name, req->caller, ptr, req->size, hf_served_bytes(pool, ptr),
			    class ? max(req->align, class->align) : req->align);
}

/* Any request to any pool, with fault injection and the tracepoint. */
noinline void *hf_alloc_request(struct hf_pool *pool, struct hf_alloc_request *req, gfp_t gfp)
{
	void *ptr = NULL;

	if (!hf_is_valid(pool, req->size, req->align, req->mode))
		hf_refuse(pool, req->size, req->align, NULL, req->mode, req->caller);
	else if (hf_debug_should_fail(pool, req->size))
		hf_fail_unlogged(pool, req->size, req->align, req->caller);
	else
		ptr = hf_alloc_untraced(pool, req, gfp);
	if (req->size && trace_hf_pool_alloc_enabled())
		hf_trace_alloc(pool, req, ptr);
	return ptr;
}

static noinline void *hf_alloc_instrumented(struct hf_pool *pool, size_t size, size_t align,
					    dma_addr_t *dma, unsigned int mode, unsigned long caller)
{
	struct hf_alloc_request req = { size, align, caller, mode };

	return hf_with_dma(hf_alloc_request(pool, &req, 0), &req, dma);
}

/* A request that no class takes, and that is no ordinary request to a plain or per-CPU pool. */
static noinline void *hf_alloc_without_class(struct hf_pool *pool, size_t size, size_t align,
					     dma_addr_t *dma, unsigned int mode,
					     unsigned long caller)
{
	struct hf_heap_arena *heap = hf_local_heap(pool);

	if (hf_is_debug(pool))
		return hf_alloc_instrumented(pool, size, align, dma, mode, caller);
	if (!heap || !hf_is_valid(pool, size, align, mode))
		return hf_refuse(pool, size, align, dma, mode, caller);
	return hf_alloc_from_arena(&heap->arena, size, max_t(size_t, align, HF_POOL_ALIGN), dma,
				   mode, caller);
}

/* The first steps of the search, and the page of the last class. */
static __always_inline void hf_prefetch_classes(const struct hf_pool *pool)
{
	prefetch(&pool->by_size[HF_FANOUT / 4 - 1]);
	prefetch(&pool->by_size[HF_FANOUT / 2 - 1]);
	prefetch(&pool->by_size[HF_FANOUT * 3 / 4 - 1]);
	prefetch(&pool->classes[pool->nr_classes - 1]);
}

/* An ordinary request to a plain or per-CPU pool. Returns false for any other pool. */
static __always_inline bool hf_alloc_by_kind(struct hf_pool *pool, size_t size, unsigned int mode,
					     unsigned long caller, void **ptr)
{
	/* With likely(), the CPU reaches these prefetches while it still waits for *@pool. */
	if (likely(pool->kind == HF_KIND_FIXED_HEAP)) {
		hf_prefetch_plain_heap(pool);
		*ptr = hf_alloc_from_fixed_heap(hf_plain_heap(pool), size, mode, caller);
	} else if (HF_WITH_GROWTH && pool->kind == HF_KIND_GROWING_HEAP) {
		*ptr = hf_alloc_from_growing_heap(hf_plain_heap(pool), size, mode, caller);
	} else if (pool->kind == HF_KIND_PER_CPU) {
		*ptr = hf_alloc_on_this_cpu(pool, size, mode, caller);
	} else {
		return false;
	}
	return true;
}

/*
 * Send a request to its arena. @dma is NULL unless @mode has HF_FOR_DEVICE. With HF_MAY_GROW, this
 * serves only an ordinary request that finds room, and returns NULL for any other.
 */
static __always_inline void *hf_alloc_any(struct hf_pool *pool, size_t size, size_t align,
					  dma_addr_t *dma, unsigned int mode, unsigned long caller)
{
	bool only_ordinary = mode & HF_MAY_GROW;
	struct hf_segment *segment;
	struct hf_arena *class;
	void *ptr;

	if (trace_hf_pool_alloc_enabled())
		return only_ordinary ? NULL :
		       hf_alloc_instrumented(pool, size, align, dma, mode, caller);
	if (!is_power_of_2(align))
		goto without_class;

	if (pool->kind == HF_KIND_CLASSES) {
		hf_prefetch_classes(pool);
		class = hf_class_for(pool, size);
		if (!class || (align > HF_POOL_ALIGN && align > class->align) ||
		    (mode & HF_FOR_DEVICE && !pool->dev))
			goto without_class;
		prefetch(data_race(class->partial.first)); /* any address will do */
		if (!hf_class_shortcut(class, size, &ptr, &segment))
			return only_ordinary ? NULL :
			       hf_alloc_from_arena(class, size, class->align, dma, mode, caller);
		if (mode & HF_FOR_DEVICE)
			*dma = (unsigned long)ptr + segment->dma_offset;
		return mode & HF_ZERO ? hf_clear(pool, ptr, class->supply.stride) : ptr;
	}

	/* A size of 0 wraps around. */
	if (unlikely(size - 1 >= HF_MAX_REGION || align > HF_POOL_ALIGN || mode & HF_FOR_DEVICE))
		goto without_class;
	if (hf_alloc_by_kind(pool, size, mode & ~HF_ZERO, caller, &ptr))
		return mode & HF_ZERO && ptr ? hf_clear(pool, ptr, hf_usable_in_heap(size)) : ptr;
without_class:
	return only_ordinary ? NULL : hf_alloc_without_class(pool, size, align, dma, mode, caller);
}

/**
 * hf_pool_alloc() - allocate a block
 * @pool: the pool
 * @size: in bytes
 *
 * Context: Any; in an NMI it acts as hf_pool_try_alloc(). Bounded time. If the
 * local heap of a per-CPU pool has no room, borrowing from the other heaps is
 * linear in the number of CPUs.
 * Return: A block that is aligned to HF_POOL_ALIGN (16 bytes), or to its class's
 * alignment if that is larger. NULL if @size is 0 or the pool has no room now.
 * The block is not cleared, whatever init_on_alloc says.
 */
void *hf_pool_alloc(struct hf_pool *pool, size_t size)
{
	return hf_alloc_any(pool, size, HF_POOL_ALIGN, NULL, 0, _RET_IP_);
}
EXPORT_SYMBOL_GPL(hf_pool_alloc);

/* hf_pool_alloc(), for a realloc of NULL. */
void *hf_alloc(struct hf_pool *pool, size_t size, unsigned long caller)
{
	return hf_alloc_any(pool, size, HF_POOL_ALIGN, NULL, 0, caller);
}

/**
 * hf_pool_try_alloc() - allocate a block without waiting for a lock
 * @pool: the pool
 * @size: in bytes
 *
 * Context: Any, NMI included. Otherwise as for hf_pool_alloc().
 * Return: As for hf_pool_alloc(). It is also NULL if another context holds the lock
 * of the class or heap, as growth and shrinking do for a moment. That counts as a
 * failure, but is not logged.
 */
void *hf_pool_try_alloc(struct hf_pool *pool, size_t size)
{
	return hf_alloc_any(pool, size, HF_POOL_ALIGN, NULL, HF_NO_WAIT, _RET_IP_);
}
EXPORT_SYMBOL_GPL(hf_pool_try_alloc);

/**
 * hf_pool_alloc_aligned() - allocate a block at an aligned address
 * @pool: the pool
 * @size: in bytes
 * @align: a power of two, no larger than the pool's capacity
 *
 * In a heap, the call succeeds if hf_pool_alloc() of @size + @align would, and the
 * gap in front of the block stays free. A class serves alignments up to its own,
 * and leaves larger alignments to the spare room.
 *
 * Context: As for hf_pool_alloc().
 * Return: The block, or NULL as for hf_pool_alloc() and for a bad @align.
 */
void *hf_pool_alloc_aligned(struct hf_pool *pool, size_t size, size_t align)
{
	return hf_alloc_any(pool, size, align, NULL, 0, _RET_IP_);
}
EXPORT_SYMBOL_GPL(hf_pool_alloc_aligned);

/**
 * hf_pool_dma_alloc() - allocate a block of a DMA pool, and get its address for the device
 * @pool: the pool
 * @size: in bytes
 * @align: of the device's address: 0, or as for hf_pool_alloc_aligned()
 * @dma: set to the device's address, or on failure to DMA_MAPPING_ERROR
 *
 * To keep a block from crossing a boundary, pass roundup_pow_of_two(@size) as @align.
 *
 * Context: As for hf_pool_alloc().
 * Return: The block, or NULL as for hf_pool_alloc_aligned(). It is also NULL if the
 * pool lacks HF_POOL_DMA, which is logged.
 */
void *hf_pool_dma_alloc(struct hf_pool *pool, size_t size, size_t align, dma_addr_t *dma)
{
	return hf_alloc_any(pool, size, align ?: HF_POOL_ALIGN, dma, HF_FOR_DEVICE, _RET_IP_);
}
EXPORT_SYMBOL_GPL(hf_pool_dma_alloc);

static noinline void *hf_zalloc(struct hf_pool *pool, size_t size, unsigned long caller)
{
	return hf_alloc_any(pool, size, HF_POOL_ALIGN, NULL, HF_ZERO, caller);
}

/**
 * hf_pool_zalloc() - allocate a block of zeroes
 * @pool: the pool
 * @size: in bytes
 *
 * Context: As for hf_pool_alloc(), plus zeroing outside the lock.
 * Return: As for hf_pool_alloc(). All hf_pool_usable_size() bytes of the block are zero.
 */
void *hf_pool_zalloc(struct hf_pool *pool, size_t size)
{
	return hf_zalloc(pool, size, _RET_IP_);
}
EXPORT_SYMBOL_GPL(hf_pool_zalloc);

/**
 * hf_pool_calloc() - allocate an array of zeroes
 * @pool: the pool
 * @n: the number of elements
 * @size: of one element, in bytes
 *
 * Context: As for hf_pool_zalloc().
 * Return: As for hf_pool_zalloc(); NULL if @n * @size overflows.
 */
void *hf_pool_calloc(struct hf_pool *pool, size_t n, size_t size)
{
	return hf_zalloc(pool, size_mul(n, size), _RET_IP_);
}
EXPORT_SYMBOL_GPL(hf_pool_calloc);

static noinline void *hf_alloc_or_grow(struct hf_pool *pool, size_t size, size_t align, gfp_t gfp,
				       unsigned int mode, unsigned long caller)
{
	struct hf_alloc_request req = { size, align, caller, mode };

	might_sleep_if(gfpflags_allow_blocking(gfp));
	if (hf_is_dma(pool))
		req.mode |= HF_FOR_DEVICE;
	if (!in_nmi())
		req.mode |= HF_MAY_GROW;
	return hf_alloc_request(pool, &req, gfp);
}

/**
 * hf_pool_alloc_or_grow() - allocate a block, and add a region for it if necessary
 * @pool: the pool, of any kind
 * @size: in bytes
 * @align: 0, or as for hf_pool_alloc_aligned(); in a DMA pool it applies to the
 *	device's address
 * @gfp: for the new region; with __GFP_ZERO the block is cleared
 *
 * This call is for drivers that prefer memory to a bound on time. It serves from the
 * pool if it can, and otherwise grows the pool within its limit. With max_bytes, a heap
 * gets a region that is large enough for the request. With HF_POOL_SHRINK and a @gfp
 * that may block, idle regions are released first if the limit requires that.
 *
 * A @gfp that may not block grows any pool with max_bytes, and a DMA pool with
 * max_regions. The region's pages are allocated without the OOM killer, and
 * __GFP_NOFAIL is not honoured.
 *
 * Context: Wherever kmalloc() with @gfp is legal. Sleeps only if @gfp allows it.
 * Return: As for hf_pool_alloc_aligned(). Only a request that ends in NULL counts as
 * a failure, and is logged.
 */
void *hf_pool_alloc_or_grow(struct hf_pool *pool, size_t size, size_t align, gfp_t gfp)
{
	unsigned int mode = gfp & __GFP_ZERO ? HF_ZERO : 0;
	void *ptr;

	hf_might_sleep_if_checked(gfp);
	align = align ?: HF_POOL_ALIGN;
	ptr = hf_alloc_any(pool, size, align, NULL, mode | HF_MAY_GROW | HF_NO_NOTE, _RET_IP_);
	return ptr ?: hf_alloc_or_grow(pool, size, align, gfp, mode, _RET_IP_);
}
EXPORT_SYMBOL_GPL(hf_pool_alloc_or_grow);
