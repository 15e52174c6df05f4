// SPDX-License-Identifier: GPL-2.0-only
/*
 * The slow path of an allocation, which is the whole allocator. hf_alloc_request() checks a
 * request, tries its class, tries the heaps, and then counts and logs the failure.
 */
#include <linux/dma-mapping.h>

#include "debug/debug.h"
#include "internal.h"
#include "log/log.h"
#include "regions/regions.h"
#include "state.h"
#include "trace.h"

/* For a request that locks no arena. Of two such requests at once, the smaller may be kept. */
void hf_note_request(struct hf_pool *pool, size_t size)
{
	if (size > READ_ONCE(pool->counters.peak_request))
		WRITE_ONCE(pool->counters.peak_request, size);
}

void hf_count_failure(struct hf_pool *pool, size_t size)
{
	hf_note_request(pool, size);
	atomic64_inc(&pool->counters.failures);
}

/* After Half-Fit has worked on @segment, under its lock: update the set, and report damage. */
__always_inline void hf_update_segment(struct hf_heap_segment *segment, unsigned long caller)
{
	struct hf_member *member = &segment->member;

	/* A heap that cannot grow has no set, and a segment that is being released has left it. */
	if (!hlist_unhashed(&member->node))
		hf_set_update(&to_heap_arena(segment->segment.arena)->set, member);
	if (unlikely(member->heap.bad_poison || hf_heap_stopped(&member->heap)))
		hf_report_heap_damage(segment, caller);
}

/* The size of the payload that serves a request. In a debug pool it includes the red zones. */
static size_t hf_payload_size(const struct hf_pool *pool, const struct hf_alloc_request *req)
{
	return size_add(req->size, hf_debug_bytes(hf_is_debug(pool)));
}

/* The byte of a payload in @segment whose pointer has to be aligned. */
static size_t hf_align_offset(const struct hf_segment *segment, const struct hf_alloc_request *req)
{
	size_t offset = hf_data_offset(hf_is_debug(segment->arena->pool));

	return req->mode & HF_FOR_DEVICE ? offset + segment->dma_offset : offset;
}

/* The smallest new region of @heap that would serve a request, or SIZE_MAX if none would. */
static size_t hf_heap_region_for(struct hf_heap_arena *heap, const struct hf_alloc_request *req)
{
	const struct hf_heap *first = &heap->first.member.heap;
	size_t size = hf_payload_size(heap->arena.pool, req), gap;
	size_t capacity = hf_heap_capacity(first);

	if (heap->arena.pool->regions.max_bytes)
		return hf_region_for(size, req->align);

	/* With max_regions, the next segment would be a copy of the first. */
	gap = hf_gap(first->base, hf_align_offset(&heap->first.segment, req), req->align);
	if (size >= capacity || req->align > capacity || gap + hf_block_bytes(size) > capacity)
		return SIZE_MAX;
	/* Alignments above a page differ between regions, and an empty region has not helped. */
	if (req->align > PAGE_SIZE && !heap->reserve->heap.used)
		return SIZE_MAX;
	return heap->arena.pool->regions.shared_bytes;
}

/*
 * @arena is locked and has no room, but a new region of @bytes would have. Remember why the
 * request may fail, and @ask for that region.
 */
static void hf_no_room(struct hf_arena *arena, struct hf_alloc_request *req, size_t bytes, bool ask)
{
	req->arena = arena;
	req->generation = arena->generation;
	req->reason = hf_growth_reason(arena->pool, bytes);
	if (ask && hf_request_region(arena, bytes, req->reason))
		req->has_asked = true;
}

static void hf_served_by(struct hf_segment *segment, struct hf_alloc_request *req, void *payload)
{
	req->segment = segment;
	req->dma = (unsigned long)payload + segment->dma_offset;
}

static noinline void *hf_try_class(struct hf_arena *class, struct hf_alloc_request *req)
{
	struct hf_pool *pool = class->pool;
	struct hf_class_segment *from;
	void *payload = NULL;
	unsigned long flags;

	local_irq_save(flags);
	if (!hf_lock_or_try(&class->lock, !(req->mode & HF_NO_WAIT))) {
		local_irq_restore(flags);
		hf_note_request(pool, req->size);
		req->contended = true;
		return NULL;
	}

	hf_update_peak_request(class, req->size);
	if (!hlist_empty(&class->partial)) {
		from = hf_first_partial(class);
		payload = hf_take_slot(class, from, hf_is_debug(pool) ? HF_CLAIMED : HF_LIVE);
		hf_served_by(&from->segment, req, payload);
		if (class->used > class->watermark && hf_request_refill(class))
			req->has_asked = true;
	} else if (req->mode & HF_MAY_GROW) {
		/* The call adds the region itself, unless the spare room serves it first. */
		hf_no_room(class, req, hf_min_region_of(class), pool->heap);
	} else {
		class->full++;
		hf_no_room(class, req, hf_min_region_of(class), true);
	}
	hf_unlock_irqrestore(&class->lock, flags);
	return payload;
}

