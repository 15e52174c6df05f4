/* SPDX-License-Identifier: GPL-2.0-only */
/* Pools that KUnit cleans up, however a case ends. */
#ifndef _HALFFIT_FIXTURE_H
#define _HALFFIT_FIXTURE_H

#include <kunit/test.h>
#include <linux/sizes.h>

#include "../../halffit.h"
#include "settle.h"

int hf_fixture_init(struct kunit *test);
void hf_fixture_exit(struct kunit *test);

#define HF_SUITE(id)						\
	static struct kunit_suite hf_suite_##id = {		\
		.name = "halffit_" #id,				\
		.init = hf_fixture_init,			\
		.exit = hf_fixture_exit,			\
		.test_cases = hf_##id##_cases,			\
	};							\
	kunit_test_suite(hf_suite_##id)

/* Skip the case, unless this build has the feature. These come first in a case. */
void hf_skip_unless(struct kunit *test, bool present, const char *option);

#define HF_NEEDS(test, feature) \
	hf_skip_unless(test, HF_WITH_##feature, "CONFIG_HALFFIT_" #feature)

/* A case that ends with live blocks fails, unless it says this. */
void hf_leaves_blocks_live(struct kunit *test);

void *hf_memory(struct kunit *test, size_t size);
struct device *hf_device(struct kunit *test);
struct hf_pool *hf_pool_from(struct kunit *test, struct hf_pool_params params);
struct hf_pool *hf_pool_of(struct kunit *test, size_t size, unsigned int flags);
long hf_create_error(struct hf_pool_params params);

#define CREATE(...)	hf_create_error((struct hf_pool_params){ __VA_ARGS__ })

#define CLASSES(...)									\
	.classes = (const struct hf_class[]){ __VA_ARGS__ },				\
	.nr_classes = sizeof((struct hf_class[]){ __VA_ARGS__ }) / sizeof(struct hf_class)
#define DECLARED(...) \
	((struct hf_pool_params){ "classes", .flags = HF_POOL_GUARANTEED, CLASSES(__VA_ARGS__) })

void *hf_must_alloc(struct kunit *test, struct hf_pool *pool, size_t size);
bool hf_logged_a_failure(struct hf_pool *pool);
struct hf_segment *hf_segment_of(struct hf_pool *pool, const void *ptr);
void hf_add_pages(struct kunit *test, struct hf_pool *pool, unsigned int regions);
unsigned long hf_scan(struct hf_pool *pool);
void hf_fill(struct hf_pool *pool);
struct hf_pool_stats hf_stats(struct hf_pool *pool);
void hf_expect_empty(struct kunit *test, struct hf_pool *pool);

/* Write as a buggy driver would, without KASAN's report. */
void hf_scribble(void *ptr, int byte, size_t bytes);

#endif /* _HALFFIT_FIXTURE_H */
