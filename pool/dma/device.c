// SPDX-License-Identifier: GPL-2.0-only
/*
 * When a DMA pool may call the DMA API for its device, and how that API allocates.
 *
 * A reference keeps the struct device, but not the IOMMU domain, the DMA operations or the
 * offsets by which the DMA API finds the pool's pages. Those go once the driver is unbound or
 * the device is removed, and a free after that would free somebody else's pages. A device
 * without a bus has none of them.
 *
 * A devres entry tells of the unbinding in time. A device without a driver gets no entry, since
 * no driver could then be bound to it. There, the pool can only see that the device is removed.
 */
#include <linux/dma-map-ops.h>
#include <linux/dma-mapping.h>
#include <linux/iommu.h>
#include <linux/kref.h>
#include <linux/sched/mm.h>
#include <linux/wait_bit.h>

#include "../regions/regions.h"
#include "dma.h"

/* What the DMA API's view of a device depends on. */
struct hf_device_state {
	const struct device_driver *driver;
	enum dl_dev_state link_status;
	const struct iommu_domain *domain;
	bool translated;		/* an IOMMU gives the device its addresses */
};

/* The pool has a reference, and so has the devres entry. Either can outlive the other. */
struct hf_binding {
	struct kref kref;
	atomic_t users;			/* between hf_device_get() and hf_device_put() */
	bool was_registered;		/* on a bus, when the pool was created */
	bool referenced;		/* the pool has a reference to the device */
	bool watched;			/* the pool has not removed its devres entry */
	bool coherent;			/* the device snoops the caches */
	bool translated;
	bool has_own_cma;
	bool unbound;			/* the devres entry has been released */
	bool forgotten;			/* the device may be gone, and must not be read */
	struct hf_device_state at_unbind;
};

static void hf_binding_free(struct kref *kref)
{
	kfree(container_of(kref, struct hf_binding, kref));
}

/* @binding may be NULL. */
void hf_binding_put(struct hf_binding *binding)
{
	if (binding)
		kref_put(&binding->kref, hf_binding_free);
}

static struct hf_device_state hf_read_device_state(struct device *dev)
{
	struct iommu_domain *domain = iommu_get_domain_for_dev(dev);

	return (struct hf_device_state){
		.driver = READ_ONCE(dev->driver),
		.link_status = READ_ONCE(dev->links.status),
		.domain = domain,
		.translated = domain && domain->type & __IOMMU_DOMAIN_PAGING,
	};
}

static void hf_wait_for_users(struct hf_binding *binding)
{
	smp_mb(); /* pairs with hf_device_get_present() */
	wait_var_event(&binding->users, !atomic_read(&binding->users));
}

/* The devres entry is a pointer to the binding. */
static void hf_device_unbound(struct device *dev, void *entry)
{
	struct hf_binding *binding = *(struct hf_binding **)entry;

	binding->at_unbind = hf_read_device_state(dev);
	smp_store_release(&binding->unbound, true); /* see hf_device_get_to_free() */
	hf_wait_for_users(binding);
	hf_binding_put(binding);
}

static int hf_is_entry_of(struct device *dev, void *entry, void *binding)
{
	return *(struct hf_binding **)entry == binding;
}

/* With @devres_of_dev, the pool is to be one of the device's own managed resources. */
int hf_device_attach(struct hf_pool *pool, struct device *dev, bool devres_of_dev)
{
	struct hf_binding *binding = kzalloc(sizeof(*binding), GFP_KERNEL);
	struct hf_binding **entry;

	if (!binding)
		return -ENOMEM;
	kref_init(&binding->kref);
	pool->dev = dev;
	pool->binding = binding;
	binding->was_registered = dev->bus && device_is_registered(dev);
	binding->coherent = hf_dev_is_dma_coherent(dev);
	binding->translated = hf_read_device_state(dev).translated;
#ifdef CONFIG_DMA_CMA
	binding->has_own_cma = dev->cma_area;
#endif
	/* Otherwise the pool and the device would keep each other for ever. */
	binding->referenced = HF_HAVE_DEVRES_ON_DEL || !devres_of_dev;
	if (binding->referenced)
		get_device(dev);
	if (!dev->bus || !READ_ONCE(dev->driver))
		return 0;

	entry = devres_alloc(hf_device_unbound, sizeof(*entry), GFP_KERNEL);
	if (!entry)
		return -ENOMEM;
	*entry = binding;
	kref_get(&binding->kref);
	binding->watched = true;
	devres_add(dev, entry);
	return 0;
}

/* Stop using the device, but keep the reference: dropping it can call into the device's module. */
void hf_device_forget(struct hf_pool *pool)
{
	struct hf_binding *binding = pool->binding;

	if (!binding)
		return;
	WRITE_ONCE(binding->forgotten, true);
	hf_wait_for_users(binding);
	/* devres_destroy() fails if the entry is about to be released. */
	if (binding->watched && !READ_ONCE(binding->unbound) &&
	    !devres_destroy(pool->dev, hf_device_unbound, hf_is_entry_of, binding))
		hf_binding_put(binding);
	binding->watched = false;
}

