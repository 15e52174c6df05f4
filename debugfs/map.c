// SPDX-License-Identifier: GPL-2.0-only
/* The "map" file: a pool's occupancy, drawn as text. */
#include <linux/math64.h>
#include <linux/seq_file.h>
#include <linux/slab.h>

#include "../halffit_pool.h"
#include "debugfs.h"

#define HF_MAP_COLUMNS	64
#define HF_MAP_MARKS	(16 * HF_MAP_COLUMNS)

struct hf_map {
	size_t scale;		/* bytes to a mark */
	size_t free;
	size_t stranded;	/* free, but not in its arena's largest free block */
	size_t largest;		/* in this arena */
	unsigned int arena;
	u32 used[HF_MAP_MARKS];
};

static void hf_map_add(const struct hf_extent *extent, void *data)
{
	size_t at = extent->offset, end = at + extent->bytes;
	struct hf_map *map = data;

	if (extent->arena != map->arena) {
		map->arena = extent->arena;
		map->largest = 0;
	}
	if (extent->state == HF_FREE) {
		map->free += extent->bytes;
		map->stranded += min(map->largest, extent->bytes);
		map->largest = max(map->largest, extent->bytes);
		return;
	}
	while (at < end) {
		size_t mark = at / map->scale, stop = min(end, (mark + 1) * map->scale);

		map->used[mark] += stop - at;
		at = stop;
	}
}

static char hf_mark(size_t used, size_t bytes)
{
	if (!used)
		return '.';
	if (used == bytes)
		return '#';
	return used < bytes / 2 ? '-' : '+';
}

int hf_map_show(struct seq_file *file, void *unused)
{
	struct hf_map *map = kzalloc(sizeof(*map), GFP_KERNEL);
	struct hf_pool_stats stats;
	unsigned int permille, i;
	size_t at;
	int err;

	if (!map)
		return -ENOMEM;
	hf_pool_get_stats(file->private, &stats);
	map->scale = ALIGN(DIV_ROUND_UP(stats.capacity, HF_MAP_MARKS), HF_POOL_ALIGN);
	err = hf_pool_walk(file->private, hf_map_add, map);

	seq_printf(file, "%zu bytes a mark: . free, - under half used, + half or more, # full",
		   map->scale);
	for (i = 0, at = 0; at < stats.capacity; i++, at += map->scale) {
		if (!(i % HF_MAP_COLUMNS))
			seq_printf(file, "\n%09zx ", at);
		seq_putc(file, hf_mark(map->used[i], min(map->scale, stats.capacity - at)));
	}
	permille = div64_u64(1000ULL * map->stranded, map->free ?: 1);
	seq_printf(file, "\nfragmentation %u.%u%%\n", permille / 10, permille % 10);
	hf_note_damage(file, err);
	kfree(map);
	return 0;
}
