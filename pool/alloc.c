// SPDX-License-Identifier: GPL-2.0-only
/*
 * Allocating a block in bounded time. Start reading at hf_alloc_any(), which finds the arena.
 *
 * hf_alloc_from_class() and __hf_alloc_from_heap() each lock their arena, allocate or leave a note,
 * and unlock. A request tries each arena once: its class and then the spare room, or its CPU's heap
 * and then the other CPUs' heaps. What a note leads to is not the call's concern: see work.c.
 *
 * A request travels in registers, and each function hands it on with a tail call. @dma is NULL
 * unless the driver wants the device's address. @mode has the bits of internal.h, and @caller is
 * the driver's return address, for the log.
 *
 * With cold caches a call spends its time waiting for memory. Each prefetch() starts a miss
 * early, so that it overlaps the others. "make wcet" knows the noinline functions by name.
 */
#include "debug/debug.h"
#include "growth/growth.h"
#include "state.h"
#include "trace.h"

/* Another context has the lock, and this one may not wait. That is no lack of room. */
#define HF_FOUND_LOCKED	(HF_UNLOGGED | HF_NO_NOTE)

/* The spare room is to serve a request of a class, whose number is in the mode from this bit on. */
#define HF_CLASS_SHIFT	16

static __always_inline struct hf_arena *hf_class_of_mode(struct hf_pool *pool, unsigned int mode)
{
	return &pool->classes[mode >> HF_CLASS_SHIFT];
}

/* As kzalloc() does, a call clears all that its caller may use. */
noinline void *hf_clear(struct hf_pool *pool, void *ptr, size_t bytes)
{
	return hf_memset(pool, ptr, 0, bytes);
}

/* The same for the block of a heap that serves a request of @size. */
static noinline notrace void *hf_clear_block(struct hf_pool *pool, void *ptr, size_t size)
{
	return hf_memset(pool, ptr, 0, hf_block_bytes(size) - HF_TAG_BYTES);
}

/* What is left to do, in the rare case, after @heap has served a request and is unlocked. */
static noinline void *hf_finish_block(struct hf_heap_arena *heap, size_t size, void *ptr,
				      unsigned int mode, unsigned long caller)
{
	struct hf_pool *pool = heap->arena.pool;

	if (mode & HF_SPILL && !(mode & (HF_UNLOGGED | HF_ONLY_TRY)))
		mode |= hf_note_spill(hf_class_of_mode(pool, mode), size, caller);
	if (mode & HF_NEWS)
		hf_kick(pool);
	return mode & HF_ZERO ? hf_clear_block(pool, ptr, size) : ptr;
}

static void *hf_borrow(struct hf_arena *local, size_t size, size_t align, dma_addr_t *dma,
		       unsigned int mode, unsigned long caller);

/* The spare room could not stand in for a class. The failure is that class's. */
static noinline void *hf_fail_spill(struct hf_pool *pool, size_t size, size_t align,
				    dma_addr_t *dma, unsigned int mode, unsigned long caller)
{
	return hf_fail(hf_class_of_mode(pool, mode), size, align, dma, mode, caller);
}

/* @heap has not served a request, and is unlocked. */
static __always_inline void *hf_heap_missed(struct hf_arena *heap, size_t size, size_t align,
					    dma_addr_t *dma, unsigned int mode,
					    unsigned long caller)
{
	struct hf_pool *pool = heap->pool;

	if (pool->by_cpu && !(mode & HF_BORROWING))
		return hf_borrow(heap, size, align, dma, mode, caller);
	if (mode & HF_SPILL)
		return hf_fail_spill(pool, size, align, dma, mode, caller);
	return hf_fail(heap, size, align, dma, mode, caller);
}

/* Half-Fit has stopped @segment, or has found a write after free. The caller has the lock. */
static noinline void hf_alloc_found_damage(struct hf_heap_segment *segment, unsigned long caller)
{
	hf_update_segment(segment, caller);
	/* The line about the damage also explains the failures that follow. */
	if (hf_heap_stopped(&segment->member.heap))
		hf_skip_line(segment->segment.arena->pool, HF_AFTER_DAMAGE);
}

/* The segment of a growing heap that should serve a request. Returns false if there is none. */
static __always_inline bool hf_choose_segment(struct hf_set *set, size_t size,
					      struct hf_request how, bool for_device,
					      struct hf_member **member)
{
	if (how.aligned) {
		if (unlikely(how.align >= HF_MAX_REGION))
			return false;
		*member = hf_set_find_aligned(set, hf_units(size), how.align, how.offset,
					      for_device);
		return *member;
	}
	if (likely(hf_set_choose(set, hf_units(size), member)))
		return true;
	*member = hf_set_look(set, hf_units(size));
	return *member;
}

