// SPDX-License-Identifier: GPL-2.0-only
/* The exported calls that ask for a block's size, and that change it. */
#include "../debug/debug.h"
#include "../debug/trace.h"
#include "../dma/dma.h"
#include "../log/log.h"
#include "block.h"
#include "calls.h"

/* What the caller may use of a live block. Anything else is refused, and gives 0. */
size_t hf_usable_size(struct hf_pool *pool, const void *ptr, unsigned long caller,
		      enum hf_error call)
{
	void *payload = hf_payload_of(pool, ptr);
	struct hf_region *region = hf_region_of(pool, payload);
	size_t size;

	hf_kasan_disable(pool);
	size = hf_live_size(region, payload);
	if (!size)
		hf_report_pointer(region, payload, caller, call);
	else if (hf_is_debug(pool))
		size = hf_debug_track(payload, size).size;
	hf_kasan_enable(pool);
	return size;
}

/**
 * hf_pool_usable_size() - how much of a block may be used
 * @pool: the pool that it came from
 * @ptr: the block
 *
 * Context: Any. Takes no lock. Bounded time.
 * Return: At least the size asked for, and exactly that in a debug pool. 0 for
 * NULL, and for anything but a live block of @pool, which is logged.
 */
size_t hf_pool_usable_size(struct hf_pool *pool, const void *ptr)
{
	return ptr ? hf_usable_size(pool, ptr, _RET_IP_, HF_BAD_USABLE_SIZE) : 0;
}
EXPORT_SYMBOL_GPL(hf_pool_usable_size);

/* Resize a claimed block of a heap where it is, if that can be. Returns its usable size. */
static size_t hf_resize(struct hf_region *region, void *payload, size_t old, size_t size,
			unsigned long caller)
{
	size_t usable = hf_block_bytes(size) - HF_TAG_BYTES;
	struct hf_pool *pool = region->arena->pool;
	unsigned long flags;

	if (hf_is_debug(pool) && size <= old)
		hf_debug_poison(pool, payload + usable, old - usable);

	flags = hf_lock(&region->arena->lock);
	usable = hf_heap_resize(&region->heap, payload, size, hf_is_debug(pool));
	hf_unlock_heap(region, flags, caller);

	if (hf_is_debug(pool) && usable > old)
		hf_debug_check_poison(pool, payload + old, usable - old, caller);
	return usable;
}

/* Resize or move a block that has @usable bytes, and that the caller has claimed. */
static void *hf_realloc_claimed(struct hf_region *region, void *payload, size_t usable, size_t size,
				unsigned long caller)
{
	struct hf_pool *pool = region->arena->pool;
	size_t needed = size_add(size, hf_debug_bytes(hf_is_debug(pool))), moved = 0;
	void *ptr = hf_pointer_to(pool, payload), *new = ptr;
	struct hf_track old = { .size = usable };
	bool fault;

	if (hf_is_debug(pool))
		old = hf_debug_check_block(pool, payload, usable, caller);
	fault = size > old.size && hf_debug_should_fail(pool, size);
	if (!fault && !hf_has_slots(region))
		usable = hf_resize(region, payload, usable, needed, caller);
	if (!usable) {
		/* A deferred free has taken the block from under the claim. */
		hf_report_pointer(region, payload, caller, HF_BAD_REALLOC);
		return NULL;
	}
	if (fault)
		new = hf_fail(pool, 0);
	else if (needed > usable)
		new = hf_alloc_untraced(pool, size, 0, caller, HF_POOL_ALIGN, &moved);
	trace_hf_pool_realloc(pool->name, caller, ptr, new, size, new == ptr ? usable : moved);

	if (new && new != ptr) {
		hf_memcpy(pool, new, ptr, old.size);
		hf_note_free(pool, payload, caller);
		hf_free_claimed(region, payload, usable, caller, true);
		return new;
	}
	if (hf_is_debug(pool)) {
		struct hf_track track = old;

		if (new)
			track = hf_new_track(pool, size, caller);
		hf_debug_init_block(pool, payload, usable, track);
	}
	hf_end_claim(region, payload);
	return new;
}

/* For a block that may not change where it is: it is kept if it is large enough. */
static void *hf_keep_or_move(struct hf_region *region, void *ptr, size_t size, unsigned long caller)
{
	struct hf_pool *pool = region->arena->pool;
	size_t old = hf_usable_size(pool, ptr, caller, HF_BAD_REALLOC), moved = 0;
	void *new;

	if (!old)
		return NULL;
	if (size <= old)
		return ptr;

	hf_note_request(pool, size);
	if (in_nmi() || hf_debug_should_fail(pool, size))
		new = hf_fail(pool, 0);
	else
		new = hf_alloc_untraced(pool, size, 0, caller, HF_POOL_ALIGN, &moved);
	trace_hf_pool_realloc(pool->name, caller, ptr, new, size, moved);
	if (new) {
		hf_memcpy(pool, new, ptr, old);
		hf_free_mapped(region, hf_payload_of(pool, ptr), caller);
	}
	return new;
}

static void *hf_realloc(struct hf_pool *pool, void *ptr, size_t size, unsigned long caller)
{
	void *payload = hf_payload_of(pool, ptr);
	struct hf_region *region = hf_region_of(pool, payload);
	size_t usable;

	if (in_nmi() || hf_is_mapped(region, payload))
		return hf_keep_or_move(region, ptr, size, caller);

	usable = hf_claim(region, payload, true);
	if (!usable) {
		hf_report_pointer(region, payload, caller, HF_BAD_REALLOC);
		return NULL;
	}
	hf_note_request(pool, size);
	return hf_realloc_claimed(region, payload, usable, size, caller);
}

/**
 * hf_pool_realloc() - change the size of a block
 * @pool: the pool that it came from
 * @ptr: the block, or NULL to allocate one
 * @size: in bytes, or 0 to free the block
 *
 * A block shrinks in place, and grows in place within its slot or into a free
 * block after it. Otherwise it moves, and is aligned as hf_pool_alloc() would.
 * A block that hf_pool_mmap() has mapped is kept whole, or else moves.
 *
 * Context: As for hf_pool_alloc(), plus copying outside the lock. In an NMI the
 * block stays as it is: it is returned if it is large enough, and else NULL.
 * Return: The block; or NULL, and then the old one is untouched unless @size
 * is 0.
 */
void *hf_pool_realloc(struct hf_pool *pool, void *ptr, size_t size)
{
	if (!ptr)
		return hf_alloc_slow(pool, size, 0, _RET_IP_, HF_POOL_ALIGN);
	if (!size) {
		hf_free_slow(pool, ptr, _RET_IP_, true);
		return NULL;
	}
	hf_kasan_disable(pool);
	ptr = hf_realloc(pool, ptr, size, _RET_IP_);
	hf_kasan_enable(pool);
	return ptr;
}
EXPORT_SYMBOL_GPL(hf_pool_realloc);
