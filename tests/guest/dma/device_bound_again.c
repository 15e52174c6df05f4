// SPDX-License-Identifier: GPL-2.0-only
/* A driver for QEMU's edu device whose DMA pool outlives the binding, until the next probe. */
#include <linux/dma-mapping.h>
#include <linux/module.h>
#include <linux/pci.h>

#include <halffit.h>

static struct hf_pool *pool;

static int rebind_probe(struct pci_dev *pdev, const struct pci_device_id *id)
{
	struct hf_pool_params params = {
		.name = "rebind",
		.size = SZ_64K,
		.max_bytes = SZ_1M,
		.flags = HF_POOL_DMA | HF_POOL_SHRINK,
		.dev = &pdev->dev,
	};
	struct hf_pool *new;
	int err = dma_set_mask_and_coherent(&pdev->dev, DMA_BIT_MASK(32));

	if (err)
		return err;
	if (pool && hf_pool_shrink(pool))
		return -EPROTO;
	hf_pool_destroy(xchg(&pool, NULL));

	new = hf_pool_create(&params);
	if (IS_ERR(new))
		return PTR_ERR(new);
	pool = new;
	return hf_pool_grow(pool) ?: hf_pool_grow(pool);
}

static const struct pci_device_id rebind_ids[] = { { PCI_DEVICE(0x1234, 0x11e8) }, { } };

static struct pci_driver rebind_driver = {
	.name = KBUILD_MODNAME,
	.id_table = rebind_ids,
	.probe = rebind_probe,
};

static int __init rebind_init(void)
{
	return pci_register_driver(&rebind_driver);
}
module_init(rebind_init);

static void __exit rebind_exit(void)
{
	hf_pool_destroy(pool);
	pci_unregister_driver(&rebind_driver);
}
module_exit(rebind_exit);

MODULE_DESCRIPTION("A test of a DMA pool whose device is bound again");
MODULE_LICENSE("GPL");