/* The five functions after this one are its copies. Constants make each much shorter than it. */
static __always_inline void *__hf_alloc_from_heap(struct hf_heap_arena *heap, bool grows,
						  size_t size, struct hf_request how,
						  dma_addr_t *dma, unsigned int mode,
						  unsigned long caller)
{
	size_t bytes = size + hf_debug_bytes(how.poisoned);
	struct hf_member *from = &heap->first.member;
	struct hf_arena *arena = &heap->arena;
	enum hf_result result = HF_REFUSED;
	unsigned long flags;
	void *ptr;

	local_irq_save(flags);
	if (!hf_lock_or_try(&arena->lock, !(mode & HF_NO_WAIT))) {
		mode |= HF_FOUND_LOCKED;
		goto restore;
	}
	hf_update_peak_request(arena, size);
	if (grows && !hf_choose_segment(&heap->set, bytes, how, dma, &from))
		goto not_served;
	if (dma)
		how.offset += from->dma_offset;
	result = hf_take_block(arena, &from->heap, bytes, how, &ptr);
	if (unlikely(result != HF_DONE))
		goto not_served;

	if (dma)
		*dma = (unsigned long)ptr + from->dma_offset;
	if (how.poisoned && from->heap.bad_poison)
		hf_alloc_found_damage(member_to_segment(from), caller);
	if (grows) {
		member_to_segment(from)->segment.awaited = false;
		hf_set_update(&heap->set, from);
		if (unlikely(hf_holder_is_low(heap)))
			mode |= hf_note_low_heap(heap);
	}
	hf_unlock_irqrestore(&arena->lock, flags);
	if (likely(!(mode & (HF_NEWS | HF_SPILL | HF_ZERO))))
		return ptr;
	if (mode & (HF_NEWS | HF_SPILL))
		return hf_finish_block(heap, size, ptr, mode, caller);
	return hf_clear_block(arena->pool, ptr, size);

not_served:
	if (result == HF_DAMAGED) {
		hf_alloc_found_damage(member_to_segment(from), caller);
		mode |= HF_UNLOGGED;
	}
	if (grows && !(mode & HF_NO_NOTE))
		mode |= hf_note_full_heap(heap, bytes, how.align);
	hf_unlock(&arena->lock);
restore:
	hf_irq_restore_unlikely(flags);
	return hf_heap_missed(arena, size, how.align, dma, mode, caller);
}

#define HF_ALIGNED(to)	((struct hf_request){ .aligned = true, .align = (to) })

static noinline notrace void *hf_alloc_fixed(struct hf_heap_arena *heap, size_t size,
					     unsigned int mode, unsigned long caller)
{
	return __hf_alloc_from_heap(heap, false, size, HF_ORDINARY, NULL, mode, caller);
}

static noinline notrace void *hf_alloc_growing(struct hf_heap_arena *heap, size_t size,
					       unsigned int mode, unsigned long caller)
{
	prefetch(&heap->set.map);
	return __hf_alloc_from_heap(heap, true, size, HF_ORDINARY, NULL, mode, caller);
}

static noinline notrace void *hf_alloc_fixed_aligned(struct hf_heap_arena *heap, size_t size,
						     size_t align, dma_addr_t *dma,
						     unsigned int mode, unsigned long caller)
{
	return __hf_alloc_from_heap(heap, false, size, HF_ALIGNED(align), dma, mode, caller);
}

static noinline notrace void *hf_alloc_growing_aligned(struct hf_heap_arena *heap, size_t size,
						       size_t align, dma_addr_t *dma,
						       unsigned int mode, unsigned long caller)
{
	return __hf_alloc_from_heap(heap, true, size, HF_ALIGNED(align), dma, mode, caller);
}

static noinline void *hf_alloc_poisoned(struct hf_heap_arena *heap, size_t size, size_t align,
					dma_addr_t *dma, unsigned int mode, unsigned long caller)
{
	struct hf_request how = HF_ALIGNED(align);

	how.offset = hf_data_offset(true);
	how.poisoned = true;
	return __hf_alloc_from_heap(heap, hf_is_growing_heap(&heap->arena), size, how, dma, mode,
				    caller);
}

/* Choose the copy. @grows is hf_is_growing_heap(), which some callers know without a load. */
static __always_inline void *hf_alloc_from_heap(struct hf_heap_arena *heap, bool grows, size_t size,
						size_t align, dma_addr_t *dma, unsigned int mode,
						unsigned long caller)
{
	if (HF_WITH_DEBUG && mode & HF_POISONING)
		return hf_alloc_poisoned(heap, size, align, dma, mode, caller);
	if (align <= HF_POOL_ALIGN && !dma)
		return grows ? hf_alloc_growing(heap, size, mode, caller) :
			       hf_alloc_fixed(heap, size, mode, caller);
	align = max_t(size_t, align, HF_POOL_ALIGN);
	return grows ? hf_alloc_growing_aligned(heap, size, align, dma, mode, caller) :
		       hf_alloc_fixed_aligned(heap, size, align, dma, mode, caller);
}

