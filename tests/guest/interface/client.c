// SPDX-License-Identifier: GPL-2.0-only
/*
 * FROZEN: a driver written against halffit 1.0, which uses every public name.
 * If this file or client.sh has to change, so would users' drivers. Only add.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/device.h>
#include <linux/dma-mapping.h>
#include <linux/module.h>

#include <halffit.h>

#define IS(name, type)	static_assert(__builtin_types_compatible_p(typeof(name), type))
#define STATS		((struct hf_pool_stats *)NULL)

IS(hf_pool_create, struct hf_pool *(const struct hf_pool_params *));
IS(devm_hf_pool_create, struct hf_pool *(struct device *, const struct hf_pool_params *));
IS(hf_pool_destroy, int (struct hf_pool *));
IS(hf_pool_check, int (struct hf_pool *));
IS(hf_pool_default, struct hf_pool *(void));
IS(hf_pool_alloc, void *(struct hf_pool *, size_t));
IS(hf_pool_zalloc, void *(struct hf_pool *, size_t));
IS(hf_pool_calloc, void *(struct hf_pool *, size_t, size_t));
IS(hf_pool_alloc_aligned, void *(struct hf_pool *, size_t, size_t));
IS(hf_pool_realloc, void *(struct hf_pool *, void *, size_t));
IS(hf_pool_free, void (struct hf_pool *, void *));
IS(hf_pool_usable_size, size_t (struct hf_pool *, const void *));
IS(hf_pool_get_stats, void (struct hf_pool *, struct hf_pool_stats *));
IS(hf_pool_size_for, size_t (const struct hf_pool_params *));
IS(hf_pool_try_alloc, void *(struct hf_pool *, size_t));
IS(hf_pool_free_deferred, void (struct hf_pool *, void *));

IS(STATS->capacity, size_t);
IS(STATS->used, size_t);
IS(STATS->free, size_t);
IS(STATS->peak_used, size_t);
IS(STATS->max_alloc, size_t);
IS(STATS->peak_request, size_t);
IS(STATS->live_blocks, u64);
IS(STATS->allocs, u64);
IS(STATS->frees, u64);
IS(STATS->failures, u64);
IS(STATS->bad_frees, u64);
IS(STATS->corruptions, u64);

static_assert(HF_POOL_ALIGN == 16);
static_assert(HF_POOL_DEBUG == 1 && HF_POOL_PERCPU == 2 && HF_POOL_GUARANTEED == 4);

/* Since 1.1. */
IS(hf_pool_contains, bool (struct hf_pool *, const void *));
IS(hf_pool_dma_addr, dma_addr_t (struct hf_pool *, const void *));
static_assert(HF_POOL_DMA == 8);

/* Since 1.2. */
IS(hf_pool_grow, int (struct hf_pool *));
IS(hf_pool_mmap, int (struct hf_pool *, struct vm_area_struct *, void *));
IS(hf_pool_dma_alloc, void *(struct hf_pool *, size_t, size_t, dma_addr_t *));
IS(STATS->regions, unsigned int);
IS(((struct hf_pool_params *)NULL)->max_regions, unsigned int);

/* Since 1.3. */
IS(hf_pool_alloc_or_grow, void *(struct hf_pool *, size_t, size_t, gfp_t));
IS(STATS->region_bytes, size_t);
IS(((struct hf_pool_params *)NULL)->max_bytes, size_t);
IS(((struct hf_pool_params *)NULL)->reserve_percent, unsigned int);
IS(((struct hf_pool_params *)NULL)->spare_bytes, size_t);

/* Since 1.4. */
IS(hf_pool_shrink, size_t (struct hf_pool *));
IS(hf_pool_reset_peaks, void (struct hf_pool *));
static_assert(HF_POOL_SHRINK == 0x10);

/* Since 1.5. */
#define CLASS_STATS	((struct hf_class_stats *)NULL)
IS(hf_pool_get_class_stats, int (struct hf_pool *, unsigned int, struct hf_class_stats *));
IS(CLASS_STATS->size, size_t);
IS(CLASS_STATS->count, size_t);
IS(CLASS_STATS->live, size_t);
IS(CLASS_STATS->peak, size_t);
IS(CLASS_STATS->full, u64);
IS(STATS->max_bytes, size_t);
IS(STATS->peak_wait_us, u64);

