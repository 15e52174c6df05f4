// SPDX-License-Identifier: GPL-2.0-only
/*
 * The calls that allocate and free.
 *
 * hf_get() and hf_put() are the one way through. They are compiled once for
 * each call and kind of pool, and those are the paths that "make wcet" counts.
 * One more copy decides everything at run time. Debug pools, tracing and calls
 * from an NMI wrap that.
 */
#include <linux/export.h>
#include <linux/hardirq.h>
#include <linux/log2.h>
#include <linux/smp.h>

#include "arena.h"
#include "debug.h"
#include "later.h"
#include "region.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

typedef void *(hf_get_t)(struct hf_pool *pool, size_t size, unsigned long caller, size_t align,
			 unsigned int how);
typedef void (hf_put_t)(struct hf_pool *pool, void *ptr, unsigned long caller);

static __always_inline void *hf_fail(struct hf_pool *pool)
{
	atomic64_inc(&pool->failures);
	return NULL;
}

/* Try each other arena that has a list long enough, from the one after @own on. */
static noinline void *hf_borrow(struct hf_arena *own, size_t size, unsigned long caller,
				size_t align, unsigned int how)
{
	struct hf_pool *pool = own->pool;
	size_t bytes = min_t(size_t, size, HF_MAX_REGION / 2) + hf_extra(hf_debugging(pool));
	unsigned int n;
	void *payload;

	for (n = 1; n < pool->nr_arenas; n++) {
		struct hf_arena *arena = pool->arenas[(own->index + n) % pool->nr_arenas];

		if (READ_ONCE(arena->lists) >> hf_list(hf_units(bytes)) &&
		    hf_arena_get(arena, size, align, how, caller, &payload))
			return payload;
	}
	return hf_fail(pool);
}

/* @spare goes on to a guaranteed pool's heap. */
static __always_inline void *hf_get(struct hf_pool *pool, size_t size, unsigned long caller,
				    size_t align, unsigned int how, hf_get_t *spare)
{
	struct hf_arena *arena;
	void *payload;

	if (!(how & HF_ALIGNED))
		align = HF_POOL_ALIGN;
	if (how & HF_POOL_GUARANTEED) {
		if (!hf_class_for(pool, size, align, how, &arena))
			hf_note_request(pool, size);
		else if (hf_arena_get(arena, size, align, how | HF_SLOTS, caller, &payload))
			return payload;
		if (!pool->heap)
			return hf_fail(pool);
		return spare(pool, size, caller, align, how & ~HF_POOL_GUARANTEED);
	}

	arena = how & HF_POOL_PERCPU ? pool->by_cpu[raw_smp_processor_id()] : pool->heap;
	if (hf_arena_get(arena, size, align, how, caller, &payload))
		return payload;
	if (how & HF_POOL_PERCPU)
		return hf_borrow(arena, size, caller, align, how);
	return hf_fail(arena->pool);
}

static noinline void hf_refuse(struct hf_arena *arena, void *payload, unsigned long caller,
			       enum hf_finding call)
{
	hf_report(arena->pool, &(struct hf_report){
		call, hf_arena_call(arena, why, payload),
		payload + hf_skew(hf_debugging(arena->pool)), caller });
}

/*
 * Claim a live block, with or without the lock. A heap's tags cannot be changed
 * atomically, so the arena's one word keeps two claims of a block apart.
 */
static __always_inline size_t hf_mark_claimed(struct hf_arena *arena, void *payload)
{
	unsigned long flags;
	size_t usable = 0;
	void *other;

	local_irq_save(flags);
	other = cmpxchg(&arena->claiming, NULL, payload);
	if (other != payload)
		usable = hf_arena_call(arena, mark, payload, HF_LIVE, HF_CLAIMED);
	if (!other)
		smp_store_release(&arena->claiming, NULL); /* pairs with the cmpxchg() */
	local_irq_restore(flags);
	return usable;
}

static noinline notrace void hf_put_later(struct hf_arena *arena, void *payload,
					  unsigned long caller, enum hf_state state)
{
	if (state == HF_CLAIMED || hf_mark_claimed(arena, payload))
		hf_defer(arena, payload);
	else
		hf_refuse(arena, payload, caller, HF_BAD_FREE);
}

static __always_inline void hf_put(struct hf_arena *arena, void *payload, unsigned long caller,
				   enum hf_state state, unsigned int how)
{
	enum hf_outcome outcome = hf_arena_put(arena, payload, state, how, caller);

