// SPDX-License-Identifier: GPL-2.0-only
/*
 * The calls in full: choosing an arena, debugging, tracing, and not waiting.
 *
 * A free or a realloc first claims its block, which needs no lock. From then
 * on a second free is refused and a walk leaves the block alone, so the rest
 * can happen outside the lock, or later.
 */
#include <linux/hardirq.h>
#include <linux/log2.h>
#include <linux/overflow.h>
#include <linux/smp.h>

#include "halffit_debug.h"

#define CREATE_TRACE_POINTS
#include "halffit_trace.h"

/* The most deferred frees that one interrupt finishes. */
#define HF_DRAIN_BATCH	8

struct hf_request {
	size_t size;
	size_t align;
	unsigned long caller;
	bool nowait;
};

/* A block, and where it lives. */
struct hf_ref {
	struct hf_arena *arena;
	struct hf_block block;
};

static void *hf_ref_payload(const struct hf_ref *ref)
{
	return hf_payload(ref->arena->heap.base, ref->block.at);
}

/* The only arena that could hold @addr: one division, or 6 comparisons. */
static struct hf_arena *hf_arena_of(struct hf_pool *pool, const void *addr)
{
	unsigned long first = 0, last = pool->nr_arenas - 1;

	if (pool->stride)
		return &pool->arenas[min((size_t)(addr - pool->mem) / pool->stride,
					 (size_t)last)];
	while (first < last) {
		unsigned long middle = (first + last + 1) / 2;

		if (addr < pool->arenas[middle].start)
			last = middle - 1;
		else
			first = middle;
	}
	return &pool->arenas[first];
}

/* The band that @size is in, or NULL: 5 comparisons at most. */
static struct hf_arena *hf_band_of(struct hf_pool *pool, size_t size)
{
	unsigned int first = 0, end = pool->nr_bands;

	while (first < end) {
		unsigned int middle = (first + end) / 2;
		struct hf_arena *arena = &pool->arenas[middle];

		if (size < arena->band.min_size)
			end = middle;
		else if (size > arena->band.max_size)
			first = middle + 1;
		else
			return arena;
	}
	return NULL;
}

static void hf_leave_arena(struct hf_pool *pool, struct hf_arena *arena,
			   unsigned long flags, unsigned long caller)
	__releases(&arena->lock.raw)
{
	hf_unlock(&arena->lock, flags);
	if (unlikely(hf_heap_stopped(&arena->heap)))
		hf_report_stop(pool, arena, caller);
}

static void hf_note_request(struct hf_pool *pool, size_t size)
{
	long peak = atomic_long_read(&pool->peak_request);

	while (size > (size_t)peak &&
	       !atomic_long_try_cmpxchg(&pool->peak_request, &peak, size))
		;
}

/* Allocate @size bytes of data from one arena. A debug block comes claimed. */
static bool hf_get_from(struct hf_pool *pool, struct hf_arena *arena, size_t size,
			const struct hf_request *req, struct hf_ref *ref)
{
	struct hf_heap *heap = &arena->heap;
	void *payload = NULL;
	unsigned long flags;

	size = size_add(size, hf_debug_extra(pool->flags));
	if (!hf_lock_if(&arena->lock, req->nowait, &flags))
		return false;
	if (req->align > HF_POOL_ALIGN ?
	    hf_heap_alloc_aligned(heap, size, req->align, hf_debug_skew(pool), &payload) :
	    hf_heap_alloc(heap, size, &payload)) {
		ref->arena = arena;
		ref->block.at = (payload - heap->base) / HF_UNIT;
		ref->block.to = ref->block.at + hf_units(size);
		if (hf_debugging(pool))
			hf_heap_claim(heap, payload, &ref->block);
	}
	hf_leave_arena(pool, arena, flags, req->caller);
	return payload;
}

