/* SPDX-License-Identifier: GPL-2.0-only */
/* All that the guests' modules know of halffit's private headers. */
#ifndef _HALFFIT_INSIDE_H
#define _HALFFIT_INSIDE_H

#include <pool/internal.h>

/* For a pool that has one class or heap. */
static inline bool arena_is_locked(struct hf_pool *pool)
{
	struct hf_arena *arena = pool->shares->arena;

	return raw_spin_is_locked(&arena->lock.raw) || hf_lock_is_marked(&arena->lock);
}

/* The word in which a call on a fixed heap names the block that it is claiming. */
static inline void *claiming_word(struct hf_pool *pool)
{
	return &pool->heap->first.claiming;
}

/* The bookkeeping of the memory that @ptr is in. */
static inline void *segment_of(struct hf_pool *pool, const void *ptr)
{
	struct hf_index_node *leaf;
	struct hf_segment *segment;

	rcu_read_lock();
	segment = hf_index_guess(&pool->index, ptr, &leaf);
	rcu_read_unlock();
	return segment;
}

#endif /* _HALFFIT_INSIDE_H */
