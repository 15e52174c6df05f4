/* SPDX-License-Identifier: GPL-2.0-only */
/* A pool's life: what the files beside this one offer each other, and the module. */
#ifndef _HALFFIT_LIFE_H
#define _HALFFIT_LIFE_H

#include "pool.h"

/* plan.c: how the first chunk is shared between the arenas, which are classes and then heaps. */
struct hf_plan {
	size_t size;
	size_t first_class;	/* an offset in the chunk, as is the next */
	size_t first_heap;
	size_t heap_size;	/* of each */
	unsigned int nr_heaps;
	unsigned int nr_classes;
	struct hf_class classes[HF_MAX_CLASSES];
};

int hf_plan(const struct hf_pool_params *params, struct hf_plan *plan);

/* arenas.c */
int hf_arenas_create(struct hf_pool *pool, const struct hf_plan *plan,
		     unsigned int reserve_percent);
void hf_arenas_destroy(struct hf_pool *pool);

/* work.c */
int hf_workqueue_create(void);
void hf_workqueue_destroy(void);
void hf_work_init(struct hf_pool *pool);
void hf_work_flush(struct hf_pool *pool);
void hf_work_exit(struct hf_pool *pool);

/* registry.c: @show gives a new pool its folder in debugfs. */
int hf_registry_init(void (*show)(struct hf_pool *pool));
void hf_registry_exit(void);
void hf_register(struct hf_pool *pool);
void hf_hide(struct hf_pool *pool);
void hf_unregister(struct hf_pool *pool);

/* destroy.c: the second is for the owner of a pool that hf_pool_destroy() refuses. */
void hf_free_pool(struct hf_pool *pool);
void hf_release_managed(void *data);

/* create.c */
struct hf_pool *hf_create(const struct hf_pool_params *params, enum hf_owner owner,
			  struct device *devres_dev);

#endif /* _HALFFIT_LIFE_H */