/* Try the request's band, then each arena for any size, from this CPU's on. */
static bool hf_get(struct hf_pool *pool, const struct hf_request *req,
		   struct hf_ref *ref)
{
	unsigned int n = pool->stride ? raw_smp_processor_id() : pool->nr_bands;
	struct hf_arena *band = hf_band_of(pool, req->size);
	unsigned int tries = pool->nr_arenas - pool->nr_bands;

	if (band && req->align <= HF_POOL_ALIGN &&
	    hf_get_from(pool, band, band->band.max_size, req, ref))
		return true;

	for (; tries; tries--) {
		if (hf_get_from(pool, &pool->arenas[n], req->size, req, ref))
			return true;
		if (++n == pool->nr_arenas)
			n = 0;
	}
	return false;
}

static bool hf_injects_fault(struct hf_pool *pool, const struct hf_request *req)
{
	return hf_debugging(pool) && hf_debug_should_fail(pool, req->size);
}

/* Allocate a block and make it ready. Returns the caller's pointer. */
static void *hf_new(struct hf_pool *pool, const struct hf_request *req,
		    size_t *usable)
{
	const size_t links = sizeof(struct hf_cell) - HF_TAG_BYTES;
	struct hf_ref ref;
	void *payload;

	if (!hf_get(pool, req, &ref))
		return NULL;
	payload = hf_ref_payload(&ref);
	*usable = hf_usable(ref.block);
	if (hf_debugging(pool)) {
		hf_debug_check_poison(pool, payload + links, *usable - links,
				      req->caller);
		hf_debug_arm(pool, payload, *usable, req->size, req->caller);
		hf_heap_mark(&ref.arena->heap, ref.block, HF_LIVE);
	}
	return payload + hf_debug_skew(pool);
}

static noinline void *hf_alloc_in_full(struct hf_pool *pool, size_t size, size_t align,
				       unsigned long caller, bool nowait)
{
	struct hf_request req = { size, align, caller, nowait || in_nmi() };
	size_t usable = 0;
	void *ptr = NULL;

	hf_note_request(pool, size);
	if (is_power_of_2(align) && !hf_injects_fault(pool, &req)) {
		hf_debug_enter(pool);
		ptr = hf_new(pool, &req, &usable);
		hf_debug_leave(pool);
	}
	if (!ptr)
		atomic64_inc(&pool->failures);
	trace_hf_pool_alloc(pool->name, caller, ptr, size, usable, align);
	return ptr;
}

/* A per-CPU pool's usual calls need an arena, and nothing else of the above. */
static bool hf_has_shortcut(const struct hf_pool *pool, bool nowait)
{
	return pool->flags == HF_POOL_PERCPU && !nowait && !in_nmi();
}

void *hf_route_alloc(struct hf_pool *pool, size_t size, size_t align,
		     unsigned long caller, bool nowait)
{
	if (hf_has_shortcut(pool, nowait) && align == HF_POOL_ALIGN &&
	    !trace_hf_pool_alloc_enabled()) {
		struct hf_arena *arena = &pool->arenas[raw_smp_processor_id()];
		unsigned long flags = hf_lock(&arena->lock);
		void *ptr = NULL;

		arena->peak_request = max(arena->peak_request, size);
		hf_heap_alloc(&arena->heap, size, &ptr);
		hf_unlock(&arena->lock, flags);
		if (likely(ptr))
			return ptr;
	}
	return hf_alloc_in_full(pool, size, align, caller, nowait);
}

static bool hf_claim(struct hf_pool *pool, const char *call, void *ptr,
		     unsigned long caller, struct hf_ref *ref)
{
	void *payload = ptr - hf_debug_skew(pool);
	enum hf_verdict verdict;

	ref->arena = hf_arena_of(pool, payload);
	verdict = hf_heap_claim(&ref->arena->heap, payload, &ref->block);
	if (unlikely(verdict)) {
		atomic64_inc(&pool->bad_frees);
		hf_report_refusal(pool, call, ptr, verdict, caller);
	}
	return !verdict;
}

