// SPDX-License-Identifier: GPL-2.0-only
/* The pool that hfsim printed. Each write to "do" is a line of a trace. */
#include <linux/module.h>

#include <halffit.h>

#include "classes.h"

static struct hf_pool *pool;
static void *blocks[1024];

static int declared_do(const char *line, const struct kernel_param *unused)
{
	unsigned int id;
	size_t size = 0;
	char verb;

	if (sscanf(line, "%c %u %zu", &verb, &id, &size) < 2 || id >= ARRAY_SIZE(blocks))
		return -EINVAL;
	blocks[id] = hf_pool_realloc(pool, blocks[id], size);
	return blocks[id] || !size ? 0 : -ENOMEM;
}
module_param_call(do, declared_do, NULL, NULL, 0200);

static int __init declared_init(void)
{
	struct hf_pool_params params = pool_params;

	/* The first region has to serve. */
	params.max_regions = 1;
	pool = hf_pool_create(&params);
	return PTR_ERR_OR_ZERO(pool);
}
module_init(declared_init);

MODULE_DESCRIPTION("A pool that hfsim declared, for tests");
MODULE_LICENSE("GPL");
