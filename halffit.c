// SPDX-License-Identifier: GPL-2.0-only
/*
 * Memory pools for callers that cannot use kmalloc(), or cannot wait for it.
 *
 * This file is the module: its parameters and the default pool. pool/pool.h
 * says what a pool is made of.
 */
#include <linux/ctype.h>

#include "debugfs/files.h"

#define HF_DEFAULT_SIZE	SZ_8M

/* memparse() wraps on overflow, so a number that is too long is refused for its length. */
static int hf_set_size(const char *text, const struct kernel_param *param)
{
	char *end;
	u64 bytes = memparse(text, &end);
	bool unit = end > text && !isxdigit(end[-1]);
	const char *rest = end + (unit && tolower(*end) == 'i');

	if (!isdigit(*text) || (*rest && strcasecmp(rest, "b"))) {
		pr_err("%s must be a whole number, with K, M or G after it if you like\n",
		       param->name);
		return -EINVAL;
	}
	if (end - text - strspn(text, "0xX") > (unit ? 9 : 12) || bytes < HF_MIN_REGION ||
	    bytes > HF_MAX_REGION) {
		pr_err("%s must be from %u bytes to %luG\n", param->name,
		       HF_MIN_REGION, HF_MAX_REGION >> 30);
		return -EINVAL;
	}
	*(unsigned long *)param->arg = bytes;
	return 0;
}

static unsigned long pool_size = HF_DEFAULT_SIZE;
module_param_call(pool_size, hf_set_size, param_get_ulong, &pool_size, 0444);
MODULE_PARM_DESC(pool_size, "Size of the default pool, such as 512K or 4M (default: 8M)");

static bool debug;
module_param(debug, bool, 0444);
MODULE_PARM_DESC(debug, "Give the default pool red zones, poison and call sites (default: off)");

static unsigned int max_regions = 1;
module_param(max_regions, uint, 0444);
MODULE_PARM_DESC(max_regions, "Let the default pool grow to this many times pool_size, up to 32 (default: 1)");

static struct hf_pool *hf_default;

/**
 * hf_pool_default() - the pool that all drivers may share
 *
 * Context: Any. Constant time.
 * Return: The pool that the module's parameters describe.
 */
struct hf_pool *hf_pool_default(void)
{
	return hf_default;
}
EXPORT_SYMBOL_GPL(hf_pool_default);

static int __init hf_create_default(void)
{
	struct hf_pool_params params = {
		.name = "default",
		.size = pool_size,
		.flags = debug ? HF_POOL_DEBUG : 0,
		.max_regions = max_regions,
	};
	struct hf_pool *pool = hf_pool_create(&params);

	/* Built in, failing would not stop the drivers that need the pool. */
	if (IS_BUILTIN(CONFIG_HALFFIT) && IS_ERR(pool)) {
		pool_size = min_t(size_t, pool_size, HF_DEFAULT_SIZE);
		max_regions = 1;
		pr_err("using pool_size=%lu and max_regions=1 instead\n", pool_size);
		params = (struct hf_pool_params){ params.name, pool_size, .flags = params.flags };
		pool = hf_pool_create(&params);
	}
	if (IS_ERR(pool))
		return PTR_ERR(pool);
	pool->managed = true;
	hf_default = pool;
	return 0;
}

static void hf_stop(void)
{
	hf_registry_exit();
	debugfs_remove(hf_debugfs_root);
	destroy_workqueue(hf_workqueue);
}

static int __init hf_init(void)
{
	int err;

	/* Unbound, so that a CPU which a real-time task keeps busy holds nothing up. */
	hf_workqueue = alloc_workqueue("halffit", WQ_UNBOUND | WQ_HIGHPRI, 0);
	if (!hf_workqueue)
		return -ENOMEM;
	hf_debugfs_root = debugfs_create_dir("halffit", NULL);
	err = hf_registry_init(hf_debugfs_add) ?: hf_create_default();
	/* Built in, drivers can still create pools of their own. */
	if (err && !IS_BUILTIN(CONFIG_HALFFIT))
		hf_stop();
	return err;
}

/* After debugfs, which is a core_initcall(), and before any bus or driver. */
core_initcall_sync(hf_init);

static void __exit hf_exit(void)
{
	/* With live blocks the region stays: something may still point into it. */
	hf_release_managed(hf_default);
	hf_stop();
}
module_exit(hf_exit);

MODULE_DESCRIPTION("Half-Fit memory pools with constant-time allocation");
MODULE_VERSION("1.2.0");
MODULE_LICENSE("GPL");
