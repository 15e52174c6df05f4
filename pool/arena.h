/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * An arena is one class or one heap of a pool, with its lock, its statistics and its memory.
 *
 * A region is one allocation from the kernel, and a segment is the part of a region that
 * belongs to one arena:
 *
 *			  class 0   class 1   heap		<- arenas
 *			+---------+---------+---------+
 *	region 0	| segment | segment | segment |
 *			+---------+---------+---------+
 *	region 1		  | segment |
 *				  +---------+
 *
 * All arenas share a pool's first region, and each region that max_regions adds. A region that
 * max_bytes adds is a single segment.
 *
 * Each segment of a heap has its own Half-Fit free lists, in a struct hf_heap. A heap that can grow
 * keeps its segments in a set (heap/set.h), sorted by their largest free block, and a struct
 * hf_member is a segment's entry in that set. The files in heap/ call each segment a heap.
 *
 * This file has the structs, the lock, and what a call does under that lock.
 * heap/block.h has the states of a block and the results of a call. An HF_UNIT is 8 bytes.
 */
#ifndef _HALFFIT_ARENA_H
#define _HALFFIT_ARENA_H

#include <linux/hardirq.h>
#include <linux/spinlock.h>

#include "../heap/set.h"
#include "../heap/slots.h"
#include "../heap/supply.h"
#include "options.h"

struct hf_segment {
	struct hf_arena *arena;
	dma_addr_t dma_offset;		/* from a pointer to the device's address */
	void *mem;
	size_t bytes;
	struct hf_region *region;
	struct hf_segment *next_deferred; /* deferred.c explains this field and the next */
	u32 deferred;
	bool awaited;			/* added for a request, and no block has come from it yet */
};

/* A segment of a class is an array of slots of one size: see heap/slots.h. */
struct hf_class_segment {
	struct hf_slots slots;
	unsigned long live;		/* slots that are not free */
	struct hlist_node node;		/* on the class's partial list, unless it is full */
	struct hf_segment segment;
	u32 words[];			/* the state of each slot */
};

/* A segment of a heap is managed by Half-Fit: see heap/heap.h. */
struct hf_heap_segment {
	struct hf_segment segment;
	struct hf_member member;	/* the Half-Fit heap, and its place in the arena's set */
	void *claiming;			/* the block that hf_claim() is claiming now */
	bool stop_reported;		/* the log has been told that damage stopped it */
};

struct hf_lock {
	raw_spinlock_t raw;
#ifndef CONFIG_SMP
	/* Without SMP a trylock always succeeds, even in an NMI that interrupts the holder. */
	bool held;
#endif
};

enum hf_arena_type {
	HF_CLASS,
	HF_FIXED_HEAP,		/* has one segment, and does not use its set */
	HF_GROWING_HEAP,
};

/* The lock protects the fields from @used to @quiet_from, and the arena's segments. */
struct hf_arena {
	struct hf_lock lock;
	enum hf_arena_type type;
	unsigned long used;		/* slots of a class, or HF_UNITs of a heap */
	unsigned long peak;		/* the highest @used */
	size_t peak_request;
	u64 allocs;
	u64 frees;			/* of a heap; a class has @allocs - @used */
	/*
	 * A call notes that a class's reserve is low when @used rises above this. It is at most the
	 * number of slots, so @used < @low_above also means that a slot is free.
	 */
	unsigned long low_above;
	struct hlist_head partial;	/* a class's segments that have a free slot */
	u64 full;			/* requests that found a class without a free slot */
	struct hf_supply supply;	/* the size of the arena and of its reserve */
	size_t quiet_from;		/* a request that needs so many bytes leaves no note */

	struct hf_pool *pool;
	struct hf_arena_growth *growth;	/* if the pool can grow: see growth/ */
	struct hf_arena_log *log;	/* see log/failures.c */
	size_t slot_size;		/* the largest request that a class serves */
	size_t align;			/* of a class's slots */
	unsigned int index;		/* the classes come first, and then the heaps */
	int node;
} ____cacheline_aligned;

struct hf_heap_arena {
	struct hf_arena arena;
	/* The arena's lock protects the rest too. */
	struct hf_member *holder;	/* the segment that is counted on to hold the reserve */
	unsigned long low_below;	/* units; see hf_holder_is_low() */
	size_t capacity;		/* bytes that blocks can take up */
	unsigned int nr_stopped;	/* segments that damage has stopped */
	struct hf_heap_segment first;	/* embedded, to spare a cold call one TLB miss */
	struct hf_set set;		/* all segments, by their largest free block */
};

