// SPDX-License-Identifier: GPL-2.0-only
/*
 * When a DMA pool may call the DMA API for its device.
 *
 * A reference keeps the struct, but not the IOMMU domain, the DMA operations or the
 * offsets by which the DMA API finds our pages. Those go once the driver is unbound or
 * the device is removed, and a free after that would free somebody else's. A device
 * without a bus has none of them.
 *
 * A devres entry tells of the unbinding, in time. A device without a driver gets none,
 * since no driver could then be bound to it. There we can only see that it is removed.
 */
#include <linux/wait_bit.h>

#include "dma.h"

/* The devres entry, which can outlive its pool while the device's entries are being released. */
struct hf_watch {
	struct hf_pool *pool;
};

/* For the links between each pool and its entry. */
static DEFINE_MUTEX(hf_watch_lock);

static void hf_device_unbound(struct device *dev, void *entry)
{
	struct hf_watch *watch = entry;
	struct hf_device *dma;

	mutex_lock(&hf_watch_lock);
	if (watch->pool) {
		dma = &watch->pool->dma;
		dma->watch = NULL;
		smp_store_mb(dma->unbound, true); /* pairs with hf_device_begin() */
		wait_var_event(&dma->users, !atomic_read(&dma->users));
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
	struct hf_device *dma = &pool->dma;

	dma->dev = dev;
	dma->driver = READ_ONCE(dev->driver);
	dma->was_registered = dev->bus && device_is_registered(dev);
	/* Or the pool and the device would keep each other for ever. */
	dma->referenced = HF_HAVE_DEVRES_ON_DEL || !devres_of_dev;
	if (dma->referenced)
		get_device(dev);
	if (!dev->bus || !dma->driver)
		return 0;

	dma->watch = devres_alloc(hf_device_unbound, sizeof(*dma->watch), GFP_KERNEL);
	if (!dma->watch)
		return -ENOMEM;
	dma->watch->pool = pool;
	devres_add(dev, dma->watch);
	return 0;
}

/* Stop using the device, but leave the reference: dropping it can call into its module. */
void hf_device_forget(struct hf_pool *pool)
{
	struct hf_device *dma = &pool->dma;

	mutex_lock(&hf_watch_lock);
	smp_store_mb(dma->lost, true); /* pairs with hf_device_begin() */
	wait_var_event(&dma->users, !atomic_read(&dma->users));
	if (dma->watch) {
		dma->watch->pool = NULL;
		/* This fails if the entry is about to be released, which frees it too. */
		devres_destroy(dma->dev, hf_device_unbound, hf_is_watch, dma->watch);
		dma->watch = NULL;
	}
	mutex_unlock(&hf_watch_lock);
}

void hf_device_detach(struct hf_pool *pool)
{
	hf_device_forget(pool);
	if (pool->dma.referenced)
		put_device(pool->dma.dev);
	pool->dma.referenced = false;
}

/* Returns whether the device is still there. Either way, hf_device_end() follows. */
static bool hf_device_begin(struct hf_device *dma)
{
	atomic_inc(&dma->users);
	smp_mb__after_atomic(); /* whoever sets a flag sees the count, or we see the flag */
	if (READ_ONCE(dma->lost))
		return false;
	/* No lock that we may take covers this. The manual tells drivers not to race with it. */
	return !dma->was_registered || data_race(device_is_registered(dma->dev));
}

/* Whether memory may be allocated or mapped. The unbinding then waits for hf_device_end(). */
bool hf_device_begin_use(struct hf_pool *pool)
{
	if (hf_device_begin(&pool->dma) && !READ_ONCE(pool->dma.unbound))
		return true;
	hf_device_end(pool);
	return false;
}

/*
 * The driver's entries that are older than ours are released after it, and one of them
 * may destroy the pool. Until the last is done, the device has its driver and is locked.
 */
static bool hf_is_being_unbound(const struct hf_device *dma)
{
	return READ_ONCE(dma->dev->driver) == dma->driver && mutex_is_locked(&dma->dev->mutex);
}

/* The same for giving memory back. */
bool hf_device_begin_free(struct hf_pool *pool)
{
	struct hf_device *dma = &pool->dma;

	if (hf_device_begin(dma) && (!READ_ONCE(dma->unbound) || hf_is_being_unbound(dma)))
		return true;
	hf_device_end(pool);
	return false;
}

void hf_device_end(struct hf_pool *pool)
{
	if (atomic_dec_and_test(&pool->dma.users))
		wake_up_var(&pool->dma.users);
}
