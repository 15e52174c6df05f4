// SPDX-License-Identifier: GPL-2.0-only
/*
 * The slow path: one copy of hf_alloc() and hf_free() that decides everything at
 * run time, with debugging and tracing around it. Calls from an NMI that would
 * wait come here too, and so does every realloc.
 */
#include "arena.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

static noinline void *hf_alloc_any(struct hf_pool *pool, size_t size, unsigned long caller,
				   size_t align, unsigned int mode)
{
	return hf_alloc(pool, size, caller, align, mode, hf_alloc_any, hf_alloc_any);
}

/* Allocate a block and make it ready. Returns the caller's pointer. */
static void *hf_alloc_block(struct hf_pool *pool, size_t size, unsigned long caller, size_t align,
			    unsigned int mode, size_t *usable)
{
	void *payload = hf_alloc_any(pool, size, caller, align, pool->kind | mode);
	struct hf_part *part = hf_part_of(pool, payload);

	if (!payload)
		return NULL;
	*usable = hf_part_call(part, lookup, payload, hf_is_debug(pool) ? HF_CLAIMED : HF_LIVE);
	if (hf_is_debug(pool) && *usable) {
		hf_debug_check_poison(pool, payload, *usable, caller);
		hf_debug_init_block(pool, payload, *usable, size, hf_site_get(pool, caller));
		hf_part_call(part, set_state, payload, HF_CLAIMED, HF_LIVE);
	}
	return payload + hf_data_offset(hf_is_debug(pool));
}

void *hf_alloc_slow(struct hf_pool *pool, size_t size, unsigned long caller, size_t align,
		    unsigned int mode)
{
	struct hf_arena *class;
	size_t usable = 0;
	void *ptr;

	if (!size)
		return NULL;
	hf_note_request(pool, size);
	hf_kasan_disable(pool);
	if (!is_power_of_2(align) || (mode & HF_DMA_ALIGNED && !pool->dma_dev) ||
	    hf_debug_should_fail(pool, size))
		ptr = hf_fail(pool);
	else
		ptr = hf_alloc_block(pool, size, caller, max_t(size_t, align, HF_POOL_ALIGN),
				     in_nmi() ? mode | HF_TRY : mode, &usable);
	hf_kasan_enable(pool);
	/* The driver may rely on its class's alignment, so hfsim has to see it. */
	if (pool->nr_classes && hf_class_for(pool, size, &class))
		align = max(align, class->class.align);
	trace_hf_pool_alloc(pool->name, caller, ptr, size, usable, align);
	return ptr;
}

/*
 * From a claim on, a second free is refused and a walk leaves the block alone,
 * so what takes longer can happen outside the lock. Returns the usable size.
 */
static size_t hf_lock_and_claim(struct hf_part *part, void *payload, unsigned long caller,
				unsigned int mode, enum hf_error call)
{
	unsigned long flags = 0;
	size_t usable;
	bool locked;

	locked = hf_lock_if(&part->arena->lock, mode & HF_TRY, &flags);
	usable = hf_claim(part, payload);
	if (locked)
		hf_unlock(&part->arena->lock, flags);
	if (!usable)
		hf_refuse(part, payload, caller, call);
	return usable;
}

static noinline void hf_free_claimed(struct hf_part *part, void *payload, size_t usable,
				     unsigned long caller, unsigned int mode)
{
	if (hf_is_debug(part->arena->pool))
		hf_debug_poison(part->arena->pool, payload, usable);
	hf_free(part->arena, part, payload, caller, HF_CLAIMED, hf_mode(part->arena) | mode);
}

void hf_free_slow(struct hf_pool *pool, void *ptr, unsigned long caller, unsigned int mode)
{
	void *payload = ptr - hf_data_offset(hf_is_debug(pool));
	struct hf_part *part = hf_part_of(pool, payload);
	size_t usable;

	if (!ptr)
		return;
	mode |= in_nmi() ? HF_TRY : 0;
	hf_kasan_disable(pool);
	usable = hf_lock_and_claim(part, payload, caller, mode, HF_BAD_FREE);
	if (usable) {
		/* First, or another CPU's reuse of the block could be traced before. */
		trace_hf_pool_free(pool->name, caller, ptr, usable);
		if (hf_is_debug(pool))
			hf_debug_check_block(pool, payload, usable, caller);
		hf_free_claimed(part, payload, usable, caller, mode);
	}
	hf_kasan_enable(pool);
}

/* What the caller may use of a live block. Anything else is refused. */
static size_t hf_usable_size(struct hf_pool *pool, const void *ptr, unsigned long caller,
			     enum hf_error call)
{
	void *payload = (void *)ptr - hf_data_offset(hf_is_debug(pool));
	struct hf_part *part = hf_part_of(pool, payload);
	size_t size;

	hf_kasan_disable(pool);
	size = hf_part_call(part, lookup, payload, HF_LIVE);
	if (!size)
		hf_refuse(part, payload, caller, call);
	else if (hf_is_debug(pool))
		size = hf_debug_track(payload, size).size;
	hf_kasan_enable(pool);
	return size;
}

