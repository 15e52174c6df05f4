// SPDX-License-Identifier: GPL-2.0-only
/* The exported calls that ask for a block's size, and that change it. */
#include "debug/debug.h"
#include "growth/growth.h"
#include "state.h"
#include "trace.h"

/* What the caller may use of a live block. For any other pointer, @call is refused and gets 0. */
static size_t hf_usable_size(struct hf_pool *pool, const void *ptr, enum hf_error call,
			     unsigned long caller)
{
	void *payload = hf_payload_of(pool, ptr);
	struct hf_segment *segment;
	size_t size;

	hf_begin_access(pool);
	segment = hf_index_find(&pool->index, payload);
	size = segment ? hf_live_size(segment, payload) : 0;
	if (!size)
		hf_report_pointer(pool, segment, payload, call, caller);
	else if (hf_is_debug(pool))
		size = hf_debug_track(payload, size).size;
	hf_end_access(pool);
	return size;
}

/**
 * hf_pool_usable_size() - how much of a block may be used
 * @pool: the pool that the block came from
 * @ptr: the block
 *
 * Context: Any. Takes no lock. Bounded time.
 * Return: At least the requested size, and exactly that size in a debug pool. 0 for NULL.
 * Also 0 for a pointer that is not a live block of @pool, which is logged.
 */
size_t hf_pool_usable_size(struct hf_pool *pool, const void *ptr)
{
	return ptr ? hf_usable_size(pool, ptr, HF_BAD_USABLE_SIZE, _RET_IP_) : 0;
}
EXPORT_SYMBOL_GPL(hf_pool_usable_size);

/* Resize a claimed block of a heap where it is, if that can be. Returns its usable size. */
static noinline size_t hf_resize(struct hf_segment *segment, void *payload, size_t old, size_t size,
				 unsigned long caller)
{
	size_t usable = hf_block_bytes(size) - HF_TAG_BYTES;
	struct hf_heap *heap = hf_heap_of(segment);
	struct hf_arena *arena = segment->arena;
	struct hf_pool *pool = arena->pool;
	unsigned long flags, used_before;
	bool kick;

	if (hf_is_debug(pool) && size <= old && usable < old) {
		hf_debug_poison(pool, payload + usable, old - usable);
		hf_remember_free(pool, payload, old, caller);
	}

	flags = hf_lock_irqsave(&arena->lock);
	used_before = heap->used;
	usable = hf_heap_resize(heap, payload, size, hf_is_debug(pool));
	hf_add_used(arena, heap->used - used_before);
	hf_update_segment(to_heap_segment(segment), caller);
	kick = hf_is_growing_heap(arena) && hf_holder_is_low(to_heap_arena(arena)) &&
	       hf_note_low_heap(to_heap_arena(arena));
	hf_unlock_irqrestore(&arena->lock, flags);

	if (kick)
		hf_kick(pool);
	if (hf_is_debug(pool) && usable > old)
		hf_debug_check_poison(pool, payload + old, usable - old, caller);
	return usable;
}

/* The new block of a realloc that has to move. */
static void *hf_alloc_for_move(struct hf_pool *pool, size_t size, unsigned long caller)
{
	return hf_alloc_untraced(pool, size, HF_POOL_ALIGN, NULL, 0, caller);
}

static void hf_trace_realloc(struct hf_pool *pool, void *old, void *new, size_t size, size_t usable,
			     unsigned long caller)
{
	if (trace_hf_pool_realloc_enabled())
		trace_hf_pool_realloc(pool->name, caller, old, new, size,
				      new == old ? usable : hf_served_bytes(pool, new));
}