/* Give a claimed block back to its heap: now, or from an irq_work. */
static void hf_put(struct hf_pool *pool, const struct hf_ref *ref,
		   unsigned long caller, bool nowait)
{
	unsigned long flags;

	if (hf_lock_if(&ref->arena->lock, nowait, &flags)) {
		hf_heap_release(&ref->arena->heap, ref->block, hf_debugging(pool));
		hf_leave_arena(pool, ref->arena, flags, caller);
	} else {
		WRITE_ONCE(pool->has_deferred, true);
		hf_heap_mark(&ref->arena->heap, ref->block, HF_DEFERRED);
		llist_add(hf_ref_payload(ref), &pool->deferred);
		irq_work_queue(&pool->drain);
	}
}

/* A write after free can hit this list too, so no link is taken on trust. */
static enum hf_verdict hf_next_deferred(struct hf_pool *pool, struct hf_ref *ref)
{
	struct llist_node *node;
	enum hf_verdict verdict = HF_NO_BLOCK;

	raw_spin_lock(&pool->drain_lock);
	node = pool->draining ?: llist_del_all(&pool->deferred);
	if (node) {
		ref->arena = hf_arena_of(pool, node);
		verdict = hf_heap_find(&ref->arena->heap, node, HF_DEFERRED, &ref->block);
		if (verdict)
			verdict = HF_DAMAGED;
		else
			hf_heap_mark(&ref->arena->heap, ref->block, HF_CLAIMED);
		pool->draining = verdict ? NULL : READ_ONCE(node->next);
	}
	raw_spin_unlock(&pool->drain_lock);
	return verdict;
}

void hf_route_drain(struct irq_work *work)
{
	struct hf_pool *pool = container_of(work, struct hf_pool, drain);
	enum hf_verdict verdict = HF_OK;
	struct hf_ref ref;
	unsigned int n;

	hf_debug_enter(pool);
	for (n = 0; n < HF_DRAIN_BATCH && verdict != HF_NO_BLOCK; n++) {
		verdict = hf_next_deferred(pool, &ref);
		if (!verdict)
			hf_put(pool, &ref, _THIS_IP_, false);
		else if (verdict == HF_DAMAGED)
			hf_report_corruption(pool, "write after a deferred free: blocks lost");
	}
	hf_debug_leave(pool);
	if (verdict != HF_NO_BLOCK)
		irq_work_queue(work);
}

static noinline void hf_free_in_full(struct hf_pool *pool, void *ptr,
				     unsigned long caller, bool nowait)
{
	struct hf_ref ref;

	hf_debug_enter(pool);
	if (hf_claim(pool, "free", ptr, caller, &ref)) {
		size_t usable = hf_usable(ref.block);

		/* First, or another CPU's reuse of the block could be traced before. */
		trace_hf_pool_free(pool->name, caller, ptr, usable);
		if (hf_debugging(pool)) {
			struct hf_extent old;

			hf_debug_disarm(pool, hf_ref_payload(&ref), usable, caller, &old);
			hf_debug_poison(pool, hf_ref_payload(&ref), usable);
		}
		hf_put(pool, &ref, caller, nowait || in_nmi());
	}
	hf_debug_leave(pool);
}

void hf_route_free(struct hf_pool *pool, void *ptr, unsigned long caller,
		   bool nowait)
{
	if (hf_has_shortcut(pool, nowait) && !trace_hf_pool_free_enabled()) {
		struct hf_arena *arena = hf_arena_of(pool, ptr);
		unsigned long flags = hf_lock(&arena->lock);
		enum hf_verdict verdict = hf_heap_free(&arena->heap, ptr);

		hf_leave_arena(pool, arena, flags, caller);
		if (likely(verdict == HF_OK || verdict == HF_DAMAGED))
			return;
	}
	hf_free_in_full(pool, ptr, caller, nowait);
}

