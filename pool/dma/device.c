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
#include <linux/iommu.h>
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

struct hf_binding {
	struct hf_watch *watch;		/* protected by hf_watch_lock */
	atomic_t users;			/* between hf_device_get() and hf_device_put() */
	bool was_registered;		/* on a bus, when the pool was created */
	bool referenced;
	bool coherent;			/* the device snoops the caches */
	bool translated;
	bool unbound;			/* the devres entry has been released */
	bool forgotten;			/* the device may be gone, and must not be read */
	struct hf_device_state at_unbind;
};

/* The devres entry, which can outlive its pool while the device's entries are being released. */
struct hf_watch {
	struct hf_pool *pool;		/* protected by hf_watch_lock */
};

static DEFINE_MUTEX(hf_watch_lock);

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
	smp_mb(); /* pairs with hf_device_is_there() */
	wait_var_event(&binding->users, !atomic_read(&binding->users));
}

static void hf_device_unbound(struct device *dev, void *entry)
{
	struct hf_watch *watch = entry;
	struct hf_binding *binding;

	mutex_lock(&hf_watch_lock);
	if (watch->pool) {
		binding = watch->pool->binding;
		binding->watch = NULL;
		binding->at_unbind = hf_read_device_state(dev);
		smp_store_release(&binding->unbound, true); /* see hf_device_get_to_free() */
		hf_wait_for_users(binding);
		hf_free_released(watch->pool);
	}
	mutex_unlock(&hf_watch_lock);
}

static int hf_is_watch(struct device *dev, void *entry, void *watch)
{
	return entry == watch;
}

/* With @devres_of_dev, the pool is to be one of the device's own managed resources. */
int hf_device_attach(struct hf_pool *pool, struct device *dev, bool devres_of_dev)
{
	struct hf_binding *binding = kzalloc(sizeof(*binding), GFP_KERNEL);

	if (!binding)
		return -ENOMEM;
	pool->dev = dev;
	pool->binding = binding;
	binding->was_registered = dev->bus && device_is_registered(dev);
	binding->coherent = dev_is_dma_coherent(dev);
	binding->translated = hf_read_device_state(dev).translated;
	/* Otherwise the pool and the device would keep each other for ever. */
	binding->referenced = HF_HAVE_DEVRES_ON_DEL || !devres_of_dev;
	if (binding->referenced)
		get_device(dev);
	if (!dev->bus || !READ_ONCE(dev->driver))
		return 0;

	binding->watch = devres_alloc(hf_device_unbound, sizeof(*binding->watch), GFP_KERNEL);
	if (!binding->watch)
		return -ENOMEM;
	binding->watch->pool = pool;
	devres_add(dev, binding->watch);
	return 0;
}

/* Stop using the device, but keep the reference: dropping it can call into the device's module. */
void hf_device_forget(struct hf_pool *pool)
{
	struct hf_binding *binding = pool->binding;

	if (!binding)
		return;
	mutex_lock(&hf_watch_lock);
	WRITE_ONCE(binding->forgotten, true);
	hf_wait_for_users(binding);
	if (binding->watch) {
		binding->watch->pool = NULL;
		/* This fails if the entry is about to be released, which frees it too. */
		devres_destroy(pool->dev, hf_device_unbound, hf_is_watch, binding->watch);
		binding->watch = NULL;
	}
	mutex_unlock(&hf_watch_lock);
}

void hf_device_detach(struct hf_pool *pool)
{
	hf_device_forget(pool);
	if (pool->binding && pool->binding->referenced) {
		pool->binding->referenced = false;
		put_device(pool->dev);
	}
}

/* Whatever this returns, hf_device_put() follows. */
static bool hf_device_is_there(struct hf_pool *pool)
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
	if (!pool->binding || (hf_device_is_there(pool) && !READ_ONCE(pool->binding->unbound)))
		return true;
	hf_device_put(pool);
	return false;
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
bool hf_device_get_to_free(struct hf_pool *pool)
{
	if (hf_device_is_there(pool) &&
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
 * An allocation of more than a page that may block goes to CMA, unless an IOMMU can map single
 * pages. CMA's lock may be held by a task that waits for a disk, so a context that may not enter
 * a file system or start I/O must not wait for that lock.
 */
bool hf_dma_must_avoid_cma(const struct hf_pool *pool, gfp_t gfp)
{
	return IS_ENABLED(CONFIG_DMA_CMA) && pool->binding && !pool->binding->translated &&
	       gfpflags_allow_blocking(gfp) && !(current_gfp_context(gfp) & __GFP_FS);
}

/* Whether an allocation that may block can take vmalloc space. */
bool hf_dma_remaps(const struct hf_pool *pool)
{
	return pool->binding && (!pool->binding->coherent || pool->binding->translated);
}
