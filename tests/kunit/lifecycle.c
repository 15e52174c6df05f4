// SPDX-License-Identifier: GPL-2.0-only
/* Creating and destroying pools. */
#include <linux/device.h>
#include <linux/mm.h>

#include "../../pool/internal.h"
#include "kinds.h"

#define NAME_63	"123456789 123456789 123456789 123456789 123456789 123456789 %s~"

static void bad_names_are_refused(struct kunit *test)
{
	static const char *const names[] = {
		NULL, "", ".", "..", "a/b", "a\nb", "\x7f", "caf\xe9", NAME_63 "4",
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(names); i++)
		KUNIT_EXPECT_EQ_MSG(test, CREATE(names[i], SZ_4K), -EINVAL, "name %u", i);
	KUNIT_EXPECT_EQ(test, CREATE(NAME_63, SZ_4K), 0);
	KUNIT_EXPECT_EQ(test, CREATE("...", SZ_4K), 0);
}

static void bad_sizes_and_flags_are_refused(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, PTR_ERR(hf_pool_create(NULL)), -EINVAL);
	KUNIT_EXPECT_EQ(test, CREATE("p", 0), -EINVAL);
	KUNIT_EXPECT_EQ(test, CREATE("p", 255), -EINVAL);
	KUNIT_EXPECT_EQ(test, CREATE("p", 256), 0);
	KUNIT_EXPECT_EQ(test, CREATE("p", HF_MAX_REGION + 1), -EINVAL);
	KUNIT_EXPECT_EQ(test, CREATE("p", SIZE_MAX), -EINVAL);
	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_4K, (void *)-256L), -EINVAL);
	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_4K, .flags = 0x8000), -EINVAL);
	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_1M, NULL, HF_POOL_PERCPU | HF_POOL_GUARANTEED,
				     { 1000, 10, 100 }), -EINVAL);
}

static void feature_that_is_left_out_is_refused(struct kunit *test)
{
	struct device *dev = hf_device(test);

	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_4K, .max_bytes = SZ_1M) == -EOPNOTSUPP,
			!HF_WITH_GROWTH);
	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_4K, .max_regions = 2) == -EOPNOTSUPP, !HF_WITH_GROWTH);
	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_4K, NULL, HF_POOL_DMA, .dev = dev) == -EOPNOTSUPP,
			!HF_WITH_DMA);
	KUNIT_EXPECT_EQ(test, CREATE("p", SZ_4K, NULL, HF_POOL_DEBUG) == -EOPNOTSUPP,
			!HF_WITH_DEBUG);
}

static void more_than_the_machine_has_is_refused(struct kunit *test)
{
	if (totalram_pages() > PFN_DOWN(HF_MAX_REGION))
		kunit_skip(test, "the largest pool would fit in this machine");
	KUNIT_EXPECT_EQ(test, CREATE("p", HF_MAX_REGION), -ENOMEM);
}

static void busy_pool_is_kept_and_works(struct kunit *test)
{
	struct hf_pool *pool = hf_pool_of_kind(test);
	void *ptr = hf_must_alloc(test, pool, 100);

	KUNIT_ASSERT_EQ(test, hf_pool_destroy(pool), -EBUSY);
	hf_pool_free(pool, hf_must_alloc(test, pool, 200));
	hf_pool_free(pool, ptr);
	hf_expect_empty(test, pool);
}

static void default_pool_cannot_be_destroyed(struct kunit *test)
{
	KUNIT_ASSERT_NOT_NULL(test, hf_pool_default());
	KUNIT_ASSERT_EQ(test, hf_pool_destroy(hf_pool_default()), -EPERM);
	hf_pool_free(hf_pool_default(), hf_must_alloc(test, hf_pool_default(), 100));
}

static void devm_keeps_a_pool_with_live_blocks(struct kunit *test)
{
	struct hf_pool_params params = { .name = "devm", .size = SZ_4K };
	struct device *dev = root_device_register("halffit-kunit");
	struct hf_pool *pool;
	void *ptr = NULL;

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, dev);
	pool = devm_hf_pool_create(dev, &params);
	if (!IS_ERR(pool)) {
		KUNIT_EXPECT_EQ(test, hf_pool_destroy(pool), -EPERM);
		ptr = hf_pool_alloc(pool, 100);
	}
	root_device_unregister(dev);

	KUNIT_ASSERT_NOT_NULL(test, ptr);
	memset(ptr, 1, 100);
	hf_pool_free(pool, ptr);
	KUNIT_EXPECT_EQ(test, hf_pool_destroy(pool), 0);
}

static void pools_of_one_name_get_the_lowest_free_number(struct kunit *test)
{
	static const char *const names[][2] = {
		{ "rx", "rx" }, { "rx.2", "rx.2" }, { "rxx", "rxx" }, { "rx", "rx.1" },
		{ "rx", "rx.3" }, { "rx.1", "rx.1.1" }, { "rx.999", "rx.999" }, { "rx", "rx.4" },
	};
	struct hf_pool_params params = { .size = 256 };
	unsigned int n;

	for (n = 0; n < ARRAY_SIZE(names); n++) {
		params.name = names[n][0];
		KUNIT_EXPECT_EQ(test, hf_create_error(params), 0);
		KUNIT_EXPECT_STREQ(test, &hf_pool_from(test, params)->name[0], names[n][1]);
	}
}

static struct kunit_case hf_lifecycle_cases[] = {
	KUNIT_CASE(bad_names_are_refused),
	KUNIT_CASE(bad_sizes_and_flags_are_refused),
	KUNIT_CASE(feature_that_is_left_out_is_refused),
	KUNIT_CASE(more_than_the_machine_has_is_refused),
	HF_CASE_FOR_EACH_KIND(busy_pool_is_kept_and_works),
	KUNIT_CASE(default_pool_cannot_be_destroyed),
	KUNIT_CASE(devm_keeps_a_pool_with_live_blocks),
	KUNIT_CASE(pools_of_one_name_get_the_lowest_free_number),
	{ }
};

HF_SUITE(lifecycle);
