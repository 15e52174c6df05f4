/* SPDX-License-Identifier: GPL-2.0-only */
/* For a case that holds for every kind of pool, which is its parameter. */
#ifndef _HALFFIT_KINDS_H
#define _HALFFIT_KINDS_H

#include "fixture.h"

static const struct hf_class hf_kind_classes[] = {
	{ 24, 20 }, { 100, 20, 128 }, { 500, 10, 32 }, { 1000, 10 }, { 4000, 2, SZ_4K },
};

#define HF_KIND_CLASSES	.classes = hf_kind_classes, .nr_classes = ARRAY_SIZE(hf_kind_classes)

static const struct hf_pool_params hf_kinds[] = {
	{ .name = "plain" },
	{ .name = "debug", .flags = HF_POOL_DEBUG },
	{ .name = "per-CPU", .flags = HF_POOL_PERCPU },
	{ .name = "per-CPU debug", .flags = HF_POOL_PERCPU | HF_POOL_DEBUG },
	{ .name = "guaranteed", .flags = HF_POOL_GUARANTEED },
	{ .name = "guaranteed debug", .flags = HF_POOL_GUARANTEED | HF_POOL_DEBUG },
	{ .name = "classes", .flags = HF_POOL_GUARANTEED, HF_KIND_CLASSES },
	{ .name = "classes debug", .flags = HF_POOL_GUARANTEED | HF_POOL_DEBUG, HF_KIND_CLASSES },
	{ .name = "DMA", .flags = HF_POOL_DMA },
	{ .name = "DMA per-CPU debug", .flags = HF_POOL_DMA | HF_POOL_PERCPU | HF_POOL_DEBUG },
	{ .name = "DMA classes", .flags = HF_POOL_DMA | HF_POOL_GUARANTEED, HF_KIND_CLASSES },
	{ .name = "3 regions", .max_regions = 3 },
	{ .name = "5 regions per-CPU", .flags = HF_POOL_PERCPU, .max_regions = 5 },
	{ .name = "2 regions DMA debug", .flags = HF_POOL_DMA | HF_POOL_DEBUG, .max_regions = 2 },
	{ .name = "2 regions classes", .flags = HF_POOL_GUARANTEED, HF_KIND_CLASSES,
	  .max_regions = 2 },
	{ .name = "max_bytes", .max_bytes = SZ_512K },
	{ .name = "max_bytes per-CPU debug", .flags = HF_POOL_PERCPU | HF_POOL_DEBUG,
	  .max_bytes = SZ_512K },
	{ .name = "max_bytes DMA classes", .flags = HF_POOL_DMA | HF_POOL_GUARANTEED,
	  HF_KIND_CLASSES, .max_bytes = SZ_512K },
	{ .name = "shrink debug", .flags = HF_POOL_SHRINK | HF_POOL_DEBUG, .max_bytes = SZ_512K },
};

static void hf_name_kind(const struct hf_pool_params *kind, char *desc)
{
	strscpy(desc, kind->name, KUNIT_PARAM_DESC_SIZE);
}

KUNIT_ARRAY_PARAM(hf_kind, hf_kinds, hf_name_kind);

#define HF_CASE_FOR_EACH_KIND(name)	KUNIT_CASE_PARAM(name, hf_kind_gen_params)

static inline struct hf_pool_params hf_params_of_kind(struct kunit *test)
{
	struct hf_pool_params params = *(const struct hf_pool_params *)test->param_value;

	params.size = SZ_256K;
	if (!params.classes)
		params.workload = (struct hf_workload){ SZ_8K, 16, 1000 };
	return params;
}

/* It has all its regions, so that its figures change only by a call. */
static inline struct hf_pool *hf_pool_of_kind(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_from(test, hf_params_of_kind(test));

	while (!hf_pool_grow(pool))
		;
	return pool;
}

#endif /* _HALFFIT_KINDS_H */
