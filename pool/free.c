// SPDX-License-Identifier: GPL-2.0-only
/*
 * Freeing a block. Start reading at hf_free_any().
 *
 * The index leads from the pointer to its segment, and one function for a class or for a heap then
 * locks, frees and unlocks. Interrupts are off from the lookup on. That is the RCU read-side
 * section which keeps the segment from being released, so those functions get the saved @flags.
 *
 * Whatever is not a live block under the lock goes to hf_free_slow() in claim.c, and so does a call
 * that may not wait for a held lock. "make wcet" knows the noinline functions by name.
 */
#include "state.h"
#include "trace.h"

static noinline notrace void hf_free_to_class(struct hf_segment *segment, void *ptr,
					      unsigned long flags, unsigned int mode,
					      unsigned long caller)
{
	struct hf_class_segment *to = to_class_segment(segment);
	struct hf_arena *class = segment->arena;
	bool freed = false;

	if (hf_lock_or_try(&class->lock, !(mode & HF_NO_WAIT))) {
		freed = hf_put_slot(class, to, hf_slot_number(&to->slots, ptr), HF_LIVE);
		hf_unlock(&class->lock);
	}
	local_irq_restore(flags);
	if (!freed)
		hf_free_slow(class->pool, ptr, mode, caller);
}

/* The block is freed, but its segment has stopped. */
static noinline void hf_free_found_damage(struct hf_heap_segment *segment, unsigned long caller)
{
	hf_update_segment(segment, caller);
}

static __always_inline void __hf_free_to_heap(struct hf_arena *arena, struct hf_heap_segment *to,
					      bool may_grow, void *ptr, unsigned long flags,
					      unsigned int mode, unsigned long caller)
{
	enum hf_result result = HF_REFUSED;

	if (!hf_lock_or_try(&arena->lock, !(mode & HF_NO_WAIT)))
		goto restore;
	result = hf_put_block(arena, &to->member.heap, ptr, HF_LIVE, false);
	if (unlikely(result != HF_DONE))
		goto unlock;
	if (may_grow && hf_is_growing_heap(arena))
		hf_set_update(&to_heap_arena(arena)->set, &to->member);
	hf_unlock_irqrestore(&arena->lock, flags);
	return;

unlock:
	if (result == HF_DAMAGED)
		hf_free_found_damage(to, caller);
	hf_unlock(&arena->lock);
restore:
	hf_irq_restore_unlikely(flags);
	if (result == HF_REFUSED)
		hf_free_slow(arena->pool, ptr, mode, caller);
}

/* For the spare room, a per-CPU pool, and a plain pool that can grow. */
static noinline notrace void hf_free_to_heap(struct hf_arena *arena, void *ptr,
					     struct hf_segment *segment, unsigned int mode,
					     unsigned long caller, unsigned long flags)
{
	prefetch(hf_heap_of(segment));
	__hf_free_to_heap(arena, to_heap_segment(segment), true, ptr, flags, mode, caller);
}

/* A plain pool that cannot grow has one segment, so it needs no index. */
static noinline notrace void hf_free_to_fixed_heap(struct hf_pool *pool, void *ptr,
						   unsigned int mode, unsigned long caller)
{
	struct hf_heap_arena *heap = hf_plain_heap(pool);
	unsigned long flags;

	local_irq_save(flags);
	__hf_free_to_heap(&heap->arena, &heap->first, false, ptr, flags, mode, caller);
}

/* The twin of hf_class_shortcut(). It gives up unless the lock is free and @ptr is a live slot. */
static __always_inline bool hf_free_shortcut(struct hf_segment *segment, void *ptr)
{
	struct hf_class_segment *to = to_class_segment(segment);
	unsigned long n = hf_slot_number(&to->slots, ptr);
	struct hf_arena *class = segment->arena;

	prefetch(&to->words[n]);	/* @n is not checked yet, but a prefetch cannot fault */
	if (!HF_WITH_SHORTCUTS || unlikely(!hf_trylock(&class->lock)))
		return false;
	if (unlikely(!hf_put_slot(class, to, n, HF_LIVE))) {
		hf_unlock(&class->lock);
		return false;
	}
	hf_unlock(&class->lock);
	return true;
}

static __always_inline void hf_free_any(struct hf_pool *pool, void *ptr, unsigned int mode,
					unsigned long caller)
{
	struct hf_index_node *leaf;
	struct hf_segment *segment;
	unsigned long flags;

	if (!ptr)
		return;
	prefetch(ptr - HF_TAG_BYTES);
	if (trace_hf_pool_free_enabled())
		goto slow;
	/* One comparison sets aside the two kinds of pool that do not go by the index here. */
	if (pool->kind <= HF_KIND_FIXED_HEAP) {
		if (HF_WITH_DEBUG && unlikely(pool->kind == HF_KIND_DEBUG))
			goto slow;
		hf_prefetch_plain_heap(pool);
		hf_free_to_fixed_heap(pool, ptr, mode, caller);
		return;
	}

	prefetch(pool->classes + HF_MAX_CLASSES - 1);	/* many classes reach into a second page */
	local_irq_save(flags);
	segment = hf_index_guess(&pool->index, ptr, &leaf);
	if (unlikely(!segment)) {
		hf_irq_restore_unlikely(flags);
		goto slow;
	}
	if (!hf_has_slots(segment))
		hf_free_to_heap(segment->arena, ptr, segment, mode, caller, flags);
	else if (likely(hf_free_shortcut(segment, ptr)))
		local_irq_restore(flags);
	else
		hf_free_to_class(segment, ptr, flags, mode, caller);
	return;
slow:
	hf_free_slow(pool, ptr, mode, caller);
}

/**
 * hf_pool_free() - free a block
 * @pool: the pool that the block came from
 * @ptr: the block, or NULL
 *
 * A pointer that is not a live block of @pool is refused and counted, and a
 * workqueue logs it soon afterwards.
 *
 * Context: Any, on any CPU; in an NMI it acts as hf_pool_free_deferred(). Bounded
 * time, except for a block that hf_pool_mmap() has mapped.
 */
void hf_pool_free(struct hf_pool *pool, void *ptr)
{
	hf_free_any(pool, ptr, 0, _RET_IP_);
}
EXPORT_SYMBOL_GPL(hf_pool_free);

/**
 * hf_pool_free_deferred() - free a block without waiting for a lock
 * @pool: the pool that the block came from
 * @ptr: the block, or NULL
 *
 * The pointer is checked at once, as by hf_pool_free(). If the lock is held, an
 * irq_work or a workqueue finishes the free. Until then the block counts as live.
 *
 * Context: Any, NMI included. Otherwise as for hf_pool_free().
 */
void hf_pool_free_deferred(struct hf_pool *pool, void *ptr)
{
	hf_free_any(pool, ptr, HF_NO_WAIT, _RET_IP_);
}
EXPORT_SYMBOL_GPL(hf_pool_free_deferred);
