// SPDX-License-Identifier: GPL-2.0-only
/*
 * A PCI driver for QEMU's "edu" device, which copies between memory and a
 * buffer of its own. The driver sends it a message and reads that back, over
 * and over. Each transfer has a new block of a DMA pool, allocated in the hard
 * interrupt that ends the transfer before.
 */
#include <linux/completion.h>
#include <linux/dma-mapping.h>
#include <linux/interrupt.h>
#include <linux/module.h>
#include <linux/pci.h>

#include <halffit.h>

#define EDU_IRQ_STATUS	0x24
#define  EDU_IRQ_DMA	BIT(8)
#define EDU_IRQ_ACK	0x64
#define EDU_SOURCE	0x80
#define EDU_DESTINATION	0x88
#define EDU_COUNT	0x90
#define EDU_COMMAND	0x98
#define  EDU_RUN	BIT(0)
#define  EDU_TO_MEMORY	BIT(1)
#define  EDU_INTERRUPT	BIT(2)
#define EDU_BUFFER	0x40000	/* its address, for the device */

#define MAX_MESSAGE	4000

static unsigned int dma_bits = 28;
module_param(dma_bits, uint, 0444);
MODULE_PARM_DESC(dma_bits, "The width of QEMU's dma_mask= for the device, up to 32 (default: 28)");

/* Once a transfer is started, only the interrupt that ends it changes this. */
struct edu {
	void __iomem *regs;
	struct hf_pool *pool;
	u8 *block;		/* that the device is working on */
	size_t len;
	unsigned int transfers;	/* the odd ones read back */
	unsigned int good, bad;
	bool stopping;
	struct completion idle;
};

/* There is one transfer at a time. */
static const struct hf_class classes[] = {
	{ .size = 1024, .count = 1, .align = 64 },
	{ .size = MAX_MESSAGE, .count = 1, .align = 64 },
};

static u8 edu_byte(const struct edu *edu, size_t at)
{
	return 7 * (edu->transfers / 2) + at % 251;
}

static void edu_start(struct edu *edu)
{
	bool back = edu->transfers % 2;
	dma_addr_t dma;
	size_t at;

	edu->len = 1 + edu->transfers / 2 * 709 % MAX_MESSAGE;
	edu->block = READ_ONCE(edu->stopping) ? NULL :
		     hf_pool_dma_alloc(edu->pool, edu->len, 0, &dma);
	if (!edu->block) {
		complete(&edu->idle);
		return;
	}
	/* What is read back goes over bytes that are all wrong. */
	for (at = 0; at < edu->len; at++)
		edu->block[at] = back ? ~edu_byte(edu, at) : edu_byte(edu, at);

	/* The DMA mask keeps the upper half zero. writel() comes after our writes to the block. */
	writel(back ? EDU_BUFFER : lower_32_bits(dma), edu->regs + EDU_SOURCE);
	writel(back ? lower_32_bits(dma) : EDU_BUFFER, edu->regs + EDU_DESTINATION);
	writel(edu->len, edu->regs + EDU_COUNT);
	writel(EDU_RUN | EDU_INTERRUPT | (back ? EDU_TO_MEMORY : 0), edu->regs + EDU_COMMAND);
}

/* A hard interrupt, even on PREEMPT_RT, where dma_pool_alloc() would be a bug. */
static irqreturn_t edu_interrupt(int irq, void *data)
{
	struct edu *edu = data;
	u32 status = readl(edu->regs + EDU_IRQ_STATUS);
	size_t at = 0;

	/* The line may be shared, and a device that has gone reads as all ones. */
	if (!status || status == ~0U)
		return IRQ_NONE;
	writel(status, edu->regs + EDU_IRQ_ACK);
	if (!(status & EDU_IRQ_DMA) || !edu->block)
		return IRQ_HANDLED;

	if (edu->transfers % 2) {
		while (at < edu->len && edu->block[at] == edu_byte(edu, at))
			at++;
		edu->good += at == edu->len;
		edu->bad += at != edu->len;
	}
	hf_pool_free(edu->pool, edu->block);
	edu->transfers++;
	edu_start(edu);
	return IRQ_HANDLED;
}

static int edu_probe(struct pci_dev *pdev, const struct pci_device_id *id)
{
	struct hf_pool_params params = {
		.name = "edu",
		.flags = HF_POOL_DMA | HF_POOL_GUARANTEED,
		.classes = classes,
		.nr_classes = ARRAY_SIZE(classes),
	};
	struct device *dev = &pdev->dev;
	struct edu *edu;
	int err;

	edu = devm_kzalloc(dev, sizeof(*edu), GFP_KERNEL);
	if (!edu)
		return -ENOMEM;
	init_completion(&edu->idle);
	err = pcim_enable_device(pdev);
	if (err)
		return err;
	err = pcim_iomap_regions(pdev, BIT(0), KBUILD_MODNAME);
	if (err)
		return err;
	err = dma_set_mask_and_coherent(dev, DMA_BIT_MASK(min(dma_bits, 32U)));
	if (err)
		return err;
	edu->regs = pcim_iomap_table(pdev)[0];
	edu->pool = devm_hf_pool_create(dev, &params);
	if (IS_ERR(edu->pool))
		return PTR_ERR(edu->pool);

	/* An earlier driver may have left an interrupt pending. */
	writel(~0U, edu->regs + EDU_IRQ_ACK);
	err = pci_alloc_irq_vectors(pdev, 1, 1, PCI_IRQ_ALL_TYPES);
	if (err < 0)
		return err;
	err = request_irq(pci_irq_vector(pdev, 0), edu_interrupt, IRQF_SHARED | IRQF_NO_THREAD,
			  KBUILD_MODNAME, edu);
	if (err) {
		pci_free_irq_vectors(pdev);
		return err;
	}
	if (!pci_dev_msi_enabled(pdev))
		pci_intx(pdev, 1);
	pci_set_drvdata(pdev, edu);
	pci_set_master(pdev);
	edu_start(edu);
	return 0;
}

static void edu_remove(struct pci_dev *pdev)
{
	struct edu *edu = pci_get_drvdata(pdev);

	/* The device cannot abort a transfer, so let the last one end. */
	WRITE_ONCE(edu->stopping, true);
	if (!wait_for_completion_timeout(&edu->idle, HZ))
		pci_warn(pdev, "the last transfer did not end\n");
	pci_clear_master(pdev);
	/* A transfer that ends late must not hold a shared line with nobody to acknowledge it. */
	pci_intx(pdev, 0);
	free_irq(pci_irq_vector(pdev, 0), edu);
	pci_free_irq_vectors(pdev);
	hf_pool_free(edu->pool, edu->block);
	pci_info(pdev, "%u messages came back whole, %u did not\n", edu->good, edu->bad);
}

static const struct pci_device_id edu_ids[] = {
	{ PCI_DEVICE(0x1234, 0x11e8) },
	{ }
};
MODULE_DEVICE_TABLE(pci, edu_ids);

static struct pci_driver edu_driver = {
	.name = KBUILD_MODNAME,
	.id_table = edu_ids,
	.probe = edu_probe,
	.remove = edu_remove,
};
module_pci_driver(edu_driver);

MODULE_DESCRIPTION("A sample driver that allocates DMA blocks from halffit in a hard interrupt");
MODULE_LICENSE("GPL");
