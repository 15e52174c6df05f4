/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * How a pool gets its regions: at its creation, from the workqueue, and in a caller.
 *
 * Nobody who adds a region waits for anybody else who does. Each gets its memory with no
 * lock held, and then puts it to use under the grow lock, unless somebody else has ended
 * the same shortage meanwhile. So an interrupt can add a region while a task is in reclaim
 * for one, and reclaim can wait for a disk whose driver needs the pool to grow.
 */
#ifndef _HALFFIT_GROW_H
#define _HALFFIT_GROW_H

#include "../pool.h"

/* A chunk that is to be added. */
struct hf_order {
	struct hf_arena *arena;		/* that gets it; or NULL, and all get their share */
	size_t bytes;
	gfp_t gfp;
	bool could_be_smaller;		/* so it is not worth much effort */
	void *mem;			/* the caller's, if it brings its own */
	struct hf_arena *short_arena;	/* if any, the chunk is not needed once this arena */
	unsigned int regions_seen;	/* has more regions than these */
};

/*
 * An order fails with one of these:
 *
 *	-ENOMEM		the kernel has too little memory
 *	-ENOBUFS	it has no such piece of coherent DMA memory
 *	-ENODEV		the device is unbound or gone
 *	-EINTR		the caller was killed
 *	-ENOSPC		the pool's limit does not allow it
 *	-EALREADY	its shortage has ended
 */

/* memory.c */
long hf_available_pages(const struct hf_pool *pool);
bool hf_can_afford(const struct hf_pool *pool, long pages);
void hf_afforded(long pages);
void *hf_bookkeeping_alloc(size_t size, gfp_t gfp, int node);
int hf_memory_alloc(struct hf_pool *pool, struct hf_chunk *chunk, const struct hf_order *order);
bool hf_memory_free(struct hf_pool *pool, struct hf_chunk *chunk);

/* chunk.c */
size_t hf_bookkeeping_bytes(const struct hf_pool *pool, const struct hf_order *order);
struct hf_chunk *hf_chunk_create(struct hf_pool *pool, const struct hf_order *order);
size_t hf_chunks_destroy(struct hf_pool *pool, struct llist_head *chunks);

/* index.c */
struct hf_table *hf_table_with(struct hf_pool *pool, const struct hf_chunk *chunk, gfp_t gfp);
void hf_table_free(struct hf_pool *pool, struct hf_table *table);
void hf_table_replace(struct hf_pool *pool, struct hf_table *table);
int hf_make_leaf(struct hf_arena *heap, gfp_t gfp);
void hf_attach_leaf(struct hf_region *region);
void hf_trees_destroy(struct hf_arena *heap);

/* add.c */
size_t hf_asking_mark(const struct hf_arena *arena);
void hf_arm(struct hf_arena *arena);
int hf_add_chunk(struct hf_pool *pool, const struct hf_order *order);

/* explain.c */
void hf_explain_failure(struct hf_pool *pool, const struct hf_order *order, int err);

/* grow.c */
int hf_add_first_chunks(struct hf_pool *pool, void *mem);
int hf_grow_arena(struct hf_arena *arena, size_t least, unsigned int regions_seen, gfp_t gfp);
void hf_grow_as_asked(struct hf_pool *pool);

/* in_call.c */
void *hf_alloc_or_grow(struct hf_pool *pool, size_t size, size_t align, gfp_t gfp, bool may_grow,
		       unsigned long caller);

#endif /* _HALFFIT_GROW_H */