	if (outcome == HF_BUSY)
		hf_put_later(arena, payload, caller, state);
	else if (outcome == HF_REFUSED)
		hf_refuse(arena, payload, caller, HF_BAD_FREE);
}

static __always_inline void hf_put_live(struct hf_pool *pool, void *ptr, unsigned long caller,
					unsigned int how, hf_put_t *spare)
{
	struct hf_arena *arena;

	if (hf_locate(pool, ptr, how, &arena))
		hf_put(arena, ptr, caller, HF_LIVE, how | HF_SLOTS);
	else if (how & HF_POOL_GUARANTEED)
		spare(pool, ptr, caller);
	else
		hf_put(arena, ptr, caller, HF_LIVE, how);
}

/* The counted copies. tools/wcet knows them by name. */
#define HF_GET(call, kind, constant, spare)						\
static noinline notrace void *hf_##call##_##kind(struct hf_pool *pool, size_t size,	\
		unsigned long caller, size_t align, unsigned int how)			\
{											\
	return hf_get(pool, size, caller, align, constant, spare);			\
}

#define HF_PUT(call, kind, constant, spare)						\
static noinline notrace void hf_##call##_##kind(struct hf_pool *pool, void *ptr,	\
		unsigned long caller)							\
{											\
	hf_put_live(pool, ptr, caller, constant, spare);				\
}

HF_GET(alloc, heap, 0, NULL)
HF_GET(alloc, slot, HF_POOL_GUARANTEED, hf_alloc_heap)
HF_GET(alloc, cpu, HF_POOL_PERCPU, NULL)
HF_GET(try, heap, HF_TRY, NULL)
HF_GET(try, slot, HF_TRY | HF_POOL_GUARANTEED, hf_try_heap)
HF_GET(try, cpu, HF_TRY | HF_POOL_PERCPU, NULL)
HF_GET(aligned, heap, HF_ALIGNED, NULL)
HF_GET(aligned, slot, HF_ALIGNED | HF_POOL_GUARANTEED, hf_aligned_heap)
HF_GET(aligned, cpu, HF_ALIGNED | HF_POOL_PERCPU, NULL)
HF_PUT(free, heap, 0, NULL)
HF_PUT(free, slot, HF_POOL_GUARANTEED, hf_free_heap)
HF_PUT(free, cpu, HF_POOL_PERCPU, NULL)
HF_PUT(deferred, heap, HF_TRY, NULL)
HF_PUT(deferred, slot, HF_TRY | HF_POOL_GUARANTEED, hf_deferred_heap)
HF_PUT(deferred, cpu, HF_TRY | HF_POOL_PERCPU, NULL)

/* The copies that decide at run time. */
static noinline void *hf_get_any(struct hf_pool *pool, size_t size, unsigned long caller,
				 size_t align, unsigned int how)
{
	return hf_get(pool, size, caller, align, how, hf_get_any);
}

static noinline void hf_put_claimed(struct hf_arena *arena, void *payload, unsigned long caller,
				    unsigned int how)
{
	hf_put(arena, payload, caller, HF_CLAIMED, hf_how(arena) | how);
}

/* Allocate a block and make it ready. Returns the caller's pointer. */
static void *hf_new(struct hf_pool *pool, size_t size, unsigned long caller, size_t align,
		    unsigned int how, size_t *usable)
{
	void *payload = hf_get_any(pool, size, caller, align, pool->kind | how);
	struct hf_arena *arena = hf_arena_of(pool, payload);

	if (!payload)
		return NULL;
	*usable = hf_arena_call(arena, find, payload, hf_debugging(pool) ? HF_CLAIMED : HF_LIVE);
	if (hf_debugging(pool) && *usable) {
		hf_debug_check_poison(pool, payload, *usable, caller);
		hf_debug_arm(pool, payload, *usable, (struct hf_label){ caller, size });
		hf_arena_call(arena, mark, payload, HF_CLAIMED, HF_LIVE);
	}
	return payload + hf_skew(hf_debugging(pool));
}

static void *hf_fail_early(struct hf_pool *pool, size_t size)
{
	hf_note_request(pool, size);
	return hf_fail(pool);
}

static noinline void *hf_alloc_wrapped(struct hf_pool *pool, size_t size, unsigned long caller,
				       size_t align, unsigned int how)
{
	size_t usable = 0;
	void *ptr;

	hf_debug_enter(pool);
	if (!is_power_of_2(align) || hf_debug_should_fail(pool, size))
		ptr = hf_fail_early(pool, size);
	else
		ptr = hf_new(pool, size, caller, align, in_nmi() ? how | HF_TRY : how, &usable);
	hf_debug_leave(pool);
	trace_hf_pool_alloc(pool->name, caller, ptr, size, usable, align);
	return ptr;
}

