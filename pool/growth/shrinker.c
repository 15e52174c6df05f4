// SPDX-License-Identifier: GPL-2.0-only
/*
 * The one shrinker for all pools with HF_POOL_SHRINK. Its objects are pages.
 *
 * A scan frees what it reports before it returns, so it waits for a grace period. A second
 * reclaimer counts the regions that are leaving too, and its scan waits for the first one.
 */
#include <linux/rwsem.h>
#include <linux/sched/mm.h>
#include <linux/shrinker.h>

#include "internal.h"

/* Each scan costs a grace period, so it takes much at once. */
#define HF_SCAN_PAGES	4096
/*
 * Reclaim leaves a pool alone for this long, once it has taken all that the pool could give. A
 * driver that regrows from the atomic reserves would otherwise keep the OOM killer away for ever.
 */
#define HF_REST_JIFFIES	(HZ / 4)

/* A change holds hf_release_lock and hf_count_lock, and a reader holds one of them. */
static LIST_HEAD(hf_shrinkable);
/* This lets a count run during a scan. Its holders wait for nothing. */
static DECLARE_RWSEM(hf_count_lock);
static struct shrinker *hf_shrinker;

/* drop_caches also runs the shrinkers, but it is no reclaim and holds no OOM killer back. */
static bool hf_is_resting(struct hf_growth *growth)
{
	return current->reclaim_state &&
	       hf_is_recent(READ_ONCE(growth->rest_since), HF_REST_JIFFIES);
}

static unsigned long hf_shrinker_count(struct shrinker *shrinker, struct shrink_control *sc)
{
	unsigned long pages = 0;
	struct hf_growth *growth;

	if (hf_is_freeing_regions())
		return 0;
	down_read(&hf_count_lock);
	list_for_each_entry(growth, &hf_shrinkable, shrinkable) {
		/* This may make regions idle, without which there would be no scan. */
		hf_prefer_initial_slots(growth->pool);
		if (!hf_is_resting(growth))
			pages += PFN_DOWN(hf_idle_bytes(growth->pool));
	}
	up_read(&hf_count_lock);
	/* This is read second, so that a region which starts to leave meanwhile is not missed. */
	return pages + hf_leaving_pages();
}

static unsigned long hf_shrinker_scan(struct shrinker *shrinker, struct shrink_control *sc)
{
	struct hf_pass pass = { HF_TAKE_OVERSIZED, .goal = sc->nr_to_scan * PAGE_SIZE };
	struct hf_growth *growth;
	unsigned long pages;
	size_t before;

	mutex_lock(&hf_release_lock);
	list_for_each_entry(growth, &hf_shrinkable, shrinkable) {
		before = pass.bytes;
		if (pass.bytes < pass.goal && !hf_is_resting(growth))
			hf_unpublish_idle(growth->pool, &pass);
		growth->exhausted = pass.bytes > before &&
				    (pass.bytes < pass.goal || !hf_idle_bytes(growth->pool));
	}
	pages = PFN_DOWN(hf_free_leaving());
	list_for_each_entry(growth, &hf_shrinkable, shrinkable)
		if (growth->exhausted && current->reclaim_state)
			WRITE_ONCE(growth->rest_since, jiffies);
	mutex_unlock(&hf_release_lock);

	hf_account_reclaimed(pages);
	/* A region goes whole, so this can be more than was asked for. */
	sc->nr_scanned = pages;
	return pages ?: SHRINK_STOP;
}

void hf_shrinker_add(struct hf_pool *pool)
{
	pool->growth->shrinker = hf_shrinker;
	pool->growth->rest_since = jiffies - HF_REST_JIFFIES;
	mutex_lock(&hf_release_lock);
	down_write(&hf_count_lock);
	list_add_tail(&pool->growth->shrinkable, &hf_shrinkable);
	up_write(&hf_count_lock);
	mutex_unlock(&hf_release_lock);
}

void hf_shrinker_remove(struct hf_pool *pool)
{
	mutex_lock(&hf_release_lock);
	down_write(&hf_count_lock);
	list_del(&pool->growth->shrinkable);
	up_write(&hf_count_lock);
	mutex_unlock(&hf_release_lock);
}

int hf_shrinker_init(void)
{
	/* Tell lockdep now what a scan would tell it only when memory is short. */
	fs_reclaim_acquire(GFP_KERNEL);
	might_lock(&hf_release_lock);
	fs_reclaim_release(GFP_KERNEL);

	hf_shrinker = shrinker_alloc(0, "halffit");
	if (!hf_shrinker)
		return -ENOMEM;
	hf_shrinker->count_objects = hf_shrinker_count;
	hf_shrinker->scan_objects = hf_shrinker_scan;
	/* An idle region holds no data, so it is cheaper to get again than a page of a cache. */
	hf_shrinker->seeks = 1;
	hf_shrinker->batch = HF_SCAN_PAGES;
	return hf_shrinker_register(hf_shrinker);
}

void hf_shrinker_exit(void)
{
	shrinker_free(hf_shrinker);
}