/* Resize a claimed block of a heap where it is, if that can be. Returns its usable size. */
static size_t hf_resize(struct hf_part *part, void *payload, size_t old, size_t size,
			unsigned long caller)
{
	size_t usable = hf_block_bytes(size) - HF_TAG_BYTES;
	struct hf_pool *pool = part->arena->pool;
	unsigned long flags;
	bool stopped;

	if (hf_is_debug(pool) && size <= old)
		hf_debug_poison(pool, payload + usable, old - usable);

	flags = hf_lock(&part->arena->lock);
	usable = hf_heap_resize(&part->heap, payload, size, hf_is_debug(pool));
	stopped = hf_heap_stopped(&part->heap);
	hf_arena_unlock_and_grow(part->arena, part, flags, pool->kind, caller);

	if (stopped)
		hf_report_stop(part, caller);
	if (hf_is_debug(pool) && usable > old)
		hf_debug_check_poison(pool, payload + old, usable - old, caller);
	return usable;
}

/* Resize or move a block. */
static void *hf_realloc(struct hf_pool *pool, void *ptr, size_t size, unsigned long caller)
{
	size_t needed = size_add(size, hf_debug_bytes(hf_is_debug(pool))), usable, moved = 0;
	void *new = ptr, *payload = ptr - hf_data_offset(hf_is_debug(pool));
	struct hf_part *part = hf_part_of(pool, payload);
	struct hf_track old;
	bool fault;

	usable = hf_lock_and_claim(part, payload, caller, 0, HF_BAD_REALLOC);
	if (!usable)
		return NULL;
	hf_note_request(pool, size);
	old = hf_is_debug(pool) ? hf_debug_check_block(pool, payload, usable, caller) :
				  (struct hf_track){ 0, usable };

	fault = size > old.size && hf_debug_should_fail(pool, size);
	if (!fault && !part->arena->class.count)
		usable = hf_resize(part, payload, usable, needed, caller);
	if (!usable) {
		/* A deferred free has taken the block from under the claim. */
		hf_refuse(part, payload, caller, HF_BAD_REALLOC);
		return NULL;
	}
	if (fault)
		new = hf_fail(pool);
	else if (needed > usable)
		new = hf_alloc_block(pool, size, caller, HF_POOL_ALIGN, 0, &moved);
	trace_hf_pool_realloc(pool->name, caller, ptr, new, size, new == ptr ? usable : moved);

	if (new && new != ptr) {
		hf_memcpy(pool, new, ptr, old.size);
		hf_free_claimed(part, payload, usable, caller, 0);
		return new;
	}
	if (hf_is_debug(pool))
		hf_debug_init_block(pool, payload, usable, new ? size : old.size,
				    new ? hf_site_get(pool, caller) : old.site);
	hf_part_call(part, set_state, payload, HF_CLAIMED, HF_LIVE);
	return new;
}

/**
 * hf_pool_realloc() - change the size of a block
 * @pool: the pool that it came from
 * @ptr: the block, or NULL to allocate one
 * @size: in bytes, or 0 to free the block
 *
 * A block shrinks in place, and grows in place within its slot or into a free
 * block after it. Otherwise it moves, and is aligned as hf_pool_alloc() would.
 *
 * Context: As for hf_pool_alloc(), plus copying outside the lock. In an NMI the
 * block stays as it is: it is returned if it is large enough, and else NULL.
 * Return: The block; or NULL, and then the old one is untouched unless @size
 * is 0.
 */
void *hf_pool_realloc(struct hf_pool *pool, void *ptr, size_t size)
{
	size_t usable;

	if (!ptr)
		return hf_alloc_slow(pool, size, _RET_IP_, HF_POOL_ALIGN, 0);
	if (!size) {
		hf_free_slow(pool, ptr, _RET_IP_, 0);
		return NULL;
	}
	if (!in_nmi()) {
		hf_kasan_disable(pool);
		ptr = hf_realloc(pool, ptr, size, _RET_IP_);
		hf_kasan_enable(pool);
		return ptr;
	}

	usable = hf_usable_size(pool, ptr, _RET_IP_, HF_BAD_REALLOC);
	if (!usable || size <= usable)
		return usable ? ptr : NULL;
	trace_hf_pool_realloc(pool->name, _RET_IP_, ptr, NULL, size, 0);
	hf_note_request(pool, size);
	return hf_fail(pool);
}
EXPORT_SYMBOL_GPL(hf_pool_realloc);

/**
 * hf_pool_usable_size() - how much of a block may be used
 * @pool: the pool that it came from
 * @ptr: the block
 *
 * Context: Any. Takes no lock. Constant time.
 * Return: At least the size asked for, and exactly that in a debug pool. 0 for
 * NULL, and for anything but a live block of @pool, which is logged.
 */
size_t hf_pool_usable_size(struct hf_pool *pool, const void *ptr)
{
	return ptr ? hf_usable_size(pool, ptr, _RET_IP_, HF_BAD_USABLE_SIZE) : 0;
}
EXPORT_SYMBOL_GPL(hf_pool_usable_size);