#define to_heap_arena(a)	container_of(a, struct hf_heap_arena, arena)
#define to_class_segment(s)	container_of(s, struct hf_class_segment, segment)
#define to_heap_segment(s)	container_of(s, struct hf_heap_segment, segment)
#define member_to_segment(m)	container_of(m, struct hf_heap_segment, member)

static inline bool hf_is_class(const struct hf_arena *arena)
{
	return arena->type == HF_CLASS;
}

static inline bool hf_is_growing_heap(const struct hf_arena *arena)
{
	return HF_WITH_GROWTH && arena->type == HF_GROWING_HEAP;
}

/*
 * The lock is a raw spinlock that is held with interrupts off, and that an NMI can try.
 *
 * Unless the kernel debugs its locks, these functions use do_raw_spin_lock() and its twins.
 * The documented raw_spin_lock() is out of line, where "make wcet" cannot count it, and costs
 * more than twice as much. It adds only the preempt count, which a holder that has interrupts
 * off and wakes no task does not need.
 */
#ifdef CONFIG_SMP
static __always_inline void hf_lock_set_held(struct hf_lock *lock, bool held)
{
}

static __always_inline bool hf_lock_is_marked(struct hf_lock *lock)
{
	return false;
}
#else
static __always_inline void hf_lock_set_held(struct hf_lock *lock, bool held)
{
	barrier();
	WRITE_ONCE(lock->held, held);
	barrier();
}

static __always_inline bool hf_lock_is_marked(struct hf_lock *lock)
{
	return READ_ONCE(lock->held);
}
#endif

static __always_inline bool __hf_trylock(struct hf_lock *lock)
{
	if (hf_lock_is_marked(lock))
		return false;
	hf_lock_set_held(lock, true);
	if (IS_ENABLED(CONFIG_DEBUG_SPINLOCK))
		return raw_spin_trylock(&lock->raw);
	return likely(do_raw_spin_trylock(&lock->raw));
}

/* Tells sparse that the lock is held if @taken. It loses track of __cond_lock() in some callers. */
#define hf_cond_lock(taken)	((taken) && ({ __acquire(hf_lock); true; }))
#define hf_trylock(lock)	hf_cond_lock(__hf_trylock(lock))

static __always_inline void hf_lock(struct hf_lock *lock)
{
	hf_lock_set_held(lock, true);
	if (IS_ENABLED(CONFIG_DEBUG_SPINLOCK))
		raw_spin_lock(&lock->raw);
	else
		do_raw_spin_lock(&lock->raw);
}

static __always_inline void hf_unlock(struct hf_lock *lock)
{
	if (IS_ENABLED(CONFIG_DEBUG_SPINLOCK))
		raw_spin_unlock(&lock->raw);
	else
		do_raw_spin_unlock(&lock->raw);
	hf_lock_set_held(lock, false);
}

bool hf_lock_contended(struct hf_lock *lock, bool wait);

static __always_inline bool __hf_lock_or_try(struct hf_lock *lock, bool wait)
{
	/* lockdep learns nothing from a trylock. */
	if (!IS_ENABLED(CONFIG_LOCKDEP) && likely(__hf_trylock(lock)))
		return true;
	return hf_lock_contended(lock, wait);
}

/* Wait for the lock if the caller may @wait and is not in an NMI. Otherwise only try it. */
#define hf_lock_or_try(lock, wait)	hf_cond_lock(__hf_lock_or_try(lock, wait))

/* Returns the interrupt flags, for hf_unlock_irqrestore(). */
static __always_inline unsigned long hf_lock_irqsave(struct hf_lock *lock)
{
	unsigned long flags;

	local_irq_save(flags);
	hf_lock(lock);
	return flags;
}

static __always_inline void hf_unlock_irqrestore(struct hf_lock *lock, unsigned long flags)
{
	hf_unlock(lock);
	local_irq_restore(flags);
}

/* For a path that gives up. Otherwise GCC tests @flags early, and needs one more register. */
static __always_inline void hf_irq_restore_unlikely(unsigned long flags)
{
	OPTIMIZER_HIDE_VAR(flags);
	local_irq_restore(flags);
}