/* Resize a claimed block where it is. Shrinking always succeeds. */
static bool hf_resize(struct hf_pool *pool, struct hf_ref *ref,
		      const struct hf_request *req)
{
	size_t size = size_add(req->size, hf_debug_extra(pool->flags));
	size_t old = hf_usable(ref->block);
	void *payload = hf_ref_payload(ref);
	struct hf_arena *arena = ref->arena;
	unsigned long flags;
	bool done;

	if (size <= old && hf_debugging(pool)) {
		size_t kept = hf_block_bytes(size) - HF_TAG_BYTES;

		hf_debug_poison(pool, payload + kept, old - kept);
	}

	/* A slot keeps its size. The lock still waits for a walk to pass it. */
	flags = hf_lock(&arena->lock);
	if (arena->band.max_size)
		done = req->size <= arena->band.max_size;
	else
		done = hf_heap_resize(&arena->heap, &ref->block, size, hf_debugging(pool));
	hf_leave_arena(pool, arena, flags, req->caller);

	if (hf_usable(ref->block) > old && hf_debugging(pool))
		hf_debug_check_poison(pool, payload + old,
				      hf_usable(ref->block) - old, req->caller);
	return done || size <= old;
}

/* Resize or move a claimed block, and end the claim. */
static void *hf_renew(struct hf_pool *pool, struct hf_ref *ref, void *ptr,
		      const struct hf_request *req)
{
	struct hf_extent old = { .size = hf_usable(ref->block) };
	void *new = NULL, *payload = hf_ref_payload(ref);
	size_t usable = 0;

	if (hf_debugging(pool))
		hf_debug_disarm(pool, payload, old.size, req->caller, &old);

	if (!in_nmi() && (req->size <= old.size || !hf_injects_fault(pool, req)))
		new = hf_resize(pool, ref, req) ? ptr : hf_new(pool, req, &usable);
	if (new == ptr)
		usable = hf_usable(ref->block);
	trace_hf_pool_realloc(pool->name, req->caller, ptr, new, req->size, usable);

	if (new && new != ptr) {
		memcpy(new, ptr, min(old.size, req->size));
		if (hf_debugging(pool))
			hf_debug_poison(pool, payload, hf_usable(ref->block));
		hf_put(pool, ref, req->caller, false);
		return new;
	}

	if (hf_debugging(pool))
		hf_debug_arm(pool, payload, hf_usable(ref->block),
			     new ? req->size : old.size, new ? req->caller : old.caller);
	hf_heap_mark(&ref->arena->heap, ref->block, HF_LIVE);
	return new;
}

void *hf_route_realloc(struct hf_pool *pool, void *ptr, size_t size,
		       unsigned long caller)
{
	struct hf_request req = { size, HF_POOL_ALIGN, caller, false };
	struct hf_ref ref;
	void *new = NULL;

	hf_debug_enter(pool);
	if (hf_claim(pool, "realloc", ptr, caller, &ref)) {
		hf_note_request(pool, size);
		new = hf_renew(pool, &ref, ptr, &req);
		if (!new)
			atomic64_inc(&pool->failures);
	}
	hf_debug_leave(pool);
	return new;
}

size_t hf_route_usable_size(struct hf_pool *pool, const void *ptr,
			    unsigned long caller)
{
	const void *payload = ptr - hf_debug_skew(pool);
	struct hf_arena *arena = hf_arena_of(pool, payload);
	enum hf_verdict verdict;
	struct hf_block block;
	size_t size = 0;

	hf_debug_enter(pool);
	verdict = hf_heap_find(&arena->heap, payload, HF_LIVE, &block);
	if (verdict)
		hf_report_refusal(pool, "usable_size", ptr, verdict, caller);
	else if (hf_debugging(pool))
		size = hf_debug_size(payload, hf_usable(block));
	else
		size = hf_usable(block);
	hf_debug_leave(pool);
	return size;
}