/*
 * From a claim on, a second free is refused and a walk leaves the block alone,
 * so what takes longer can happen outside the lock. Returns the usable size.
 */
static size_t hf_claim(struct hf_arena *arena, void *payload, unsigned long caller,
		       unsigned int how, enum hf_finding call)
{
	unsigned long flags = 0;
	size_t usable;
	bool locked;

	locked = hf_lock_if(&arena->lock, how & HF_TRY, &flags);
	usable = hf_mark_claimed(arena, payload);
	if (locked)
		hf_unlock(&arena->lock, flags);
	if (!usable)
		hf_refuse(arena, payload, caller, call);
	return usable;
}

static noinline void hf_free_wrapped(struct hf_pool *pool, void *ptr, unsigned long caller,
				     unsigned int how)
{
	void *payload = ptr - hf_skew(hf_debugging(pool));
	struct hf_arena *arena = hf_arena_of(pool, payload);
	size_t usable;

	if (in_nmi())
		how |= HF_TRY;
	hf_debug_enter(pool);
	usable = hf_claim(arena, payload, caller, how, HF_BAD_FREE);
	if (usable) {
		/* First, or another CPU's reuse of the block could be traced before. */
		trace_hf_pool_free(pool->name, caller, ptr, usable);
		if (hf_debugging(pool)) {
			hf_debug_disarm(pool, payload, usable, caller);
			hf_debug_poison(pool, payload, usable);
		}
		hf_put_claimed(arena, payload, caller, how);
	}
	hf_debug_leave(pool);
}

/* In an NMI, a call that would wait gets bits that match no counted copy. */
static __always_inline unsigned int hf_kind(const struct hf_pool *pool, unsigned int how)
{
	return pool->kind | (how & HF_TRY ? 0 : (unsigned int)in_nmi());
}

/* This and hf_free() are inline, so that _RET_IP_ is the driver. */
static __always_inline void *hf_alloc(struct hf_pool *pool, size_t size, size_t align,
				      unsigned int how, hf_get_t *heap, hf_get_t *slot,
				      hf_get_t *cpu)
{
	if (unlikely(!size))
		return NULL;
	if (!trace_hf_pool_alloc_enabled()) {
		unsigned int kind = hf_kind(pool, how);

		if (likely(!kind))
			return heap(pool, size, _RET_IP_, align, how);
		if (likely(kind == HF_POOL_GUARANTEED))
			return slot(pool, size, _RET_IP_, align, how);
		if (likely(kind == HF_POOL_PERCPU))
			return cpu(pool, size, _RET_IP_, align, how);
	}
	return hf_alloc_wrapped(pool, size, _RET_IP_, align, how);
}

static __always_inline void hf_free(struct hf_pool *pool, void *ptr, unsigned int how,
				    hf_put_t *heap, hf_put_t *slot, hf_put_t *cpu)
{
	if (unlikely(!ptr))
		return;
	if (!trace_hf_pool_free_enabled()) {
		unsigned int kind = hf_kind(pool, how);

		if (likely(!kind))
			return heap(pool, ptr, _RET_IP_);
		if (likely(kind == HF_POOL_GUARANTEED))
			return slot(pool, ptr, _RET_IP_);
		if (likely(kind == HF_POOL_PERCPU))
			return cpu(pool, ptr, _RET_IP_);
	}
	hf_free_wrapped(pool, ptr, _RET_IP_, how);
}

/**
 * hf_pool_alloc() - allocate a block
 * @pool: the pool
 * @size: in bytes
 *
 * Context: Any but NMI, where it acts as hf_pool_try_alloc(). Constant time,
 * except in a per-CPU pool whose own arena cannot serve the request: borrowing
 * from the others is linear in the number of CPUs.
 * Return: A block aligned to HF_POOL_ALIGN, or NULL if @size is 0 or the pool
 * cannot serve it. The block is not cleared, whatever init_on_alloc says.
 */
void *hf_pool_alloc(struct hf_pool *pool, size_t size)
{
	return hf_alloc(pool, size, HF_POOL_ALIGN, 0, hf_alloc_heap, hf_alloc_slot, hf_alloc_cpu);
}
EXPORT_SYMBOL_GPL(hf_pool_alloc);

