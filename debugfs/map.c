// SPDX-License-Identifier: GPL-2.0-only
/* The "map" file: a pool's occupancy, drawn as text. */
#include "files.h"

#define HF_MAP_COLUMNS	64
#define HF_MAP_MARKS	(16 * HF_MAP_COLUMNS)

struct hf_map {
	size_t capacity, free;
	size_t scale;		/* bytes to a mark */
	size_t stranded;	/* free, but not in its heap's largest free block */
	size_t largest;		/* in this segment */
	const struct hf_segment *segment;
	size_t used[HF_MAP_MARKS];
};

static void hf_map_add(const struct hf_walk_entry *entry, void *data)
{
	size_t at = entry->block.offset, bytes = entry->block.bytes, end = at + bytes;
	struct hf_map *map = data;

	if (entry->segment != map->segment) {
		map->segment = entry->segment;
		map->largest = 0;
	}
	if (entry->block.state == HF_FREE) {
		map->free += bytes;
		/* Any free slot serves its class as well as another. */
		if (!hf_has_slots(entry->segment))
			map->stranded += min(map->largest, bytes);
		map->largest = max(map->largest, bytes);
		return;
	}
	/* A region that came after the scale was chosen is left for the next read. */
	while (at < min(end, map->capacity)) {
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

int hf_map_draw(struct seq_file *file, struct hf_pool *pool)
{
	struct hf_map *map = kvzalloc(sizeof(*map), GFP_KERNEL);
	struct hf_pool_stats stats;
	unsigned int permille, i;
	size_t at;
	int err;

	if (!map)
		return -ENOMEM;
	hf_pool_get_stats(pool, &stats);
	map->capacity = stats.capacity;
	map->scale = ALIGN(DIV_ROUND_UP(stats.capacity, HF_MAP_MARKS), HF_POOL_ALIGN);
	err = hf_pool_walk(pool, hf_map_add, map);

	seq_printf(file, "%zu bytes a mark: . free, - under half used, + half or more, # full",
		   map->scale);
	for (i = 0, at = 0; at < stats.capacity; i++, at += map->scale) {
		size_t used = map->used[i], bytes = min(map->scale, stats.capacity - at);

		if (!(i % HF_MAP_COLUMNS))
			seq_printf(file, "\n%09zx ", at);
		seq_putc(file, hf_mark(used, bytes));
	}
	permille = div64_u64(1000ULL * map->stranded, map->free ?: 1);
	seq_printf(file, "\nfragmentation %u.%u%%\n", permille / 10, permille % 10);
	kvfree(map);
	return err;
}
