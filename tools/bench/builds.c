// SPDX-License-Identifier: GPL-2.0-only
/* Finding the calls of each build of halffit. See builds.h. */
#include "builds.h"

#include <linux/module.h>

#define NAME_BYTES	48

const struct build linked_build = {
	.create = hf_pool_create,
	.destroy = hf_pool_destroy,
	.grow = hf_pool_grow,
	.get_stats = hf_pool_get_stats,
	.alloc = hf_pool_alloc,
	.free = hf_pool_free,
	.dmapool_create = __hf_pool_dmapool_create,
	.dmapool_destroy = __hf_pool_dmapool_destroy,
	.dmapool_alloc = __hf_pool_dmapool_alloc,
};

static const char *name_in(unsigned int copy, const char *call, char *name)
{
	snprintf(name, NAME_BYTES, "copy%u_%s", copy, call);
	return name;
}

/* The caller has a reference to the copy. */
static void *find(unsigned int copy, const char *call)
{
	char name[NAME_BYTES];
	void *address = __symbol_get(name_in(copy, call, name));

	if (address)
		__symbol_put(name);
	return address;
}

/* Returns false if that copy is not loaded. Otherwise it stays loaded until build_put(). */
bool build_get(unsigned int copy, struct build *build)
{
	char name[NAME_BYTES];

	build->create = __symbol_get(name_in(copy, "hf_pool_create", name));
	if (!build->create)
		return false;
	build->destroy = find(copy, "hf_pool_destroy");
	build->grow = find(copy, "hf_pool_grow");
	build->get_stats = find(copy, "hf_pool_get_stats");
	build->alloc = find(copy, "hf_pool_alloc");
	build->free = find(copy, "hf_pool_free");
	build->dmapool_create = find(copy, "__hf_pool_dmapool_create");
	build->dmapool_destroy = find(copy, "__hf_pool_dmapool_destroy");
	build->dmapool_alloc = find(copy, "__hf_pool_dmapool_alloc");
	return true;
}

void build_put(unsigned int copy)
{
	char name[NAME_BYTES];

	__symbol_put(name_in(copy, "hf_pool_create", name));
}
