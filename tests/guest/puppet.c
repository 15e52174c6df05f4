// SPDX-License-Identifier: GPL-2.0-only
/*
 * A driver that does what a script tells it, bugs included. Each write to its
 * parameter "do" is one command, and fails if the command does.
 */
#include <linux/module.h>
#include <linux/slab.h>

#include <halffit.h>

static struct hf_pool *pools[8], *pool;
static unsigned int nr_pools;
static u8 *blocks[16384];

static int puppet_create(const char *args)
{
	struct hf_pool_params params = { };
	struct hf_workload *load = &params.workload;
	struct hf_pool *new;
	char name[64];

	if (nr_pools == ARRAY_SIZE(pools) ||
	    sscanf(args, "%63s %zu %u %zu %zu %zu", name, &params.size, &params.flags,
		   &load->live_bytes, &load->min_size, &load->max_size) < 2)
		return -EINVAL;
	params.name = name;
	new = hf_pool_create(&params);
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

static int puppet_on_block(const char *verb, u8 **block, long n)
{
	unsigned int level;

	if (!strcmp(verb, "a"))
		*block = puppet_first_site(n);
	else if (!strcmp(verb, "zalloc"))
		*block = puppet_second_site(n);
	else if (!strcmp(verb, "r"))
		*block = hf_pool_realloc(pool, *block, n);
	else if (!strcmp(verb, "f"))
		hf_pool_free(pool, *block + n);
	else if (!strcmp(verb, "poke"))
		WRITE_ONCE((*block)[n], 0x41);
	else if (!strcmp(verb, "own-kmalloc"))
		*(void **)*block = kmalloc(n, GFP_KERNEL);
	else if (!strcmp(verb, "is-huge"))
		return lookup_address((unsigned long)*block, &level) &&
		       level == PG_LEVEL_2M ? 0 : -ENODATA;
	else
		return -EINVAL;
	return *block ? 0 : -ENOMEM;
}

static int puppet_do(const char *line, const struct kernel_param *unused)
{
	unsigned int id;
	char verb[16];
	long n = 0;

	if (str_has_prefix(line, "create "))
		return puppet_create(line + strlen("create "));
	if (sysfs_streq(line, "destroy"))
		return puppet_destroy();
	if (sscanf(line, "%15s %u %ld", verb, &id, &n) < 2 || id >= ARRAY_SIZE(blocks))
		return -EINVAL;
	return puppet_on_block(verb, &blocks[id], n);
}
module_param_call(do, puppet_do, NULL, NULL, 0200);

static int __init puppet_init(void)
{
	pool = hf_pool_default();
	return 0;
}
module_init(puppet_init);

static void __exit puppet_exit(void)
{
}
module_exit(puppet_exit);

MODULE_DESCRIPTION("A scripted user of halffit, for tests");
MODULE_LICENSE("GPL");
