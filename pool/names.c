// SPDX-License-Identifier: GPL-2.0-only
/*
 * Pools may ask for the same name. The first gets "rx", and the later ones get "rx.1", "rx.2" and
 * so on. So a name is a stem and a number, where 0 stands for the stem alone.
 */
#include <linux/hashtable.h>
#include <linux/idr.h>
#include <linux/stringhash.h>

#include "internal.h"

struct hf_stem {
	struct hlist_node node;
	struct ida numbers;	/* that pools have now */
	char name[];
};

static DEFINE_HASHTABLE(hf_stems, 8);
/* Protects hf_stems. A disk's error handler may take it, so allocations under it start no I/O. */
static DEFINE_MUTEX(hf_stems_lock);

/* Returns the length of the stem of @name, and sets @number. */
static size_t hf_split_name(const char *name, int *number)
{
	const char *dot = strrchr(name, '.');

	if (dot && dot[1] >= '1' && dot[1] <= '9' && !kstrtoint(dot + 1, 10, number))
		return dot - name;
	*number = 0;
	return strlen(name);
}

static struct hf_stem *hf_find_stem(const char *name, size_t length)
{
	struct hf_stem *stem;

	hash_for_each_possible(hf_stems, stem, node, full_name_hash(NULL, name, length))
		if (!strncmp(stem->name, name, length) && !stem->name[length])
			return stem;
	return NULL;
}

static void hf_free_stem_if_unused(struct hf_stem *stem)
{
	if (ida_is_empty(&stem->numbers)) {
		hash_del(&stem->node);
		kfree(stem);
	}
}

/* Returns the lowest free number from @min to @max of a stem, or -ENOSPC or -ENOMEM. */
static int hf_take_number(const char *name, size_t length, int min, int max)
{
	struct hf_stem *stem = hf_find_stem(name, length);
	int number;

	if (!stem) {
		stem = kzalloc(struct_size(stem, name, length + 1), GFP_NOIO);
		if (!stem)
			return -ENOMEM;
		memcpy(stem->name, name, length);
		ida_init(&stem->numbers);
		hash_add(hf_stems, &stem->node, full_name_hash(NULL, name, length));
	}
	number = ida_alloc_range(&stem->numbers, min, max, GFP_NOIO);
	hf_free_stem_if_unused(stem);
	return number;
}

/* Make pool->name unique. */
int hf_name_reserve(struct hf_pool *pool)
{
	size_t length;
	int number;

	mutex_lock(&hf_stems_lock);
	length = hf_split_name(pool->name, &number);
	number = hf_take_number(pool->name, length, number, number);
	if (number == -ENOSPC) {
		length = strlen(pool->name);
		number = hf_take_number(pool->name, length, 1, INT_MAX);
		if (number > 0)
			snprintf(pool->name + length, sizeof(pool->name) - length, ".%d", number);
	}
	mutex_unlock(&hf_stems_lock);
	return min(number, 0);
}

void hf_name_release(struct hf_pool *pool)
{
	struct hf_stem *stem;
	int number;

	mutex_lock(&hf_stems_lock);
	stem = hf_find_stem(pool->name, hf_split_name(pool->name, &number));
	ida_free(&stem->numbers, number);
	hf_free_stem_if_unused(stem);
	mutex_unlock(&hf_stems_lock);
}
