// SPDX-License-Identifier: GPL-2.0-only
/*
 * A driver that does what a script tells it, bugs included. Each write to its
 * parameter "do" is one command, and fails if the command does.
 */
#include <linux/delay.h>
#include <linux/dma-mapping.h>
#include <linux/miscdevice.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/pci.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include <halffit.h>

#include "flags.h"
#include "held_pages.h"
#include "inside.h"
#include "puppet.h"

struct hf_pool *pool;
u8 *blocks[NR_BLOCKS];

static struct hf_pool *pools[8];
static unsigned int nr_pools;
static struct hf_pool *many[5000];
static unsigned int nr_many;

/* For the next pool. */
static struct hf_class classes[8];
static unsigned int nr_classes, max_regions;
static size_t max_bytes;
static struct device *dev;
static struct pci_dev *edu;	/* which we use without being its driver */
static void *mem, *mapped;

static bool leak_in_init;
module_param(leak_in_init, bool, 0);

static int puppet_class(const char *args)
{
	struct hf_class *class = &classes[nr_classes++ % ARRAY_SIZE(classes)];

	return sscanf(args, "%zu %zu %zu", &class->size, &class->count, &class->align) == 3 ?
	       0 : -EINVAL;
}

/* Pools are this device's devm pools, until it is unplugged. */
static int puppet_plug(int node)
{
	dev = root_device_register("puppet");
	if (IS_ERR(dev))
		return PTR_ERR(dev);
	set_dev_node(dev, node);
	return dma_coerce_mask_and_coherent(dev, DMA_BIT_MASK(32));
}

static int puppet_take_edu(void)
{
	edu = pci_get_device(0x1234, 0x11e8, NULL);
	return edu ? dma_set_mask_and_coherent(&edu->dev, DMA_BIT_MASK(32)) : -ENODEV;
}

static int node_of(const void *ptr)
{
	return page_to_nid(is_vmalloc_addr(ptr) ? vmalloc_to_page(ptr) : virt_to_page(ptr));
}

/* The arguments are NAME SIZE [FLAGS [LIVE_BYTES MIN_SIZE MAX_SIZE]]. A "+" is a space. */
static int puppet_create(const char *args)
{
	struct hf_pool_params params = { };
	struct hf_workload *load = &params.workload;
	struct hf_pool *new;
	char name[64], flags[64] = "plain";

	if (nr_pools == ARRAY_SIZE(pools) ||
	    sscanf(args, "%63s %zu %63s %zu %zu %zu", name, &params.size, flags,
		   &load->live_bytes, &load->min_size, &load->max_size) < 2 ||
	    parse_flags(flags, &params.flags))
		return -EINVAL;
	strreplace(name, '+', ' ');
	params.name = name;
	params.classes = nr_classes ? classes : NULL;
	params.nr_classes = nr_classes;
	params.max_regions = max_regions;
	params.max_bytes = max_bytes;
	params.mem = mem;
	params.dev = edu ? &edu->dev : NULL;
	nr_classes = 0;
	max_regions = 0;
	max_bytes = 0;
	new = dev ? devm_hf_pool_create(dev, &params) : hf_pool_create(&params);
	if (IS_ERR(new))
		return PTR_ERR(new);
	pools[nr_pools++] = pool;
	pool = new;
	return 0;
}

/* Destroy the newest pool, and go back to the one before. */
static int puppet_destroy(void)
{
	int err = hf_pool_destroy(pool);

	if (!err)
		pool = pools[--nr_pools];
	return err;
}

static noinline void *puppet_first_site(size_t size)
{
	void *ptr = hf_pool_alloc(pool, size);

	/* All of it may be written, whatever FORTIFY_SOURCE knows of @size. */
	return ptr ? memset(ptr, 1, hf_pool_usable_size(pool, ptr)) : NULL;
}

static noinline void *puppet_second_site(size_t size)
{
	void *ptr = hf_pool_zalloc(pool, size);

	barrier();	/* no tail call, so that this is the caller */
	return ptr;
}

static noinline void puppet_free_with_irqs_off(void *ptr)
{
	local_irq_disable();
	hf_pool_free(pool, ptr);
	local_irq_enable();
}

static noinline int puppet_realloc_or_keep(u8 **block, size_t size)
{
	u8 *moved = hf_pool_realloc(pool, *block, size);

	*block = moved ?: *block;
	return moved ? 0 : -ENOMEM;
}

/* Whether the block is free as soon as the call returns. */
static int puppet_free_at_once(void *ptr)
{
	struct hf_pool_stats before, after;

	hf_pool_get_stats(pool, &before);
	hf_pool_free(pool, ptr);
	hf_pool_get_stats(pool, &after);
	return after.frees == before.frees + 1 ? 0 : -EBUSY;
}