/* The segment of a locked heap that should serve a request, or NULL. */
static struct hf_heap_segment *hf_choose_segment(struct hf_heap_arena *heap,
						 const struct hf_alloc_request *req)
{
	struct hf_pool *pool = heap->arena.pool;
	size_t size = hf_payload_size(pool, req);
	struct hf_member *member;

	if (heap->arena.type == HF_FIXED_HEAP)
		return &heap->first;
	if (size >= HF_MAX_REGION || req->align >= HF_MAX_REGION - size)
		return NULL;
	member = hf_set_search(&heap->set, hf_units(size), req->align,
			       hf_data_offset(hf_is_debug(pool)), req->mode & HF_FOR_DEVICE);
	return member ? member_to_segment(member) : NULL;
}

static void *hf_take_from_segment(struct hf_heap_segment *from, struct hf_alloc_request *req)
{
	struct hf_arena *arena = from->segment.arena;
	bool stop_was_reported = from->stop_reported;
	struct hf_heap *heap = &from->member.heap;
	struct hf_request any = {
		.aligned = true,
		.align = req->align,
		.offset = hf_align_offset(&from->segment, req),
		.poisoned = hf_is_debug(arena->pool),
	};
	void *payload = NULL;

	/* The compiler makes a much shorter copy of Half-Fit for a request that is constant. */
	if (any.align == HF_POOL_ALIGN && !any.poisoned)
		hf_take_block(arena, heap, req->size, HF_ORDINARY, &payload);
	else
		hf_take_block(arena, heap, hf_payload_size(arena->pool, req), any, &payload);
	hf_update_segment(from, req->caller);
	if (payload)
		hf_served_by(&from->segment, req, payload);
	else if (from->stop_reported != stop_was_reported)
		req->found_damage = true;
	return payload;
}

/* Only the first arena without room asks for a region, unless another was merely locked. */
static noinline void *hf_try_heap(struct hf_heap_arena *heap, struct hf_alloc_request *req)
{
	bool ask = !(req->mode & HF_MAY_GROW) && !req->contended;
	struct hf_arena *arena = &heap->arena;
	struct hf_heap_segment *from;
	void *payload = NULL;
	unsigned long flags;

	local_irq_save(flags);
	if (!hf_lock_or_try(&arena->lock, !(req->mode & HF_NO_WAIT))) {
		local_irq_restore(flags);
		hf_note_request(arena->pool, req->size);
		req->contended = true;
		return NULL;
	}

	hf_update_peak_request(arena, req->size);
	from = hf_choose_segment(heap, req);
	if (from)
		payload = hf_take_from_segment(from, req);
	if (payload && hf_reserve_is_low(heap, &from->member) && hf_request_refill(arena))
		req->has_asked = true;
	if (!payload && !req->arena)
		hf_no_room(arena, req, hf_heap_region_for(heap, req), ask);
	hf_unlock_irqrestore(&arena->lock, flags);
	return payload;
}

/* A hint that needs no lock: whether a heap has a block on the list for @size, or above it. */
static bool hf_might_serve(const struct hf_heap_arena *heap, size_t size)
{
	unsigned long list = hf_list(hf_units(min_t(size_t, size, HF_MAX_REGION / 2)));

	if (heap->arena.type == HF_FIXED_HEAP)
		return data_race(heap->first.member.heap.map) >> list; /* only a hint */
	return data_race(heap->set.map) >> list; /* only a hint */
}

/* In a per-CPU pool, try each other heap that might have room, from the one after @local on. */
static noinline void *hf_borrow(struct hf_heap_arena *local, struct hf_alloc_request *req)
{
	struct hf_pool *pool = local->arena.pool;
	struct hf_heap_arena *heap;
	void *payload = NULL;
	unsigned int n;

	for (n = 1; n < pool->nr_heaps && !payload; n++) {
		heap = to_heap_arena(pool->shares[(local->index + n) % pool->nr_heaps].arena);
		if (hf_might_serve(heap, hf_payload_size(pool, req)))
			payload = hf_try_heap(heap, req);
	}
	return payload;
}

/* Try the request's class, then the local heap or the spare room, then the other CPUs' heaps. */
static __always_inline void *hf_try_arenas(struct hf_pool *pool, struct hf_alloc_request *req)
{
	struct hf_arena *class = hf_class_for(pool, req->size);
	struct hf_heap_arena *heap = hf_local_heap(pool);
	void *payload;

	req->arena = NULL;
	req->contended = false;
	req->has_asked = false;
	if (class && req->align <= class->align) {
		payload = hf_try_class(class, req);
		if (payload)
			return payload;
		/* The driver may rely on its class's alignment in the spare room too. */
		req->align = class->align;
	}
	if (!heap)
		return NULL;

	payload = hf_try_heap(heap, req);
	if (!payload && pool->by_cpu)
		payload = hf_borrow(heap, req);
	return payload;
}