void hf_device_detach(struct hf_pool *pool)
{
	hf_device_forget(pool);
	if (pool->binding && pool->binding->referenced) {
		pool->binding->referenced = false;
		put_device(pool->dev);
	}
}

/* Returns whether the device has not been removed. Either way, hf_device_put() follows. */
static bool hf_device_get_present(struct hf_pool *pool)
{
	struct hf_binding *binding = pool->binding;

	atomic_inc(&binding->users);
	smp_mb__after_atomic(); /* whoever sets a flag sees the count, or this sees the flag */
	if (READ_ONCE(binding->forgotten))
		return false;
	/* No lock that a pool may take covers this. The manual forbids drivers to race with it. */
	return !binding->was_registered || data_race(device_is_registered(pool->dev));
}

/*
 * Whether memory may be allocated, mapped or released. If so, unbinding the driver waits for
 * hf_device_put(). This is always true for a pool without HF_POOL_DMA.
 */
bool hf_device_get(struct hf_pool *pool)
{
	if (!pool->binding || (hf_device_get_present(pool) && !READ_ONCE(pool->binding->unbound)))
		return true;
	hf_device_put(pool);
	return false;
}

/* The caller has the device, and gets it once more. */
void hf_device_keep(struct hf_pool *pool)
{
	if (pool->binding)
		atomic_inc(&pool->binding->users);
}

/*
 * The driver's older devres entries are released after the pool's, and one of them may destroy
 * the pool. Freeing is safe for as long as the device stays as it was at the pool's entry.
 */
static bool hf_is_as_at_unbind(struct hf_pool *pool)
{
	struct hf_device_state *then = &pool->binding->at_unbind;
	struct hf_device_state now = hf_read_device_state(pool->dev);

	return now.driver == then->driver && now.link_status == then->link_status &&
	       now.domain == then->domain && now.translated == then->translated;
}

/* As hf_device_get(), for dma_free_coherent(). */
static bool hf_device_get_to_free(struct hf_pool *pool)
{
	if (hf_device_get_present(pool) &&
	    /* The acquire pairs with hf_device_unbound(), and orders the read of at_unbind. */
	    (!smp_load_acquire(&pool->binding->unbound) || hf_is_as_at_unbind(pool)))
		return true;
	hf_device_put(pool);
	return false;
}

void hf_device_put(struct hf_pool *pool)
{
	if (pool->binding && atomic_dec_and_test(&pool->binding->users))
		wake_up_var(&pool->binding->users);
}

int hf_dma_alloc(struct hf_pool *pool, struct hf_region *region, gfp_t gfp)
{
	if (!hf_is_dma(pool) || !hf_device_get(pool))
		return -ENODEV;
	region->dma_mask = pool->dev->coherent_dma_mask;
	region->mem = dma_alloc_coherent(pool->dev, region->bytes, &region->dma, gfp);
	hf_device_put(pool);
	return region->mem ? 0 : -ENOBUFS;
}

/* Returns false if the device can no longer take the memory back. */
bool hf_dma_free(struct hf_pool *pool, struct hf_region *region)
{
	if (!hf_is_dma(pool) || !hf_device_get_to_free(pool))
		return false;
	dma_free_coherent(pool->dev, region->bytes, region->mem, region->dma);
	hf_device_put(pool);
	return true;
}

/*
 * Memory that must be made uncached or decrypted cannot be allocated without sleeping. Such a
 * request is served from a small pool that all devices share, and older kernels WARN() when that
 * pool is short.
 */
bool hf_dma_uses_atomic_pool(const struct hf_pool *pool)
{
	return pool->binding && (!pool->binding->coherent || hf_memory_is_encrypted());
}

/*
 * An allocation that may block goes to CMA, unless an IOMMU can map single pages. One page does
 * not, except on 32-bit ARM and for a device that has a CMA area of its own.
 */
bool hf_dma_may_use_cma(const struct hf_pool *pool, size_t bytes)
{
	if (!IS_ENABLED(CONFIG_DMA_CMA) || !pool->binding || pool->binding->translated)
		return false;
	return bytes > PAGE_SIZE || IS_ENABLED(CONFIG_ARM) || pool->binding->has_own_cma;
}

/*
 * CMA's lock may be held by a task that waits for a disk. So a context that may not enter a file
 * system or start I/O takes regions that are as small as they can be, as dma_pool does.
 */
bool hf_dma_must_avoid_cma(const struct hf_pool *pool, gfp_t gfp)
{
	return hf_dma_may_use_cma(pool, SIZE_MAX) && gfpflags_allow_blocking(gfp) &&
	       !(current_gfp_context(gfp) & __GFP_FS);
}

/* Whether an allocation that may block can take vmalloc space. */
bool hf_dma_remaps(const struct hf_pool *pool)
{
	return pool->binding && (!pool->binding->coherent || pool->binding->translated);
}