static int puppet_grow_to_limit(void)
{
	int err;

	do
		err = hf_pool_grow(pool);
	while (!err);
	return err == -ENOSPC ? 0 : err;
}

/* What another driver does: take one coherent buffer, and give it back. */
static int puppet_coherent(size_t size)
{
	dma_addr_t dma;
	void *buffer = dma_alloc_coherent(dev, size, &dma, GFP_KERNEL | __GFP_NOWARN);

	if (!buffer)
		return -ENOMEM;
	dma_free_coherent(dev, size, buffer, dma);
	return 0;
}

static bool is_huge(void *ptr)
{
#ifdef CONFIG_X86
	unsigned int level;

	return lookup_address((unsigned long)ptr, &level) && level == PG_LEVEL_2M;
#else
	return false;
#endif
}

/* Add @count pools of 256 bytes, which stay until "destroy-many". */
static int puppet_many(unsigned int count, bool one_name)
{
	u64 start = ktime_get_ns();
	char name[16] = "many";
	struct hf_pool *new;
	unsigned int n;

	if (!count || count > ARRAY_SIZE(many) - nr_many)
		return -EINVAL;
	for (n = 0; n < count; n++) {
		if (!one_name)
			sprintf(name, "many-%u", nr_many);
		new = hf_pool_create(&(struct hf_pool_params){ name, 256 });
		if (IS_ERR(new))
			return PTR_ERR(new);
		many[nr_many++] = new;
	}
	pr_info("puppet: each took %llu ns\n", div_u64(ktime_get_ns() - start, count));
	return 0;
}

static int puppet_destroy_many(void)
{
	int err = 0;

	while (nr_many && !err)
		err = hf_pool_destroy(many[--nr_many]);
	return err;
}

static int puppet_on_block(const char *verb, u8 **block, long n)
{
	dma_addr_t dma;

	if (!strcmp(verb, "a"))
		*block = puppet_first_site(n);
	else if (!strcmp(verb, "zalloc"))
		*block = puppet_second_site(n);
	else if (!strcmp(verb, "aligned"))
		*block = hf_pool_alloc_aligned(pool, n, PAGE_SIZE);
	else if (!strcmp(verb, "align-to"))
		*block = hf_pool_alloc_aligned(pool, 8, n);
	else if (!strcmp(verb, "or-grow"))
		*block = hf_pool_alloc_or_grow(pool, n, 0, GFP_KERNEL);
	else if (!strcmp(verb, "or-grow-atomic"))
		*block = hf_pool_alloc_or_grow(pool, n, PAGE_SIZE, GFP_ATOMIC);
	else if (!strcmp(verb, "is-linear"))
		return is_vmalloc_addr(*block) ? -ENODATA : 0;
	else if (!strcmp(verb, "f-irqs-off"))
		puppet_free_with_irqs_off(*block);
	else if (!strcmp(verb, "f-at-once"))
		return puppet_free_at_once(*block);
	else if (!strcmp(verb, "dma"))	/* aligned to its size */
		return (*block = hf_pool_dma_alloc(pool, n, n, &dma)) && IS_ALIGNED(dma, n) &&
		       dma == hf_pool_dma_addr(pool, *block) ? 0 : -ENOMEM;
	else if (!strcmp(verb, "fill"))
		memset(*block, n, hf_pool_usable_size(pool, *block));
	else if (!strcmp(verb, "starts-with"))
		return **block == n ? 0 : -EILSEQ;
	else if (!strcmp(verb, "map"))
		mapped = *block + n;
	else if (!strcmp(verb, "r"))
		*block = hf_pool_realloc(pool, *block, n);
	else if (!strcmp(verb, "r-or-keep"))
		return puppet_realloc_or_keep(block, n);
	else if (!strcmp(verb, "f"))
		hf_pool_free(pool, *block + n);
	else if (!strcmp(verb, "poke"))
		WRITE_ONCE((*block)[n], 0x41);
	else if (!strcmp(verb, "own-kmalloc"))
		*(void **)*block = kmalloc(n, GFP_KERNEL);
	else if (!strcmp(verb, "is-on-node"))
		return node_of(*block) == n && node_of(segment_of(pool, *block)) == n ? 0 : -EXDEV;
	else if (!strcmp(verb, "pool-is-on-node"))
		return node_of(pool) == n ? 0 : -EXDEV;
	else if (!strcmp(verb, "plug"))
		return puppet_plug(n);
	else if (!strcmp(verb, "is-huge"))
		return is_huge(*block) ? 0 : -ENODATA;
	else
		return -EINVAL;
	return *block ? 0 : -ENOMEM;
}

