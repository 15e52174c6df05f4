// SPDX-License-Identifier: GPL-2.0-only
/* The examples of docs/using.md, in a driver whose file has the name that "peek" opens. */
#include <linux/miscdevice.h>
#include <linux/mm.h>
#include <linux/module.h>

#include <halffit.h>

static struct my_file {
	struct hf_pool *pool;
	void *ring;
} the_file;

static int my_write(void *data, size_t len)
{
	return hf_pool_usable_size(hf_pool_default(), data) >= len ? 0 : -EIO;
}

#include "examples.h"

static int manual_open(struct inode *inode, struct file *file)
{
	the_file.pool = hf_pool_default();
	file->private_data = &the_file;
	return my_allocate(&the_file, 5000);
}

/* "peek" asks for an offset, which the example refuses. */
static int manual_mmap(struct file *file, struct vm_area_struct *vma)
{
	if (my_mmap(file, vma) != -EINVAL)
		return -EIO;
	vma->vm_pgoff = 0;
	return my_mmap(file, vma);
}

static const struct file_operations manual_fops = {
	.owner = THIS_MODULE, .open = manual_open, .mmap = manual_mmap, .release = my_release,
};

static struct miscdevice manual_file = { MISC_DYNAMIC_MINOR, "puppet", &manual_fops };

static int __init manual_init(void)
{
	return my_send(hf_pool_default(), 100) ?: misc_register(&manual_file);
}
module_init(manual_init);

MODULE_DESCRIPTION("The examples of halffit's manual, for tests");
MODULE_LICENSE("GPL");
