// SPDX-License-Identifier: GPL-2.0-only
/*
 * A driver that does not know halffit, for hfsim to size. A write to "run" has
 * it allocate with kmalloc(), from a kmem_cache and from a mempool, and free
 * again. At its peak it holds 113,200 bytes.
 */
#include <linux/mempool.h>
#include <linux/module.h>
#include <linux/slab.h>

#define EACH	20

static struct kmem_cache *cache;
static mempool_t *reserve;
static void *headers[EACH], *frames[EACH], *commands[EACH];

/* @round picks the order of the sizes, and not their sum. */
static noinline void legacy_open(unsigned int round)
{
	unsigned int n;

	for (n = 0; n < EACH; n++) {
		headers[n] = kmalloc_node(150 + (n + 7 * round) % EACH * 100, GFP_KERNEL, 0);
		frames[n] = kmem_cache_alloc(cache, GFP_KERNEL);
		commands[n] = mempool_alloc(reserve, GFP_KERNEL);
	}
}

static noinline void legacy_close(void)
{
	unsigned int n;

	for (n = 0; n < EACH; n++) {
		kfree(headers[n]);
		kmem_cache_free(cache, frames[n]);
		mempool_free(commands[n], reserve);
	}
}

static int legacy_run(const char *text, const struct kernel_param *unused)
{
	unsigned int round;

	for (round = 0; round < 3; round++) {
		legacy_open(round);
		legacy_close();
	}
	return 0;
}
module_param_call(run, legacy_run, NULL, NULL, 0200);

static int __init legacy_init(void)
{
	cache = kmem_cache_create("legacy_frame", 3000, 0, 0, NULL);
	reserve = mempool_create_kmalloc_pool(0, 1560);
	if (cache && reserve)
		return 0;
	mempool_destroy(reserve);
	kmem_cache_destroy(cache);
	return -ENOMEM;
}
module_init(legacy_init);

static void __exit legacy_exit(void)
{
	mempool_destroy(reserve);
	kmem_cache_destroy(cache);
}
module_exit(legacy_exit);

MODULE_DESCRIPTION("A driver that uses the slab, for tests of hfsim");
MODULE_LICENSE("GPL");