static struct device *dev;
static u8 region[4096];

static bool works(struct hf_pool *pool)
{
	struct hf_pool_stats stats;
	bool ok = true;
	void *ptr[5];
	int i;

	if (IS_ERR_OR_NULL(pool))
		return false;
	ptr[0] = hf_pool_realloc(pool, hf_pool_alloc(pool, 40), 64);
	ptr[1] = hf_pool_zalloc(pool, 64);
	ptr[2] = hf_pool_calloc(pool, 8, 8);
	ptr[3] = hf_pool_alloc_aligned(pool, 64, HF_POOL_ALIGN);
	ptr[4] = hf_pool_try_alloc(pool, 64);
	hf_pool_get_stats(pool, &stats);
	for (i = 0; i < ARRAY_SIZE(ptr); i++) {
		ok &= hf_pool_usable_size(pool, ptr[i]) >= 64;
		if (i)
			hf_pool_free(pool, ptr[i]);
		else
			hf_pool_free_deferred(pool, ptr[i]);
	}
	return ok && stats.live_blocks == 5 && stats.used + stats.free == stats.capacity &&
	       !hf_pool_check(pool);
}

static bool works_and_goes(const struct hf_pool_params *params)
{
	struct hf_pool *pool = hf_pool_create(params);
	bool ok = works(pool);

	return !hf_pool_destroy(pool) && ok;
}

static bool classes_and_dma_work(void)
{
	static const struct hf_class classes[] = {
		{ .size = 64, .count = 5, .align = 32 }, { 1500, 1, 0 },
	};
	struct hf_pool_params params = {
		.name = "client-dma",
		.flags = HF_POOL_GUARANTEED | HF_POOL_DMA,
		.classes = classes,
		.nr_classes = ARRAY_SIZE(classes),
		.dev = dev,
	};
	struct hf_pool *pool;
	void *ptr;
	bool ok;

	dma_coerce_mask_and_coherent(dev, DMA_BIT_MASK(32));
	pool = devm_hf_pool_create(dev, &params);
	if (!works(pool))
		return false;
	ptr = hf_pool_alloc(pool, 1500);
	ok = hf_pool_contains(pool, ptr) && hf_pool_dma_addr(pool, ptr) != DMA_MAPPING_ERROR;
	hf_pool_free(pool, ptr);
	return ok;
}

static bool growth_works(void)
{
	struct hf_pool_params params = {
		.name = "client-growing", .size = 8192, .flags = HF_POOL_DMA, .dev = dev,
		.max_regions = 2,
	};
	struct hf_pool *pool = devm_hf_pool_create(dev, &params);
	struct hf_pool_stats stats;
	dma_addr_t dma;
	void *ptr;
	bool ok;

	if (!works(pool) || hf_pool_grow(pool) || hf_pool_grow(pool) != -ENOSPC)
		return false;
	ptr = hf_pool_dma_alloc(pool, 100, 256, &dma);
	hf_pool_get_stats(pool, &stats);
	ok = ptr && dma == hf_pool_dma_addr(pool, ptr) && stats.regions == 2;
	hf_pool_free(pool, ptr);
	return ok;
}

static bool max_bytes_works(void)
{
	static const struct hf_class class = { .size = 64, .count = 8 };
	struct hf_pool_params params = {
		.name = "client-limited", .flags = HF_POOL_GUARANTEED, .classes = &class,
		.nr_classes = 1, .max_bytes = 1 << 20, .reserve_percent = 25, .spare_bytes = 1024,
	};
	struct hf_pool *pool = devm_hf_pool_create(dev, &params);
	struct hf_pool_stats stats;
	void *ptr;

	if (!works(pool))
		return false;
	ptr = hf_pool_alloc_or_grow(pool, 100000, 0, GFP_KERNEL | __GFP_ZERO);
	hf_pool_get_stats(pool, &stats);
	hf_pool_free(pool, ptr);
	return ptr && !stats.failures && stats.region_bytes > 100000;
}

