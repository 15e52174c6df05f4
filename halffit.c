// SPDX-License-Identifier: GPL-2.0-only
/*
 * Memory pools for callers that cannot use kmalloc(), or cannot wait for it.
 *
 * This file is the module: its parameters and the default pool. pool/pool.h
 * says what a pool is made of.
 */
#define pr_fmt(fmt) "halffit: " fmt

#include <linux/ctype.h>

#include "debugfs/files.h"
#include "pool/growth/growth.h"
#include "proc/proc.h"

#define HF_DEFAULT_SIZE	SZ_8M
#define HF_MAX_DIGITS	32

/* By how many bits a unit such as "M", "MB" or "MiB" shifts a number, or -1 for other text. */
static int hf_unit_shift(const char *unit)
{
	static const char prefixes[] = "kmgtpe";
	const char *prefix = *unit ? strchr(prefixes, tolower(*unit)) : NULL;

	if (prefix)
		unit += tolower(unit[1]) == 'i' ? 2 : 1;
	if (*unit && strcasecmp(unit, "b"))
		return -1;
	return prefix ? 10 * (prefix - prefixes + 1) : 0;
}

/*
 * Read a size such as "4M", "4MiB" or "0x400000". One that is too large reads as U64_MAX, where
 * memparse() would wrap.
 */
static int hf_parse_size(const char *name, const char *text, u64 *bytes)
{
	size_t length = strspn(text, "0123456789");
	char digits[HF_MAX_DIGITS + 1];
	int shift, err = -ERANGE;
	u64 number;

	if (!strncasecmp(text, "0x", 2))
		length = 2 + strspn(text + 2, "0123456789abcdefABCDEF");
	shift = hf_unit_shift(text + length);
	if (length <= HF_MAX_DIGITS) {
		strscpy(digits, text, length + 1);
		err = kstrtoull(digits, 0, &number);
	}
	if (shift < 0 || err == -EINVAL) {
		pr_err("%s must be a whole number, with K, M or G after it if you like\n", name);
		return -EINVAL;
	}
	if (err || check_shl_overflow(number, shift, bytes))
		*bytes = U64_MAX;
	return 0;
}

static int hf_set_pool_size(const char *text, const struct kernel_param *param)
{
	u64 bytes;

	if (hf_parse_size(param->name, text, &bytes))
		return -EINVAL;
	if (bytes < HF_MIN_REGION || bytes > HF_MAX_REGION) {
		pr_err("%s must be from %u bytes to %luG\n", param->name,
		       HF_MIN_REGION, HF_MAX_REGION >> 30);
		return -EINVAL;
	}
	*(unsigned long *)param->arg = bytes;
	return 0;
}

/* A limit that is too large to count is as good as none. */
static int hf_set_max_bytes(const char *text, const struct kernel_param *param)
{
	u64 bytes;

	if (hf_parse_size(param->name, text, &bytes))
		return -EINVAL;
	*(unsigned long *)param->arg = min_t(u64, bytes, ULONG_MAX);
	return 0;
}

static unsigned long pool_size = HF_DEFAULT_SIZE;
module_param_call(pool_size, hf_set_pool_size, param_get_ulong, &pool_size, 0444);
MODULE_PARM_DESC(pool_size, "What the default pool starts with, such as 512K or 4M (default: 8M)");

static unsigned long max_bytes;
module_param_call(max_bytes, hf_set_max_bytes, param_get_ulong, &max_bytes, 0444);
MODULE_PARM_DESC(max_bytes, "Let the default pool grow to this size, such as 64M (default: 0, it does not grow)");

static bool shrink;
module_param(shrink, bool, 0444);
MODULE_PARM_DESC(shrink, "With max_bytes, let the default pool release idle regions (default: off)");

static bool debug;
module_param(debug, bool, 0444);
MODULE_PARM_DESC(debug, "Give the default pool red zones, poison and call sites (default: off)");

static unsigned int max_regions = 1;
module_param(max_regions, uint, 0444);
MODULE_PARM_DESC(max_regions, "Or let it grow to this many times pool_size, up to 32 (default: 1)");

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

static struct hf_pool * __init hf_create_from_parameters(void)
{
	struct hf_pool_params params = {
		.name = "default",
		.size = pool_size,
		.flags = (debug ? HF_POOL_DEBUG : 0) | (shrink ? HF_POOL_SHRINK : 0),
		.max_regions = max_regions,
		.max_bytes = max_bytes,
	};

	return hf_create(&params, HF_MODULE, NULL);
}

static int __init hf_create_default(void)
{
	struct hf_pool *pool = hf_create_from_parameters();

	/* Built in, failing would not stop the drivers that need the pool. */
	if (IS_BUILTIN(CONFIG_HALFFIT) && IS_ERR(pool)) {
		pool_size = min_t(size_t, pool_size, HF_DEFAULT_SIZE);
		max_regions = 1;
		max_bytes = 0;
		shrink = false;
		debug &= HF_WITH_DEBUG;
		pr_err("using pool_size=%lu and no growth instead\n", pool_size);
		pool = hf_create_from_parameters();
	}
	if (IS_ERR(pool))
		return PTR_ERR(pool);
	hf_default = pool;
	return 0;
}

static int __init hf_init(void)
{
	int err;

	err = hf_index_cache_create();
	if (err)
		return err;
	err = hf_workqueue_create();
	if (err)
		goto destroy_cache;
	err = hf_growth_init();
	if (err)
		goto destroy_workqueue;
	err = hf_proc_init();
	if (err)
		goto exit_growth;
	hf_debugfs_init();
	err = hf_registry_init(&hf_debugfs_view);
	if (err)
		goto remove_files;

	err = hf_create_default();
	/* Built in, drivers can still create pools of their own. */
	if (!err || IS_BUILTIN(CONFIG_HALFFIT))
		return err;

	hf_registry_exit();
	rcu_barrier();
remove_files:
	hf_debugfs_exit();
	hf_proc_exit();
exit_growth:
	hf_growth_exit();
destroy_workqueue:
	hf_workqueue_destroy();
destroy_cache:
	hf_index_cache_destroy();
	return err;
}

/* After debugfs, which is a core_initcall(), and before any bus or driver. */
core_initcall_sync(hf_init);

static void __exit hf_exit(void)
{
	hf_proc_exit();
	/* With live blocks the region stays: something may still point into it. */
	hf_release_managed(hf_default);
	hf_registry_exit();
	rcu_barrier();	/* for old index nodes, and pools that were destroyed */
	hf_debugfs_exit();
	hf_growth_exit();
	hf_workqueue_destroy();
	hf_index_cache_destroy();
}
module_exit(hf_exit);

MODULE_DESCRIPTION("Half-Fit memory pools with constant-time allocation");
MODULE_VERSION("1.5.0");
MODULE_LICENSE("GPL");