/* Resize or move a block that has @usable bytes, and that the caller has claimed. */
static void *hf_realloc_claimed(struct hf_segment *segment, void *payload, size_t usable,
				size_t size, unsigned long caller)
{
	struct hf_pool *pool = segment->arena->pool;
	size_t needed = size_add(size, hf_debug_bytes(hf_is_debug(pool)));
	void *ptr = hf_pointer_to(pool, payload), *new = ptr;
	struct hf_track old = { .size = usable };
	bool fault;

	if (hf_is_debug(pool))
		old = hf_debug_check_block(pool, payload, usable, caller);
	fault = size > old.size && hf_debug_should_fail(pool, size);
	if (!fault && !hf_has_slots(segment))
		usable = hf_resize(segment, payload, usable, needed, caller);
	if (!usable) {
		/* A deferred free has taken the block from under the claim. */
		hf_report_pointer(pool, segment, payload, HF_BAD_REALLOC, caller);
		return NULL;
	}
	if (fault) {
		hf_fail_unlogged(pool, size, HF_POOL_ALIGN, caller);
		new = NULL;
	} else if (needed > usable) {
		new = hf_alloc_for_move(pool, size, caller);
	}
	hf_trace_realloc(pool, ptr, new, size, usable, caller);

	if (new && new != ptr) {
		hf_memcpy(pool, new, ptr, old.size);
		hf_remember_free(pool, payload, usable, caller);
		hf_free_claimed(segment, payload, usable, true, caller);
		return new;
	}
	if (hf_is_debug(pool)) {
		struct hf_track track = old;

		if (new)
			track = hf_new_track(pool, size, caller);
		hf_debug_init_block(pool, payload, usable, track);
	}
	hf_end_claim(segment, payload);
	return new;
}

/* For a block that may not change where it is: it is kept if it is large enough. */
static noinline void *hf_keep_or_move(struct hf_segment *segment, void *ptr, size_t size,
				      unsigned long caller)
{
	struct hf_pool *pool = segment->arena->pool;
	size_t old = hf_usable_size(pool, ptr, HF_BAD_REALLOC, caller);
	void *new = NULL;

	if (!old)
		return NULL;
	if (size <= old)
		return ptr;

	hf_raise_peak_request(pool, size);
	if (in_nmi() || hf_debug_should_fail(pool, size))
		hf_fail_unlogged(pool, size, HF_POOL_ALIGN, caller);
	else
		new = hf_alloc_for_move(pool, size, caller);
	hf_trace_realloc(pool, ptr, new, size, old, caller);
	if (new) {
		hf_memcpy(pool, new, ptr, old);
		hf_free_mapped(segment, hf_payload_of(pool, ptr), caller);
	}
	return new;
}

static void *hf_realloc(struct hf_pool *pool, void *ptr, size_t size, unsigned long caller)
{
	void *payload = hf_payload_of(pool, ptr);
	struct hf_segment *segment = hf_index_find(&pool->index, payload);
	size_t usable;

	if (segment && (in_nmi() || hf_is_mapped(segment, payload)))
		return hf_keep_or_move(segment, ptr, size, caller);

	usable = segment ? hf_claim(segment, payload, true) : 0;
	if (!usable) {
		hf_report_pointer(pool, segment, payload, HF_BAD_REALLOC, caller);
		return NULL;
	}
	hf_raise_peak_request(pool, size);
	return hf_realloc_claimed(segment, payload, usable, size, caller);
}

/**
 * hf_pool_realloc() - change the size of a block
 * @pool: the pool that the block came from
 * @ptr: the block, or NULL to allocate one
 * @size: in bytes, or 0 to free the block
 *
 * A block shrinks in place. It grows in place if its slot is large enough, or if a free
 * block follows it. Otherwise the block moves, and the new block has the alignment that
 * hf_pool_alloc() gives. A block that hf_pool_mmap() has mapped never shrinks, and moves
 * if it has to grow.
 *
 * Context: As for hf_pool_alloc(), plus copying outside the lock. In an NMI the call
 * changes nothing: it returns the block if that is large enough, and otherwise NULL.
 * Return: The block. NULL on failure, and the old block is then unchanged. NULL also
 * after a @size of 0 has freed the block.
 */
void *hf_pool_realloc(struct hf_pool *pool, void *ptr, size_t size)
{
	if (!ptr)
		return hf_alloc(pool, size, _RET_IP_);
	if (!size) {
		hf_free_slow(pool, ptr, 0, _RET_IP_);
		return NULL;
	}
	hf_begin_access(pool);
	ptr = hf_realloc(pool, ptr, size, _RET_IP_);
	hf_end_access(pool);
	return ptr;
}
EXPORT_SYMBOL_GPL(hf_pool_realloc);