static __always_inline void *hf_alloc_from_any_heap(struct hf_heap_arena *heap, size_t size,
						    size_t align, dma_addr_t *dma,
						    unsigned int mode, unsigned long caller)
{
	return hf_alloc_from_heap(heap, hf_is_growing_heap(&heap->arena), size, align, dma, mode,
				  caller);
}

/* Try another CPU's heap, if a look without its lock finds a list that might serve the request. */
static noinline void *hf_borrow_from(struct hf_heap_arena *heap, size_t size, size_t align,
				     dma_addr_t *dma, unsigned int mode, unsigned long caller)
{
	unsigned long lists = data_race(heap->first.member.heap.map); /* only a hint */

	if (hf_is_growing_heap(&heap->arena))
		lists = data_race(heap->set.map); /* only a hint */
	if (!(lists >> hf_list(hf_units(size))))
		return NULL;
	return hf_alloc_from_any_heap(heap, size, align, dma, mode, caller);
}

/* In a per-CPU pool, try each other heap, from the one after @local on. None is asked to grow. */
static noinline void *hf_borrow(struct hf_arena *local, size_t size, size_t align, dma_addr_t *dma,
				unsigned int mode, unsigned long caller)
{
	unsigned int n, try = (mode & ~HF_NEWS) | HF_BORROWING | HF_ONLY_TRY | HF_NO_NOTE;
	struct hf_pool *pool = local->pool;
	void *ptr = NULL;

	for (n = 1; n < pool->nr_heaps && !ptr; n++) {
		struct hf_arena *other = pool->shares[(local->index + n) % pool->nr_heaps].arena;

		ptr = hf_borrow_from(to_heap_arena(other), size, align, dma, try, caller);
	}
	if (!ptr)
		return hf_fail(local, size, align, dma, mode, caller);
	if (mode & HF_NEWS)
		hf_kick(pool);
	return ptr;
}

noinline notrace void *hf_alloc_from_class(struct hf_arena *class, size_t size, dma_addr_t *dma,
					   unsigned int mode, unsigned long caller)
{
	struct hf_class_segment *from;
	unsigned long flags;
	void *ptr;

	local_irq_save(flags);
	if (!hf_lock_or_try(&class->lock, !(mode & HF_NO_WAIT))) {
		mode |= HF_FOUND_LOCKED;
		goto restore;
	}
	hf_update_peak_request(class, size);
	if (hlist_empty(&class->partial))
		goto not_served;

	from = hf_first_partial(class);
	ptr = hf_take_slot(class, from, mode & HF_POISONING ? HF_CLAIMED : HF_LIVE);
	if (dma)
		*dma = (unsigned long)ptr + from->segment.dma_offset;
	if (class->used > class->low_above)
		mode |= hf_note_low_class(class);
	hf_unlock_irqrestore(&class->lock, flags);
	if (mode & HF_NEWS)
		hf_kick(class->pool);
	return mode & HF_ZERO ? hf_clear(class->pool, ptr, class->supply.stride) : ptr;

not_served:
	class->full += !(mode & HF_ONLY_TRY);
	if (!(mode & HF_NO_NOTE))
		mode |= hf_note_full_class(class);
	hf_unlock(&class->lock);
restore:
	hf_irq_restore_unlikely(flags);
	if (!class->pool->heap)
		return hf_fail(class, size, class->align, dma, mode, caller);
	/* Only the class is asked to grow. Its alignment holds in the spare room too. */
	mode |= HF_NO_NOTE | HF_SPILL | class->index << HF_CLASS_SHIFT;
	return hf_alloc_from_any_heap(class->pool->heap, size, class->align, dma, mode, caller);
}

/* A request that no class takes. It goes to the spare room or the local heap, if it is valid. */
noinline void *hf_alloc_without_class(struct hf_pool *pool, size_t size, size_t align,
				      dma_addr_t *dma, unsigned int mode, unsigned long caller)
{
	struct hf_heap_arena *heap = hf_local_heap(pool);

	if (!heap || !hf_is_valid(pool, size, align, dma))
		return hf_fail_invalid(pool, size, align, dma, mode, caller);
	/* No region is this large, and the set of a growing heap has no list for it. */
	if (size > HF_MAX_REGION) {
		hf_raise_peak_request(pool, size);
		return hf_fail(&heap->arena, size, align, dma, mode, caller);
	}
	return hf_alloc_from_any_heap(heap, size, align, dma, mode, caller);
}