static bool shrinking_works(void)
{
	struct hf_pool_params params = {
		.name = "client-shrinking", .size = 8192, .flags = HF_POOL_SHRINK,
		.max_bytes = 1 << 20,
	};
	struct hf_pool *pool = devm_hf_pool_create(dev, &params);
	struct hf_pool_stats before, after;
	size_t released;
	void *ptr;

	if (!works(pool))
		return false;
	ptr = hf_pool_alloc_or_grow(pool, 500000, 0, GFP_KERNEL);
	hf_pool_get_stats(pool, &before);
	hf_pool_free(pool, ptr);
	released = hf_pool_shrink(pool);
	hf_pool_reset_peaks(pool);
	hf_pool_get_stats(pool, &after);
	if (!ptr || released < 400000 || after.region_bytes > before.region_bytes - 400000 ||
	    before.peak_used < 500000 || after.peak_used >= 500000 || after.peak_request)
		return false;

	/* This leaves an idle region and a peak, for client.sh. */
	hf_pool_free(pool, hf_pool_alloc_or_grow(pool, 500000, 0, GFP_KERNEL));
	return !hf_pool_shrink(hf_pool_default());
}

static bool monitoring_works(void)
{
	static const struct hf_class classes[] = { { 20, 1 }, { 100, 4 } };
	struct hf_pool_params params = {
		.name = "client-watched", .flags = HF_POOL_GUARANTEED, .classes = classes,
		.nr_classes = ARRAY_SIZE(classes),
	};
	struct hf_pool *pool = devm_hf_pool_create(dev, &params);
	struct hf_class_stats class, none;
	struct hf_pool_stats stats;
	void *ptr[6];
	bool ok;
	int i;

	if (IS_ERR(pool))
		return false;
	for (i = 0; i < ARRAY_SIZE(ptr); i++)
		ptr[i] = hf_pool_alloc(pool, 100);
	for (i = 1; i < ARRAY_SIZE(ptr); i++)
		hf_pool_free(pool, ptr[i]);
	ok = !hf_pool_get_class_stats(pool, 1, &class) &&
	     hf_pool_get_class_stats(pool, 2, &none) == -ENOENT &&
	     hf_pool_get_class_stats(hf_pool_default(), 0, &none) == -ENOENT;
	hf_pool_get_stats(pool, &stats);
	hf_pool_free(pool, ptr[0]);
	return ok && class.size == 100 && class.count == 4 && class.live == 1 && class.peak == 4 &&
	       class.full == 2 && !stats.max_bytes && !stats.peak_wait_us;
}

static int __init client_init(void)
{
	struct hf_pool_params own = { .name = "own", .size = sizeof(region), .mem = region };
	struct hf_pool_params percpu = { "percpu", 1 << 20, NULL, HF_POOL_PERCPU };
	struct hf_pool_params sized = {
		.name = "client",
		.flags = HF_POOL_GUARANTEED | HF_POOL_DEBUG,
		.workload = { .live_bytes = 4096, .min_size = 16, .max_size = 256 },
	};

	if (!works(hf_pool_default()) || !works_and_goes(&own) ||
	    !works_and_goes(&percpu) || !works_and_goes(&sized))
		return -EIO;

	dev = root_device_register("halffit-client");
	if (IS_ERR(dev))
		return PTR_ERR(dev);
	if (!classes_and_dma_work()) {
		root_device_unregister(dev);
		return -EIO;
	}
	if (!growth_works()) {
		root_device_unregister(dev);
		return -EIO;
	}
	if (!max_bytes_works()) {
		root_device_unregister(dev);
		return -EIO;
	}
	if (!shrinking_works()) {
		root_device_unregister(dev);
		return -EIO;
	}
	if (!monitoring_works()) {
		root_device_unregister(dev);
		return -EIO;
	}
	sized.size = hf_pool_size_for(&sized);
	if (works(devm_hf_pool_create(dev, &sized)))
		return 0;
	root_device_unregister(dev);
	return -EIO;
}
module_init(client_init);

static void __exit client_exit(void)
{
	root_device_unregister(dev);
}
module_exit(client_exit);

MODULE_DESCRIPTION("A frozen user of all of halffit's interface");
MODULE_LICENSE("GPL");
