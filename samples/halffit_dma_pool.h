/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Serves a driver's dma_pool calls from halffit, with no change to the driver and
 * no counts. Add this to its Kbuild file, and link it as the samples are linked:
 *
 *	ccflags-y += -I$(HALFFIT) -include /path/to/halffit_dma_pool.h
 *
 * Each dma_pool becomes a DMA pool of one class that grows, and that may be used
 * in a hard interrupt or under a raw lock on PREEMPT_RT. A caller that may sleep
 * adds a region itself. One that may not gets NULL if it outruns the workqueue.
 *
 * Every module that touches such a pool must be built with this header. A driver
 * that defines pr_fmt() gets a warning that it is redefined, and its own is used.
 */
#ifndef _HALFFIT_DMA_POOL_H
#define _HALFFIT_DMA_POOL_H

#include <linux/device.h>
#include <linux/dmapool.h>
#include <linux/log2.h>
#include <linux/mm.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include <halffit.h>

/* A pool starts with this much, and can have 32 times as much. Half of it should cover a burst. */
#ifndef HF_DMA_POOL_REGION
#define HF_DMA_POOL_REGION	SZ_512K
#endif

struct hf_dma_pool {
	struct hf_pool *pool;
	struct device *dev;
	size_t size;
	size_t align;
};

static inline struct dma_pool *hf_dma_pool_create(const char *name, struct device *dev, size_t size,
						  size_t align, size_t boundary)
{
	struct hf_pool_params params = { .flags = HF_POOL_DMA, .dev = dev, .max_regions = 32 };
	struct hf_dma_pool *ours;
	struct hf_class class;
	char safe_name[32];

	if (!size || size > INT_MAX / 4 || (align && !is_power_of_2(align)) ||
	    (boundary && (boundary < size || !is_power_of_2(boundary))))
		return NULL;
	/* A block aligned to its size, rounded up to a power of two, crosses no boundary. */
	align = max_t(size_t, align, boundary ? roundup_pow_of_two(size) : 1);
	align = max_t(size_t, align, HF_POOL_ALIGN);

	class = (struct hf_class){ size, HF_DMA_POOL_REGION / ALIGN(size, align) ?: 1, align };
	if (align <= PAGE_SIZE) {
		params.flags |= HF_POOL_GUARANTEED;
		params.classes = &class;
		params.nr_classes = 1;
	} else {
		/* No class is aligned to more than a page, but Half-Fit's blocks can be. */
		params.size = max_t(size_t, HF_DMA_POOL_REGION, ALIGN(size, align) + 2 * align);
	}
	strscpy(safe_name, name && *name ? name : "dma_pool", sizeof(safe_name));
	strreplace(safe_name, '/', '-');
	params.name = safe_name;

	ours = kmalloc(sizeof(*ours), GFP_KERNEL);
	if (!ours)
		return NULL;
	*ours = (struct hf_dma_pool){ hf_pool_create(&params), dev, size, align };
	if (!IS_ERR(ours->pool))
		return (struct dma_pool *)ours;
	kfree(ours);
	return NULL;
}

static inline void hf_dma_pool_destroy(struct dma_pool *pool)
{
	struct hf_dma_pool *ours = (struct hf_dma_pool *)pool;

	/* A pool with live blocks is logged and kept, and they may still be freed. */
	if (ours && !hf_pool_destroy(ours->pool))
		kfree(ours);
}

static inline void *hf_dma_pool_alloc(struct dma_pool *pool, gfp_t gfp, dma_addr_t *handle)
{
	struct hf_dma_pool *ours = (struct hf_dma_pool *)pool;
	bool again = gfpflags_allow_blocking(gfp);
	struct hf_pool_stats stats;
	void *ptr;

	/* Growing first keeps a request that can be served from counting as a failure. */
	if (again) {
		hf_pool_get_stats(ours->pool, &stats);
		if (stats.max_alloc < ours->size)
			hf_pool_grow(ours->pool);
	}
	while (!(ptr = hf_pool_dma_alloc(ours->pool, ours->size, ours->align, handle)) && again)
		again = !hf_pool_grow(ours->pool);
	if (ptr && want_init_on_alloc(gfp))
		memset(ptr, 0, ours->size);
	return ptr;
}

static inline void hf_dma_pool_free(struct dma_pool *pool, void *ptr, dma_addr_t handle)
{
	hf_pool_free(((struct hf_dma_pool *)pool)->pool, ptr);
}

static inline void hf_dmam_pool_release(void *pool)
{
	hf_dma_pool_destroy(pool);
}

static inline struct dma_pool *hf_dmam_pool_create(const char *name, struct device *dev,
						   size_t size, size_t align, size_t boundary)
{
	struct dma_pool *pool = hf_dma_pool_create(name, dev, size, align, boundary);

	return pool && !devm_add_action_or_reset(dev, hf_dmam_pool_release, pool) ? pool : NULL;
}

/* Each file has its own copy of hf_dmam_pool_release(), so call this in the file that created. */
static inline void hf_dmam_pool_destroy(struct dma_pool *pool)
{
	devm_release_action(((struct hf_dma_pool *)pool)->dev, hf_dmam_pool_release, pool);
}

#define dma_pool_create				hf_dma_pool_create
#define dma_pool_create_node(name, dev, size, align, boundary, ...) \
	hf_dma_pool_create(name, dev, size, align, boundary)
#define dma_pool_destroy			hf_dma_pool_destroy
#define dma_pool_alloc				hf_dma_pool_alloc
#define dma_pool_zalloc(pool, gfp, handle)	hf_dma_pool_alloc(pool, (gfp) | __GFP_ZERO, handle)
#define dma_pool_free				hf_dma_pool_free
#define dmam_pool_create			hf_dmam_pool_create
#define dmam_pool_destroy			hf_dmam_pool_destroy

#endif /* _HALFFIT_DMA_POOL_H */
