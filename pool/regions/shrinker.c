// SPDX-License-Identifier: GPL-2.0-only
/*
 * The one shrinker for all pools with HF_POOL_SHRINK. Its objects are pages.
 *
 * Reclaim calls the shrinker, and a pool's growth can be what has entered reclaim. So the
 * shrinker only tries each lock that can sleep, and allocates nothing.
 */
#include <linux/rwsem.h>
#include <linux/shrinker.h>

#include "regions.h"

static LIST_HEAD(hf_shrinkable);
/* Protects hf_shrinkable. A reader also keeps the pools on that list from being destroyed. */
static DECLARE_RWSEM(hf_shrinkable_lock);
static struct shrinker *hf_shrinker;

#ifdef CONFIG_LOCKDEP
/* lockdep's own fs_reclaim ignores an allocation without __GFP_FS, which still runs shrinkers. */
static struct lockdep_map hf_reclaim_map = STATIC_LOCKDEP_MAP_INIT("hf_reclaim", &hf_reclaim_map);
#endif

/* Tell lockdep that an allocation with @gfp can run the shrinker. */
void hf_might_reclaim(gfp_t gfp)
{
	if (gfpflags_allow_blocking(gfp)) {
		lock_map_acquire(&hf_reclaim_map);
		lock_map_release(&hf_reclaim_map);
	}
}

static unsigned long hf_shrinker_count(struct shrinker *shrinker, struct shrink_control *sc)
{
	unsigned long pages = 0;
	struct hf_pool *pool;

	lock_map_acquire(&hf_reclaim_map);
	if (down_read_trylock(&hf_shrinkable_lock)) {
		list_for_each_entry(pool, &hf_shrinkable, regions.shrinkable)
			pages += PFN_DOWN(hf_idle_bytes(pool));
		up_read(&hf_shrinkable_lock);
	}
	lock_map_release(&hf_reclaim_map);
	return pages;
}

static unsigned long hf_shrinker_scan(struct shrinker *shrinker, struct shrink_control *sc)
{
	unsigned long pages = 0;
	struct hf_pool *pool;

	lock_map_acquire(&hf_reclaim_map);
	if (down_read_trylock(&hf_shrinkable_lock)) {
		list_for_each_entry(pool, &hf_shrinkable, regions.shrinkable) {
			size_t goal = (sc->nr_to_scan - pages) * PAGE_SIZE;

			pages += PFN_DOWN(hf_try_shrink(pool, goal));
			if (pages >= sc->nr_to_scan)
				break;
		}
		up_read(&hf_shrinkable_lock);
	}
	lock_map_release(&hf_reclaim_map);

	/* A region goes whole, so this can be more than was asked for. */
	sc->nr_scanned = pages;
	return pages ?: SHRINK_STOP;
}

void hf_shrinker_add(struct hf_pool *pool)
{
	down_write(&hf_shrinkable_lock);
	list_add_tail(&pool->regions.shrinkable, &hf_shrinkable);
	up_write(&hf_shrinkable_lock);
}

void hf_shrinker_remove(struct hf_pool *pool)
{
	down_write(&hf_shrinkable_lock);
	list_del_init(&pool->regions.shrinkable);
	up_write(&hf_shrinkable_lock);
}

int hf_shrinker_init(void)
{
	int err;

	hf_shrinker = shrinker_alloc(0, "halffit");
	if (!hf_shrinker)
		return -ENOMEM;
	hf_shrinker->count_objects = hf_shrinker_count;
	hf_shrinker->scan_objects = hf_shrinker_scan;
	/* An idle region holds no data, so it is cheaper to get again than a page of a cache. */
	hf_shrinker->seeks = 1;
	err = hf_shrinker_register(hf_shrinker);
	if (!err)
		hf_oom_init();
	return err;
}

void hf_shrinker_exit(void)
{
	hf_oom_exit();
	shrinker_free(hf_shrinker);
}