static noinline notrace void *hf_alloc_on_this_cpu(struct hf_pool *pool, size_t size,
						   unsigned int mode, unsigned long caller)
{
	return hf_alloc_from_any_heap(hf_local_heap(pool), size, HF_POOL_ALIGN, NULL,
				      mode & ~HF_POISONING, caller);
}

/* The first steps of the search, and the page of the last class. */
static __always_inline void hf_prefetch_classes(const struct hf_pool *pool)
{
	prefetch(&pool->by_size[HF_FANOUT / 4 - 1]);
	prefetch(&pool->by_size[HF_FANOUT / 2 - 1]);
	prefetch(&pool->by_size[HF_FANOUT * 3 / 4 - 1]);
	prefetch(&pool->classes[pool->nr_classes - 1]);
}

/* Send a request to its arena. @for_device says, as a constant, whether there is a @dma. */
static __always_inline void *hf_alloc_any(struct hf_pool *pool, size_t size, size_t align,
					  bool for_device, dma_addr_t *dma, unsigned int mode,
					  unsigned long caller)
{
	struct hf_segment *segment;
	struct hf_arena *class;
	void *ptr;

	if (trace_hf_pool_alloc_enabled())
		goto wrapped;
	if (!is_power_of_2(align) || (for_device && !(HF_WITH_DMA && pool->dev)))
		goto without_class;

	if (pool->kind == HF_KIND_CLASSES) {
		hf_prefetch_classes(pool);
		class = hf_class_for(pool, size);
		if (!class || (align > HF_POOL_ALIGN && align > class->align))
			return hf_alloc_without_class(pool, size, align, dma, mode, caller);
		prefetch(data_race(class->partial.first)); /* any address will do */
		if (!hf_class_shortcut(class, size, &ptr, &segment))
			return hf_alloc_from_class(class, size, dma, mode, caller);
		if (for_device)
			*dma = (unsigned long)ptr + segment->dma_offset;
		return mode & HF_ZERO ? hf_clear(pool, ptr, class->supply.stride) : ptr;
	}

	/* With likely(), the CPU reaches these prefetches while it still waits for *@pool. */
	if (likely(pool->kind == HF_KIND_FIXED_HEAP && size)) {
		hf_prefetch_plain_heap(pool);
		return hf_alloc_from_heap(hf_plain_heap(pool), false, size, align, dma, mode,
					  caller);
	}
	if (unlikely(!size || size > HF_MAX_REGION))
		goto without_class;
	if (HF_WITH_GROWTH && pool->kind == HF_KIND_GROWING_HEAP)
		return hf_alloc_from_heap(hf_plain_heap(pool), true, size, align, dma, mode,
					  caller);
	if (pool->kind == HF_KIND_PER_CPU && align <= HF_POOL_ALIGN && !for_device)
		return hf_alloc_on_this_cpu(pool, size, mode, caller);

without_class:
	if (!hf_is_debug(pool))
		return hf_alloc_without_class(pool, size, align, dma, mode, caller);
wrapped:
	/* A caller that only tries goes on to hf_alloc_or_grow(), which does the same. */
	return mode & HF_ONLY_TRY ? NULL : hf_alloc_wrapped(pool, size, align, dma, mode, caller);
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
	return hf_alloc_any(pool, size, HF_POOL_ALIGN, false, NULL, 0, _RET_IP_);
}
EXPORT_SYMBOL_GPL(hf_pool_alloc);

/* hf_pool_alloc(), for a realloc of NULL. */
void *hf_alloc(struct hf_pool *pool, size_t size, unsigned long caller)
{
	return hf_alloc_any(pool, size, HF_POOL_ALIGN, false, NULL, 0, caller);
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
	return hf_alloc_any(pool, size, HF_POOL_ALIGN, false, NULL, HF_NO_WAIT, _RET_IP_);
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
	return hf_alloc_any(pool, size, align, false, NULL, 0, _RET_IP_);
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
	return hf_alloc_any(pool, size, align ?: HF_POOL_ALIGN, true, dma, 0, _RET_IP_);
}
EXPORT_SYMBOL_GPL(hf_pool_dma_alloc);

static noinline void *hf_zalloc(struct hf_pool *pool, size_t size, unsigned long caller)
{
	return hf_alloc_any(pool, size, HF_POOL_ALIGN, false, NULL, HF_ZERO, caller);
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
	void *ptr = NULL;

	hf_might_sleep_if_checked(gfp);
	if (HF_WITH_GROWTH && align <= HF_POOL_ALIGN && !(align & (align - 1)))
		ptr = hf_alloc_any(pool, size, HF_POOL_ALIGN, false, NULL,
				   mode | hf_try_before_growing(pool), _RET_IP_);
	return ptr ?: hf_alloc_or_grow(pool, size, align ?: HF_POOL_ALIGN, NULL, gfp, _RET_IP_);
}
EXPORT_SYMBOL_GPL(hf_pool_alloc_or_grow);
