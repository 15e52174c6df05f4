// SPDX-License-Identifier: GPL-2.0-only
/*
 * A debug pool's table of call sites. A block has only its site's number, so when
 * a module goes, its sites keep their names and no region is touched. Site 0
 * stands for all that found the table full.
 */
#include <linux/hash.h>

#include "internal.h"

/* Find or add a site, in bounded time, and under any lock. */
unsigned int hf_site_get(struct hf_pool *pool, unsigned long ip)
{
	unsigned int i, first = hash_long(ip, 16);

	for (i = 0; i < HF_MAX_SITES - 1; i++) {
		unsigned int n = 1 + (first + i) % (HF_MAX_SITES - 1);
		unsigned long *entry = &pool->sites[n].ip;

		if ((READ_ONCE(*entry) ?: cmpxchg(entry, 0, ip) ?: ip) == ip)
			return n;
	}
	return 0;
}

/* The caller has the report lock. */
const char *hf_site_name(struct hf_pool *pool, unsigned int site, char name[HF_SITE_NAME_MAX])
{
	if (!site || pool->sites[site].name)
		strscpy(name, pool->sites[site].name ?: "(others)", HF_SITE_NAME_MAX);
	else
		snprintf(name, HF_SITE_NAME_MAX, "%pS", (void *)READ_ONCE(pool->sites[site].ip));
	return name;
}

/* Before a module's code goes. An entry whose code and blocks are gone is free again. */
void hf_sites_save_names(struct hf_pool *pool, struct module *module, bool only_init)
{
	unsigned int n;

	mutex_lock(&pool->report_lock);
	for (n = 1; pool->sites && n < HF_MAX_SITES; n++) {
		struct hf_site *site = &pool->sites[n];
		unsigned long ip = READ_ONCE(site->ip);

		if (only_init ? within_module_init(ip, module) : within_module(ip, module))
			site->name = kasprintf(GFP_KERNEL, "%pS", (void *)ip);
		if (!site->name)
			continue;
		if (atomic_long_read(&site->blocks) <= 0)
			kfree(xchg(&site->name, NULL));
		WRITE_ONCE(site->ip, site->name ? ULONG_MAX : 0);
	}
	mutex_unlock(&pool->report_lock);
}