/* A debug pool's block comes claimed. Check its poison, write its red zones, and make it live. */
static noinline void *hf_try_debug_arenas(struct hf_pool *pool, struct hf_alloc_request *req)
{
	size_t usable = 0;
	void *payload;

	hf_begin_access(pool);
	payload = hf_try_arenas(pool, req);
	if (payload)
		usable = hf_size_in_state(req->segment, payload, HF_CLAIMED);
	if (usable) {
		hf_debug_check_poison(pool, payload, usable, req->caller);
		hf_debug_init_block(pool, payload, usable,
				    hf_new_track(pool, req->size, req->caller));
		hf_end_claim(req->segment, payload);
	}
	hf_end_access(pool);
	return payload;
}

/* For hf_pool_alloc_or_grow(). Returns 0 if the arena that had no room may have some now. */
static noinline int hf_grow_in_call(struct hf_alloc_request *req)
{
	struct hf_arena *arena = req->arena;
	unsigned long flags;
	size_t bytes;

	if (!arena)
		return -ENOSPC;
	flags = hf_lock_irqsave(&arena->lock);
	if (hf_is_class(arena))
		bytes = hf_min_region_of(arena);
	else
		bytes = hf_heap_region_for(to_heap_arena(arena), req);
	hf_unlock_irqrestore(&arena->lock, flags);
	return hf_grow_for_caller(arena, bytes, req->generation, req->gfp);
}

/* Serve a valid request, or count and log its failure. Returns the driver's pointer. */
__always_inline void *hf_alloc_untraced(struct hf_pool *pool, struct hf_alloc_request *req)
{
	void *payload;

	for (;;) {
		if (hf_is_debug(pool))
			payload = hf_try_debug_arenas(pool, req);
		else
			payload = hf_try_arenas(pool, req);
		if (req->has_asked)
			hf_kick(pool, HF_PENDING_GROWTH);
		if (payload || !(req->mode & HF_MAY_GROW))
			break;
		/* If the pool cannot grow now, the last try is an ordinary one. */
		if (hf_grow_in_call(req))
			req->mode &= ~HF_MAY_GROW;
	}

	if (!payload) {
		hf_count_failure(pool, req->size);
		hf_report_failure(pool, req);
		return NULL;
	}
	if (req->arena && hf_is_class(req->arena) && !(req->mode & HF_MAY_GROW))
		hf_report_spare_used(pool, req);
	req->dma += hf_data_offset(hf_is_debug(pool));
	return hf_pointer_to(pool, payload);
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

static bool hf_check_request(struct hf_pool *pool, struct hf_alloc_request *req)
{
	if (req->mode & HF_FOR_DEVICE && !hf_is_dma(pool)) {
		hf_report_mistake(pool, req, HF_NOT_DMA);
		return false;
	}
	if (!is_power_of_2(req->align)) {
		hf_report_mistake(pool, req, HF_BAD_ALIGN);
		return false;
	}
	req->align = max_t(size_t, req->align, HF_POOL_ALIGN);
	return true;
}

__always_inline void *hf_alloc_request(struct hf_pool *pool, struct hf_alloc_request *req)
{
	void *ptr = NULL;

	if (!req->size)
		return NULL;
	if (hf_check_request(pool, req) && !hf_debug_should_fail(pool, req->size))
		ptr = hf_alloc_untraced(pool, req);
	else
		hf_count_failure(pool, req->size);
	if (trace_hf_pool_alloc_enabled())
		hf_trace_alloc(pool, req, ptr);
	return ptr;
}

/* For the calls of fast.c, which then need no request on their own stack. @dma may be NULL. */
void *hf_alloc_slow(struct hf_pool *pool, size_t size, size_t align, dma_addr_t *dma,
		    unsigned int mode, unsigned long caller)
{
	struct hf_alloc_request req = {
		.size = size, .align = align, .mode = mode, .caller = caller,
	};
	void *ptr = hf_alloc_request(pool, &req);

	if (dma)
		*dma = ptr ? req.dma : DMA_MAPPING_ERROR;
	return ptr;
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
	struct hf_alloc_request req = {
		.size = size, .align = align ?: HF_POOL_ALIGN, .gfp = gfp, .caller = _RET_IP_,
	};
	void *ptr;

	might_sleep_if(gfpflags_allow_blocking(gfp));
	if (hf_is_dma(pool))
		req.mode |= HF_FOR_DEVICE;
	if (!in_nmi())
		req.mode |= HF_MAY_GROW;
	ptr = hf_alloc_request(pool, &req);
	return gfp & __GFP_ZERO ? hf_clear(pool, ptr, req.caller) : ptr;
}
EXPORT_SYMBOL_GPL(hf_pool_alloc_or_grow);
