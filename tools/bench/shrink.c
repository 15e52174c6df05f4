// SPDX-License-Identifier: GPL-2.0-only
/* How much of its growth a plain pool with HF_POOL_SHRINK can undo. */
#include "bench.h"

#include <linux/delay.h>
#include <linux/fs.h>
#include <linux/prandom.h>
#include <linux/vmalloc.h>

#define LIMIT		SZ_16M
#define MAX_BLOCKS	SZ_32K
#define BURST_BYTES	24000000

static struct hf_pool *create(size_t max_bytes)
{
	return bench_create((struct hf_pool_params){
		.size = SZ_64K, .max_bytes = max_bytes, .flags = HF_POOL_SHRINK });
}

static bool serves(struct hf_pool *pool, size_t size)
{
	void *ptr = hf_pool_alloc_or_grow(pool, size, 0, GFP_KERNEL);

	hf_pool_free(pool, ptr);
	return ptr;
}

/* Allocate up to @count blocks of @size, or of 1 to 4,096 bytes, and then free them all. */
static unsigned int burst(struct hf_pool *pool, void **blocks, unsigned int count, size_t size)
{
	struct rnd_state rnd;
	unsigned int n, nr;

	prandom_seed_state(&rnd, 1995);
	for (nr = 0; nr < count; nr++) {
		blocks[nr] = hf_pool_alloc_or_grow(pool, size ?: 1 + prandom_u32_state(&rnd) % 4096,
						   0, GFP_KERNEL);
		if (!blocks[nr])
			break;
	}
	for (n = 0; n < nr; n++)
		hf_pool_free(pool, blocks[n]);
	return nr;
}

static void no_load(struct hf_pool *pool, void **blocks)
{
}

static void rising_block(struct hf_pool *pool, void **blocks)
{
	size_t size;

	for (size = SZ_1K; size < LIMIT / 2; size += size / 10)
		serves(pool, size);
}

static void packets(struct hf_pool *pool, void **blocks)
{
	burst(pool, blocks, 9000, MESSAGE_SIZE);
}

static void filled_to_limit(struct hf_pool *pool, void **blocks)
{
	burst(pool, blocks, MAX_BLOCKS, 0);
}

static const struct history {
	const char *name;
	void (*run)(struct hf_pool *pool, void **blocks);
} histories[] = {
	{ "nothing", no_load }, { "a-rising-block", rising_block }, { "9000-packets", packets },
	{ "filling-it", filled_to_limit },
};

/* A request changes the pool, so each size gets a new pool with the same history. */
static int find_largest(const struct history *history, void **blocks)
{
	unsigned int percent = 100;
	struct hf_pool *pool;
	bool served = false;

	while (!served && --percent) {
		pool = create(LIMIT);
		if (!pool)
			return -ENOMEM;
		history->run(pool, blocks);
		served = serves(pool, LIMIT / 100 * percent);
		halffit_destroy(pool);
	}
	pr_info("largest_after=%s percent=%u\n", history->name, percent);
	return 0;
}

static int run_shrinkers(void)
{
	struct file *file = filp_open("/proc/sys/vm/drop_caches", O_WRONLY, 0);
	loff_t pos = 0;
	ssize_t written;

	if (IS_ERR(file))
		return PTR_ERR(file);
	written = kernel_write(file, "2\n", 2, &pos);
	filp_close(file, NULL);
	return written < 0 ? written : 0;
}

static int left_of_a_burst(void **blocks)
{
	struct hf_pool *pool = create(SZ_64M);
	struct hf_pool_stats before, after;
	unsigned int nr;
	int err;

	if (!pool)
		return -ENOMEM;
	nr = burst(pool, blocks, BURST_BYTES / MESSAGE_SIZE, MESSAGE_SIZE);
	msleep(100);
	hf_pool_get_stats(pool, &before);
	err = run_shrinkers();
	msleep(500);
	hf_pool_get_stats(pool, &after);
	pr_info("burst_bytes=%u grown_to=%zu left=%zu\n", nr * MESSAGE_SIZE, before.region_bytes,
		after.region_bytes);
	halffit_destroy(pool);
	return err;
}

int bench_shrink(void)
{
	void **blocks = vcalloc(MAX_BLOCKS, sizeof(*blocks));
	int err = blocks ? left_of_a_burst(blocks) : -ENOMEM;
	unsigned int n;

	for (n = 0; n < ARRAY_SIZE(histories) && !err; n++)
		err = find_largest(&histories[n], blocks);
	vfree(blocks);
	return err;
}
