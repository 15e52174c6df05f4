// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reading through the page cache. The file is null_blk's disk, which takes no memory and no time.
 * Its pages stay in the cache for as long as it is open.
 */
#include "bench.h"

#include <linux/fs.h>
#include <linux/slab.h>

#define DISK	"/dev/nullb0"
#define CHUNK	SZ_64K

struct file *bench_open_disk(void)
{
	struct file *disk = filp_open(DISK, O_RDONLY | O_LARGEFILE, 0);

	if (IS_ERR(disk))
		pr_err("cannot open " DISK ": load null_blk first\n");
	return disk;
}

/* Each call goes on where the last one ended, so no page is in the cache yet. */
int bench_read_disk(struct file *disk, u64 bytes)
{
	loff_t end = disk->f_pos + bytes;
	void *buffer = kmalloc(CHUNK, GFP_KERNEL);
	int err = buffer ? 0 : -ENOMEM;

	while (!err && disk->f_pos < end) {
		if (kernel_read(disk, buffer, CHUNK, &disk->f_pos) != CHUNK)
			err = -EIO;
		cond_resched();
	}
	kfree(buffer);
	return err;
}

/* This reads more than is free, so the kernel has begun to reclaim when it returns. */
int bench_fill_page_cache(struct file *disk)
{
	bench_let_memory_settle();
	return bench_read_disk(disk, bench_free_bytes() + SZ_64M);
}