/**
 * hf_pool_alloc_aligned() - allocate a block at an aligned address
 * @pool: the pool
 * @size: in bytes
 * @align: a power of two, no larger than the pool's capacity
 *
 * Half-Fit gives the gap in front of the block back to the pool. It succeeds if
 * hf_pool_alloc() of @size + @align would, and may with less. A class serves
 * alignments up to its own, and leaves larger ones to the spare room.
 *
 * Context: As for hf_pool_alloc().
 * Return: The block, or NULL as for hf_pool_alloc() and for a bad @align.
 */
void *hf_pool_alloc_aligned(struct hf_pool *pool, size_t size, size_t align)
{
	if (unlikely(!is_power_of_2(align)))
		return size ? hf_alloc_wrapped(pool, size, _RET_IP_, align, 0) : NULL;
	return hf_alloc(pool, size, max_t(size_t, align, HF_POOL_ALIGN), HF_ALIGNED,
			hf_aligned_heap, hf_aligned_slot, hf_aligned_cpu);
}
EXPORT_SYMBOL_GPL(hf_pool_alloc_aligned);

static __always_inline void *hf_zalloc(struct hf_pool *pool, size_t size)
{
	void *ptr = hf_alloc(pool, size, HF_POOL_ALIGN, 0, hf_alloc_heap, hf_alloc_slot,
			     hf_alloc_cpu);

	if (ptr)
		hf_region_fill(pool, ptr, 0, size);
	return ptr;
}

/**
 * hf_pool_zalloc() - allocate a block of zeroes
 * @pool: the pool
 * @size: in bytes
 *
 * Context: As for hf_pool_alloc(), plus zeroing outside the lock.
 * Return: As for hf_pool_alloc().
 */
void *hf_pool_zalloc(struct hf_pool *pool, size_t size)
{
	return hf_zalloc(pool, size);
}
EXPORT_SYMBOL_GPL(hf_pool_zalloc);

/**
 * hf_pool_calloc() - allocate an array of zeroes
 * @pool: the pool
 * @n: the number of elements
 * @size: of one element, in bytes
 *
 * Context: As for hf_pool_alloc(), plus zeroing outside the lock.
 * Return: As for hf_pool_alloc(); NULL if @n * @size overflows.
 */
void *hf_pool_calloc(struct hf_pool *pool, size_t n, size_t size)
{
	return hf_zalloc(pool, size_mul(n, size));
}
EXPORT_SYMBOL_GPL(hf_pool_calloc);

/**
 * hf_pool_try_alloc() - allocate a block without waiting for a lock
 * @pool: the pool
 * @size: in bytes
 *
 * Context: Any, NMI included. Constant time, except that borrowing in a per-CPU
 * pool is linear in the number of CPUs.
 * Return: As for hf_pool_alloc(); also NULL if the locks that it needs are held.
 */
void *hf_pool_try_alloc(struct hf_pool *pool, size_t size)
{
	return hf_alloc(pool, size, HF_POOL_ALIGN, HF_TRY, hf_try_heap, hf_try_slot, hf_try_cpu);
}
EXPORT_SYMBOL_GPL(hf_pool_try_alloc);

/**
 * hf_pool_free() - free a block
 * @pool: the pool that it came from
 * @ptr: the block, or NULL
 *
 * Anything but a live block of @pool is refused and counted, and logged soon
 * after from a workqueue.
 *
 * Context: Any but NMI, where it acts as hf_pool_free_deferred(). Any CPU.
 * Constant time.
 */
void hf_pool_free(struct hf_pool *pool, void *ptr)
{
	hf_free(pool, ptr, 0, hf_free_heap, hf_free_slot, hf_free_cpu);
}
EXPORT_SYMBOL_GPL(hf_pool_free);

/**
 * hf_pool_free_deferred() - free a block without waiting for a lock
 * @pool: the pool that it came from
 * @ptr: the block, or NULL
 *
 * The pointer is checked at once, as by hf_pool_free(). If the lock is held, an
 * irq_work or a workqueue finishes the job; until then the block counts as live.
 *
 * Context: Any, NMI included. Constant time.
 */
void hf_pool_free_deferred(struct hf_pool *pool, void *ptr)
{
	hf_free(pool, ptr, HF_TRY, hf_deferred_heap, hf_deferred_slot, hf_deferred_cpu);
}
EXPORT_SYMBOL_GPL(hf_pool_free_deferred);

/* What the caller may use of a live block. Anything else is refused. */
static size_t hf_size_of(struct hf_pool *pool, const void *ptr, unsigned long caller,
			 enum hf_finding call)
{
	void *payload = (void *)ptr - hf_skew(hf_debugging(pool));
	struct hf_arena *arena = hf_arena_of(pool, payload);
	size_t size;

