/* SPDX-License-Identifier: GPL-2.0-only */
/* Errors, growing arrays, a map and random numbers. */
#ifndef _HFSIM_UTIL_H
#define _HFSIM_UTIL_H

#include "shim.h"

void __printf(1, 2) note(const char *fmt, ...);
void __printf(1, 2) __noreturn die(const char *fmt, ...);
/* A copy of a user's text that is safe on a terminal. Valid until the next call. */
const char *printable(const char *text);

void *zalloc(size_t bytes);
char *copy_text(const char *text);
u64 hash_text(const char *text);
/* Make room in an array for element @index. New elements are zero. */
void *reserve(void *array, size_t *room, size_t index, size_t element);

struct stack {
	u64 *items;
	size_t nr, room;
};

void push(struct stack *stack, u64 item);

/* From any key to a value that is not 0. */
struct map {
	struct map_entry *entries;
	size_t nr, room;
};

u32 map_get(const struct map *map, u64 key);
void map_put(struct map *map, u64 key, u32 value);
void map_delete(struct map *map, u64 key);

/* SplitMix64, so that a seed gives the same run everywhere. */
u64 random_u64(u64 *state);

#endif /* _HFSIM_UTIL_H */
