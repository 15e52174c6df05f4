// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "util.h"

static void __printf(1, 0) say(const char *fmt, va_list args)
{
	fputs("hfsim: ", stderr);
	vfprintf(stderr, fmt, args);
	fputc('\n', stderr);
}

void note(const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	say(fmt, args);
	va_end(args);
}

void die(const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	say(fmt, args);
	va_end(args);
	exit(EXIT_FAILURE);
}

const char *printable(const char *text)
{
	static char copy[1024];
	char *out = copy;

	for (; *text && out < copy + sizeof(copy) - 5; text++)
		out += sprintf(out, isprint((u8)*text) ? "%c" : "\\x%02x", (u8)*text);
	*out = '\0';
	return copy;
}

void *zalloc(size_t bytes)
{
	void *ptr = calloc(1, bytes ?: 1);

	if (!ptr)
		die("out of memory");
	return ptr;
}

char *copy_text(const char *text)
{
	return memcpy(zalloc(strlen(text) + 1), text, strlen(text));
}

/* FNV-1a */
u64 hash_text(const char *text)
{
	u64 hash = 0xcbf29ce484222325;

	while (*text)
		hash = (hash ^ (u8)*text++) * 0x100000001b3;
	return hash;
}

void *reserve(void *array, size_t *room, size_t index, size_t element)
{
	size_t old = *room;

	if (index < old)
		return array;
	*room = index + index / 2 + 16;
	array = reallocarray(array, *room, element);
	if (!array)
		die("out of memory");
	memset(array + old * element, 0, (*room - old) * element);
	return array;
}

void push(struct stack *stack, u64 item)
{
	stack->items = reserve(stack->items, &stack->room, stack->nr, sizeof(item));
	stack->items[stack->nr++] = item;
}

u64 random_u64(u64 *state)
{
	u64 z = *state += 0x9e3779b97f4a7c15;

	z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
	z = (z ^ z >> 27) * 0x94d049bb133111eb;
	return z ^ z >> 31;
}

/* Open addressing with linear probing, at most half full. */
struct map_entry {
	u64 key;
	u32 value;
};

static struct map_entry *map_find(const struct map *map, u64 key)
{
	u64 hash = key;
	size_t i = random_u64(&hash) & (map->room - 1);

	while (map->entries[i].value && map->entries[i].key != key)
		i = (i + 1) & (map->room - 1);
	return &map->entries[i];
}

u32 map_get(const struct map *map, u64 key)
{
	return map->room ? map_find(map, key)->value : 0;
}

void map_put(struct map *map, u64 key, u32 value)
{
	struct map old = *map;
	struct map_entry *entry;

	if (2 * map->nr >= map->room) {
		map->room = old.room ? 2 * old.room : 64;
		map->entries = zalloc(map->room * sizeof(*entry));
		for (entry = old.entries; old.room--; entry++)
			if (entry->value)
				*map_find(map, entry->key) = *entry;
		free(old.entries);
	}
	entry = map_find(map, key);
	map->nr += !entry->value;
	*entry = (struct map_entry){ key, value };
}

/* @key is in the map. */
void map_delete(struct map *map, u64 key)
{
	size_t i = map_find(map, key) - map->entries;

	map->entries[i].value = 0;
	map->nr--;
	/* Whatever had to probe past it goes in again. */
	for (i = (i + 1) & (map->room - 1); map->entries[i].value; i = (i + 1) & (map->room - 1)) {
		struct map_entry moved = map->entries[i];

		map->entries[i].value = 0;
		*map_find(map, moved.key) = moved;
	}
}
