/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * How a pool grows and shrinks. docs/using.md states the six promises that this keeps.
 *
 * One step:
 *	notes.c		A call leaves a note, and kicks the pool.
 *	workers.c	The pool's irq_work calls hf_wake_growth(), which wakes the thread.
 *	notes.c		The thread reviews the arena: hf_review() reads its notes and its state, and
 *			hf_next_step() in heap/step.c decides. Each change of state is reviewed.
 *	add.c		The thread tries the step with memory that is free. If that fails, a work
 *			item tries it with reclaim, and after that the arena backs off (backoff.c).
 *	../regions/	Allocates the region, attaches it, and calls hf_note_arrival() in notes.c.
 *
 * One release:
 *	shrinker.c	Reclaim asks for memory.
 *	shrink.c	Or hf_pool_shrink() does, or a step that needs room below the limit.
 *	release.c	Unpublishes idle regions, waits for a grace period, and frees them.
 *
 * Several contexts can add a region at once, and none of them waits for another. So an interrupt
 * can add a region while a task is in reclaim for one, and reclaim can wait for a disk whose driver
 * needs the pool to grow.
 */
#ifndef _HALFFIT_GROWTH_INTERNAL_H
#define _HALFFIT_GROWTH_INTERNAL_H

#include <linux/kthread.h>

#include "../../heap/step.h"
#include "../regions/regions.h"
#include "growth.h"

/* The pool may be what a disk needs in order to write, so its own growth starts no I/O. */
#define HF_GROWTH_GFP	GFP_NOIO

/* The arena's lock protects all of this. */
struct hf_arena_growth {
	/* The notes, as in struct hf_demand. A region that answers a note clears it. */
	size_t largest;
	size_t smallest;
	bool low;

	struct hf_backoff backoff;
	bool released_early;		/* a region went before the request for it came back */
	u64 waiting_since;		/* for a region, in ns; or 0 */
};

struct hf_growth {
	struct hf_pool *pool;
	atomic_long_t set_aside;	/* headroom that is being made for some steps */
	int failure_logged;		/* and no region has been added since */

	/* See workers.c and backoff.c. */
	struct kthread_work in_thread;
	struct work_struct with_reclaim;
	struct delayed_work retry;	/* ends every backoff of the pool */
	unsigned long retry_delay;
	unsigned long retry_due;	/* in jiffies */
	bool kernel_refused;		/* otherwise only the limit has caused the backoffs */
	atomic64_t failures_at_retry;
	atomic64_t woken_at;		/* when @in_thread was queued, in ns; or 0 */
	atomic64_t failures_then;
	unsigned long last_starved_line; /* in jiffies */

	/* See shrinker.c. */
	struct shrinker *shrinker;	/* of a pool with HF_POOL_SHRINK; KUnit cases call it */
	struct list_head shrinkable;
	bool exhausted;			/* by the scan that is running */
	unsigned long rest_since;	/* in jiffies */

	struct hf_arena_growth arenas[];
};

/* The bytes that the pool's limits will allow once the regions that are leaving have gone. */
static inline size_t hf_headroom_soon(const struct hf_pool *pool)
{
	const struct hf_regions *regions = &pool->regions;

	if (READ_ONCE(regions->nr) >= regions->max_nr)
		return 0;
	return regions->max_bytes ? regions->max_bytes - READ_ONCE(regions->bytes) : SIZE_MAX;
}

/* The bytes that they allow now. */
static inline size_t hf_headroom(const struct hf_pool *pool)
{
	size_t soon = hf_headroom_soon(pool);

	return soon - min(soon, READ_ONCE(pool->regions.leaving));
}

/* The most that releasing idle regions could make of that. */
static inline size_t hf_headroom_at_best(const struct hf_pool *pool)
{
	if (pool->flags & HF_POOL_SHRINK)
		return pool->regions.max_bytes - pool->regions.initial_bytes;
	return hf_headroom_soon(pool);
}

/* notes.c: the caller of the first two holds the arena's lock, and the others take it. */
struct hf_demand hf_update_marks(struct hf_arena *arena);
struct hf_step hf_review_locked(struct hf_arena *arena);
struct hf_step hf_review(struct hf_arena *arena);
struct hf_step hf_step_for_request(struct hf_arena *arena, size_t size, size_t align);

/* workers.c */
void hf_review_all(struct hf_pool *pool);

/* add.c */
int hf_add_from_free_memory(struct hf_arena *arena, struct hf_step step);
int hf_add_with_reclaim(struct hf_arena *arena, struct hf_step step);
int hf_grow_by(struct hf_arena *arena, size_t bytes);

/* backoff.c */
void hf_back_off(struct hf_arena *arena, struct hf_backoff refused, int err);
void hf_end_backoff(struct hf_pool *pool);
void hf_backoff_init(struct hf_growth *growth);
void hf_backoff_reset(struct hf_growth *growth);

/* thread.c */
extern struct workqueue_struct *hf_reclaim_workqueue;
extern struct kthread_worker hf_grow_worker;
int hf_workers_create(void);
void hf_workers_destroy(void);

/* release.c */

/* Which idle regions a pass may take. Each value includes those before it. */
enum hf_take {
	HF_TAKE_UNAWAITED,	/* that no reserve needs, and that wait for no request */
	HF_TAKE_SURPLUS,	/* that no reserve needs */
	HF_TAKE_OVERSIZED,	/* that hold a reserve, but are larger than two steps */
	HF_TAKE_RESERVES,
};

/* One pass over a pool's regions, from the newest to the oldest. */
struct hf_pass {
	enum hf_take take;
	size_t goal;			/* stop once this many bytes are unpublished */
	size_t above;			/* leave the regions of up to this many bytes */

	size_t bytes;			/* that were unpublished */
	struct hf_arena *oversized;	/* has kept an oversized region for its reserve */
	size_t replacement_bytes;	/* the region that would do instead */
};

/* How long a region waits for its request, if the previous one was released too early. */
#define HF_KEEP_JIFFIES	HZ

extern struct mutex hf_release_lock;
bool hf_is_freeing_regions(void);
void hf_prefer_initial_slots(struct hf_pool *pool);
void hf_unpublish_idle(struct hf_pool *pool, struct hf_pass *pass);
size_t hf_free_leaving(void);
unsigned long hf_leaving_pages(void);
void hf_discard(struct hf_pool *pool, struct hf_region *region);
void hf_flush_releases(void);

/* shrink.c */
bool hf_make_headroom(struct hf_pool *pool, struct hf_step step);

/* shrinker.c */
int hf_shrinker_init(void);
void hf_shrinker_exit(void);

#endif /* _HALFFIT_GROWTH_INTERNAL_H */