	hf_debug_enter(pool);
	size = hf_arena_call(arena, find, payload, HF_LIVE);
	if (!size)
		hf_refuse(arena, payload, caller, call);
	else if (hf_debugging(pool))
		size = hf_debug_label(payload, size).size;
	hf_debug_leave(pool);
	return size;
}

/* Resize a claimed block where it is, if that can be. Returns its usable size. */
static size_t hf_resize(struct hf_arena *arena, void *payload, size_t old, size_t size,
			unsigned long caller)
{
	size_t usable = hf_block_bytes(size) - HF_TAG_BYTES;
	struct hf_pool *pool = arena->pool;
	unsigned long flags;
	bool stopped;

	if (hf_slotted(arena))
		return old;
	if (hf_debugging(pool) && size <= old)
		hf_debug_poison(pool, payload + usable, old - usable);

	flags = hf_lock(&arena->lock);
	usable = hf_heap_resize(&arena->heap, payload, size, hf_debugging(pool));
	stopped = hf_heap_stopped(&arena->heap);
	hf_leave(arena, flags, pool->kind, caller);

	if (stopped)
		hf_report_stop(arena, caller);
	if (hf_debugging(pool) && usable > old)
		hf_debug_check_poison(pool, payload + old, usable - old, caller);
	return usable;
}

/* Resize or move a block. */
static void *hf_renew(struct hf_pool *pool, void *ptr, size_t size, unsigned long caller)
{
	size_t needed = size_add(size, hf_extra(hf_debugging(pool))), usable, moved = 0;
	void *new = ptr, *payload = ptr - hf_skew(hf_debugging(pool));
	struct hf_arena *arena = hf_arena_of(pool, payload);
	struct hf_label old;
	bool fault;

	usable = hf_claim(arena, payload, caller, 0, HF_BAD_REALLOC);
	if (!usable)
		return NULL;
	hf_note_request(pool, size);
	old.size = usable;
	if (hf_debugging(pool))
		old = hf_debug_disarm(pool, payload, usable, caller);

	fault = size > old.size && hf_debug_should_fail(pool, size);
	if (!fault)
		usable = hf_resize(arena, payload, usable, needed, caller);
	if (!usable) {
		/* A deferred free has taken the block from under the claim. */
		hf_refuse(arena, payload, caller, HF_BAD_REALLOC);
		return NULL;
	}
	if (fault)
		new = hf_fail(pool);
	else if (needed > usable)
		new = hf_new(pool, size, caller, HF_POOL_ALIGN, 0, &moved);
	trace_hf_pool_realloc(pool->name, caller, ptr, new, size, new == ptr ? usable : moved);

	if (new && new != ptr) {
		hf_region_copy(pool, new, ptr, old.size);
		if (hf_debugging(pool))
			hf_debug_poison(pool, payload, usable);
		hf_put_claimed(arena, payload, caller, 0);
		return new;
	}
	if (hf_debugging(pool))
		hf_debug_arm(pool, payload, usable, new ? (struct hf_label){ caller, size } : old);
	hf_arena_call(arena, mark, payload, HF_CLAIMED, HF_LIVE);
	return new;
}

/**
 * hf_pool_realloc() - change the size of a block
 * @pool: the pool that it came from
 * @ptr: the block, or NULL to allocate one
 * @size: in bytes, or 0 to free the block
 *
 * A block shrinks in place, and grows in place within its slot or into a free
 * block after it. Otherwise it moves, and is aligned to HF_POOL_ALIGN only.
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
		return size ? hf_alloc_wrapped(pool, size, _RET_IP_, HF_POOL_ALIGN, 0) : NULL;
	if (!size) {
		hf_free_wrapped(pool, ptr, _RET_IP_, 0);
		return NULL;
	}
	if (!in_nmi()) {
		hf_debug_enter(pool);
		ptr = hf_renew(pool, ptr, size, _RET_IP_);
		hf_debug_leave(pool);
		return ptr;
	}

	usable = hf_size_of(pool, ptr, _RET_IP_, HF_BAD_REALLOC);
	if (!usable || size <= usable)
		return usable ? ptr : NULL;
	trace_hf_pool_realloc(pool->name, _RET_IP_, ptr, NULL, size, 0);
	return hf_fail_early(pool, size);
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
	return ptr ? hf_size_of(pool, ptr, _RET_IP_, HF_BAD_USABLE_SIZE) : 0;
}
EXPORT_SYMBOL_GPL(hf_pool_usable_size);
