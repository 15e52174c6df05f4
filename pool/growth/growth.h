/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * CONFIG_HALFFIT_GROWTH: pools with max_bytes or max_regions, and shrinking. This is all that the
 * rest of the module knows of it. growth/internal.h says how it works.
 */
#ifndef _HALFFIT_GROWTH_H
#define _HALFFIT_GROWTH_H

#include "../internal.h"

#if HF_WITH_GROWTH

/* For the module. */
int hf_growth_init(void);
void hf_growth_exit(void);

/* For a pool. hf_growth_start() comes last in its creation, if hf_may_grow(). */
int hf_growth_start(struct hf_pool *pool);
void hf_growth_stop(struct hf_pool *pool);
void hf_growth_destroy(struct hf_pool *pool);
void hf_shrinker_add(struct hf_pool *pool);
void hf_shrinker_remove(struct hf_pool *pool);

/* The caller holds the arena's lock. Each returns HF_NEWS if it then has to kick the pool, or 0. */
unsigned int hf_note_low_class(struct hf_arena *class);
unsigned int hf_note_low_heap(struct hf_heap_arena *heap);
unsigned int hf_note_class_request(struct hf_arena *class);
unsigned int hf_note_full_heap(struct hf_heap_arena *heap, size_t size, size_t align);
unsigned int hf_note_arrival(struct hf_segment *segment);

static inline unsigned int hf_note_full_class(struct hf_arena *class)
{
	/* In a class that cannot grow, this is always 0. */
	return class->quiet_from ? hf_note_class_request(class) : 0;
}

/* For the pool's irq_work, after a note. */
void hf_wake_growth(struct hf_arena *arena);

/* For hf_pool_alloc_or_grow(). Returns 0 if it has added a region to @arena. */
int hf_grow_for_caller(struct hf_arena *arena, size_t size, size_t align, gfp_t gfp);

/* For the log and debugfs. */
enum hf_reason hf_growth_reason(struct hf_arena *arena, size_t size, size_t align);
size_t hf_idle_bytes(struct hf_pool *pool);

#else

static inline int hf_growth_init(void) { return 0; }
static inline void hf_growth_exit(void) { }
static inline int hf_growth_start(struct hf_pool *pool) { return 0; }
static inline void hf_growth_stop(struct hf_pool *pool) { }
static inline void hf_growth_destroy(struct hf_pool *pool) { }
static inline void hf_shrinker_add(struct hf_pool *pool) { }
static inline void hf_shrinker_remove(struct hf_pool *pool) { }
static inline unsigned int hf_note_low_class(struct hf_arena *class) { return 0; }
static inline unsigned int hf_note_low_heap(struct hf_heap_arena *heap) { return 0; }
static inline unsigned int hf_note_full_class(struct hf_arena *class) { return 0; }
static inline unsigned int hf_note_arrival(struct hf_segment *segment) { return 0; }
static inline void hf_wake_growth(struct hf_arena *arena) { }
static inline size_t hf_idle_bytes(struct hf_pool *pool) { return 0; }

static inline unsigned int hf_note_full_heap(struct hf_heap_arena *heap, size_t size, size_t align)
{
	return 0;
}

static inline int hf_grow_for_caller(struct hf_arena *arena, size_t size, size_t align, gfp_t gfp)
{
	return -ENOSPC;
}

static inline enum hf_reason hf_growth_reason(struct hf_arena *arena, size_t size, size_t align)
{
	return HF_AT_MAX_REGIONS;
}

#endif /* HF_WITH_GROWTH */

#endif /* _HALFFIT_GROWTH_H */
