// SPDX-License-Identifier: GPL-2.0-only
/*
 * A DMA pool's device. A reference keeps the struct, but not the IOMMU domain,
 * the DMA operations or the offsets by which the DMA API finds our pages. Those
 * go when the driver is unbound or the device removed, and a free after that
 * would free somebody else's. A device without a bus has none of them.
 */
#include "internal.h"

static int hf_device_event(struct notifier_block *block, unsigned long event, void *dev)
{
	struct hf_pool *pool = container_of(block, struct hf_pool, dma_notifier);

	if (dev != pool->dma_dev)
		return NOTIFY_DONE;
	/* This waits for a region that is being added or freed. */
	mutex_lock(&pool->region_lock);
	if (event == BUS_NOTIFY_REMOVED_DEVICE || pool->unbinder)
		pool->dma_gone = true;
	else if (event == BUS_NOTIFY_UNBIND_DRIVER || event == BUS_NOTIFY_DRIVER_NOT_BOUND)
		pool->unbinder = current;
	mutex_unlock(&pool->region_lock);
	return NOTIFY_OK;
}

/*
 * Whether the DMA API may be called, under the region lock. While the driver is
 * being unbound, only its remove() and devres know that they come in time.
 */
bool hf_device_usable(const struct hf_pool *pool)
{
	return !pool->dma_gone &&
	       (!pool->unbinder || (pool->unbinder == current && pool->dma_dev->driver));
}

int hf_device_get(struct hf_pool *pool, struct device *dev)
{
	pool->dma_dev = dev;
	pool->held_dev = get_device(dev);
	pool->bus = dev->bus;
	/* Before the IOMMU's own notifier. */
	pool->dma_notifier = (struct notifier_block){ hf_device_event, .priority = INT_MAX };
	return dev->bus ? bus_register_notifier(dev->bus, &pool->dma_notifier) : 0;
}

void hf_device_put(struct hf_pool *pool)
{
	if (pool->bus)
		bus_unregister_notifier(pool->bus, &pool->dma_notifier);
	put_device(pool->held_dev);
}