static int puppet_do(const char *line, const struct kernel_param *unused)
{
	unsigned int id;
	char verb[16];
	long n = 0;
	int length;
	int err = puppet_load(line, nr_pools ? pools[nr_pools - 1] : NULL);

	if (err != -ENOIOCTLCMD)
		return err;
	if (str_has_prefix(line, "create "))
		return puppet_create(line + strlen("create "));
	if (sysfs_streq(line, "destroy"))
		return puppet_destroy();
	if (str_has_prefix(line, "class "))
		return puppet_class(line + strlen("class "));
	if (sysfs_streq(line, "swap")) {	/* the newest pool and the one before */
		swap(pool, pools[nr_pools - 1]);
		return 0;
	}
	if (sysfs_streq(line, "grow"))
		return hf_pool_grow(pool);
	if (str_has_prefix(line, "in-single-pages ")) {	/* in which not even fork() works */
		fragment_memory(2);
		n = puppet_do(line + strlen("in-single-pages "), unused);
		fragment_memory(0);
		return n;
	}
	if (sscanf(line, "short-for %u %n", &id, &length) == 1) {	/* milliseconds */
		shorten_memory(0);
		n = puppet_do(line + length, unused);
		msleep(id);
		fragment_memory(0);
		return n;
	}
	if (sysfs_streq(line, "grow-to-limit"))
		return puppet_grow_to_limit();
	if (sscanf(line, "max-bytes %zu", &max_bytes) == 1)
		return 0;
	if (sscanf(line, "fragment %u", &id) == 1) {
		fragment_memory(id);
		return 0;
	}
	if (sscanf(line, "leave-kib %ld", &n) == 1) {	/* until "fragment 0" */
		shorten_memory(n);
		return 0;
	}
	if (sscanf(line, "leave-free-kib %ld", &n) == 1) {
		shorten_free_memory(n);
		return 0;
	}
	if (sysfs_streq(line, "shrink"))
		return hf_pool_shrink(pool) ? 0 : -ENODATA;
	if (sscanf(line, "coherent %ld", &n) == 1)
		return puppet_coherent(n);
	if (sysfs_streq(line, "take-edu"))
		return puppet_take_edu();
	if (sscanf(line, "regions %u", &max_regions) == 1)
		return 0;
	if (sscanf(line, "many-of-one-name %u", &id) == 1)
		return puppet_many(id, true);
	if (sscanf(line, "many %u", &id) == 1)
		return puppet_many(id, false);
	if (sysfs_streq(line, "destroy-many"))
		return puppet_destroy_many();
	if (sscanf(line, "vmalloc %ld", &n) == 1) {	/* or with 0, only vfree() */
		vfree(mem);
		mem = n ? vmalloc(n) : NULL;
		return 0;
	}
	if (sysfs_streq(line, "unplug")) {
		root_device_unregister(dev);
		dev = NULL;
		return 0;
	}
	if (sscanf(line, "%15s %u %ld", verb, &id, &n) < 2 || id >= ARRAY_SIZE(blocks))
		return -EINVAL;
	return puppet_on_block(verb, &blocks[id], n);
}
module_param_call(do, puppet_do, NULL, NULL, 0200);

static int puppet_mmap(struct file *file, struct vm_area_struct *vma)
{
	vm_flags_t needed = VM_DONTEXPAND | VM_DONTDUMP;
	int err = hf_pool_mmap(pool, vma, mapped);

	return err || (vma->vm_flags & needed) == needed ? err : -EPROTO;
}

static const struct file_operations puppet_fops = { .owner = THIS_MODULE, .mmap = puppet_mmap };
static struct miscdevice puppet_file = { MISC_DYNAMIC_MINOR, "puppet", &puppet_fops };

static int __init puppet_init(void)
{
	pool = hf_pool_default();
	if (leak_in_init)
		blocks[0] = hf_pool_alloc(pool, 11);
	return misc_register(&puppet_file);
}
module_init(puppet_init);

static void __exit puppet_exit(void)
{
	misc_deregister(&puppet_file);
	pci_dev_put(edu);
	/* A case that has failed must not make the next one fail. */
	fragment_memory(0);
	if (!IS_ERR_OR_NULL(dev))
		root_device_unregister(dev);
}
module_exit(puppet_exit);

MODULE_DESCRIPTION("A scripted user of halffit, for tests");
MODULE_LICENSE("GPL");