/*
 * The caller of each function below holds the arena's lock. Where likely() marks a rare case, it
 * keeps that case in line, so that the longest path needs no jump back.
 */

static __always_inline void hf_update_peak_request(struct hf_arena *arena, size_t size)
{
	if (likely(size > arena->peak_request))
		arena->peak_request = size;
}

static __always_inline void hf_add_used(struct hf_arena *arena, unsigned long count)
{
	arena->used += count;
	if (likely(arena->used > arena->peak))
		arena->peak = arena->used;
}

/* The segment that serves the next request. The class has a free slot. */
static __always_inline struct hf_class_segment *hf_first_partial(struct hf_arena *class)
{
	return hlist_entry(class->partial.first, struct hf_class_segment, node);
}

/* Take a slot from hf_first_partial(). @state is HF_LIVE, or HF_CLAIMED in a debug pool. */
static __always_inline void *hf_take_slot(struct hf_arena *class, struct hf_class_segment *from,
					  enum hf_state state)
{
	void *payload;

	hf_add_used(class, 1);
	class->allocs++;
	from->live++;
	if (HF_WITH_GROWTH)
		from->segment.awaited = false;
	payload = hf_slots_pop(&from->slots, state);
	if (likely(hf_slots_full(&from->slots)))
		__hlist_del(&from->node);
	return payload;
}

/* Free slot number @n. Returns false, and changes nothing, unless the slot is in @state. */
static __always_inline bool hf_put_slot(struct hf_arena *class, struct hf_class_segment *to,
					unsigned long n, enum hf_state state)
{
	bool was_full = hf_slots_full(&to->slots);

	if (hf_slots_free(&to->slots, n, state) != HF_DONE)
		return false;
	class->used--;
	to->live--;
	if (likely(was_full))
		hlist_add_head(&to->node, &class->partial);
	return true;
}

/* What most requests ask of Half-Fit: no larger alignment, and no poison. */
#define HF_ORDINARY	((struct hf_request){ .align = HF_POOL_ALIGN })

/* In a growing heap, hf_set_update() must follow this function and the next. */
static __always_inline enum hf_result hf_take_block(struct hf_arena *arena, struct hf_heap *from,
						    size_t size, struct hf_request req,
						    void **payload)
{
	enum hf_result result = hf_heap_alloc(from, size, req, payload);

	if (likely(result == HF_DONE)) {
		hf_add_used(arena, hf_units(size));
		arena->allocs++;
	}
	return result;
}

/* Free the block at @payload if it is in @state. HF_DAMAGED also means that it was freed. */
static __always_inline enum hf_result hf_put_block(struct hf_arena *arena, struct hf_heap *to,
						   void *payload, enum hf_state state,
						   bool poisoned)
{
	unsigned long used_before = to->used;
	enum hf_result result = hf_heap_free(to, payload, state, poisoned);

	if (likely(result != HF_REFUSED)) {
		arena->used -= used_before - to->used;
		arena->frees++;
	}
	return result;
}

/* After an allocation: whether the holder has lost the reserve. Another segment may have it. */
static __always_inline bool hf_holder_is_low(const struct hf_heap_arena *heap)
{
	return heap->holder->largest < heap->low_below;
}

/*
 * A class's shortcut, which takes the lock itself. It takes a slot, and sets *@segment to the
 * segment that has it. It gives up if the lock is held, since the registers that waiting needs
 * would cost every call 20 instructions. It also gives up where the call may have to leave a note.
 */
static __always_inline bool hf_class_shortcut(struct hf_arena *class, size_t size, void **ptr,
					      struct hf_segment **segment)
{
	struct hf_class_segment *from;
	unsigned long flags;

	if (!HF_WITH_SHORTCUTS)
		return false;
	local_irq_save(flags);
	if (unlikely(!hf_trylock(&class->lock)))
		goto restore;
	if (unlikely(class->used >= class->low_above))
		goto unlock;
	hf_update_peak_request(class, size);
	from = hf_first_partial(class);
	*ptr = hf_take_slot(class, from, HF_LIVE);
	*segment = &from->segment;
	hf_unlock_irqrestore(&class->lock, flags);
	return true;

unlock:
	hf_unlock(&class->lock);
restore:
	hf_irq_restore_unlikely(flags);
	return false;
}

#endif /* _HALFFIT_ARENA_H */
