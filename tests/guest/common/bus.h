/* SPDX-License-Identifier: GPL-2.0-only */
/* A bus with one driver, and a device that can do DMA, for tests that bind and unbind. */
#ifndef _HALFFIT_BUS_H
#define _HALFFIT_BUS_H

#include <linux/device.h>
#include <linux/dma-mapping.h>
#include <linux/slab.h>

/* Newer kernels want it const, and older ones write to it. */
static typeof(*((struct device_driver *)NULL)->bus) test_bus = { .name = KBUILD_MODNAME };
static struct device_driver test_driver = { .name = KBUILD_MODNAME, .bus = &test_bus };

static inline int test_bus_register(int (*probe)(struct device *dev),
				    int (*remove)(struct device *dev))
{
	int err = bus_register(&test_bus);

	if (err)
		return err;
	test_driver.probe = probe;
	test_driver.remove = remove;
	err = driver_register(&test_driver);
	if (err)
		bus_unregister(&test_bus);
	return err;
}

static inline void test_bus_unregister(void)
{
	driver_unregister(&test_driver);
	bus_unregister(&test_bus);
}

/* This is code of the test's module, so a reference that outlives the module is fatal. */
static inline void test_device_release(struct device *dev)
{
	kfree(dev);
}

/* The driver is bound at once. Returns NULL on failure. */
static inline struct device *test_device_add(void)
{
	static unsigned int serial;
	struct device *dev = kzalloc(sizeof(*dev), GFP_KERNEL);

	if (!dev)
		return NULL;
	device_initialize(dev);
	dev->bus = &test_bus;
	dev->release = test_device_release;
	dma_coerce_mask_and_coherent(dev, DMA_BIT_MASK(32));
	if (!dev_set_name(dev, KBUILD_MODNAME ".%u", serial++) && !device_add(dev))
		return dev;
	put_device(dev);
	return NULL;
}

#endif /* _HALFFIT_BUS_H */
