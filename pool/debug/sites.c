// SPDX-License-Identifier: GPL-2.0-only
/*
 * Who has allocated a debug pool's blocks, and who has freed them lately. A block has
 * only its site's number, so when a module goes, its sites keep their names and no
 * region is touched. Site 0 stands for all that found the table full.
 */
#include <linux/hash.h>

#include "../log/log.h"
#include "debug.h"

#define HF_RECENT_BITS	9
#define HF_RECENT_FREES	BIT(HF_RECENT_BITS)

#define HF_NO_SITE	0UL
#define HF_CODE_GONE	ULONG_MAX

struct hf_site {
	unsigned long ip;	/* or HF_NO_SITE, or HF_CODE_GONE */
	atomic_long_t blocks;
	char *name;		/* once the code has gone */
};

/* It has no lock. One that is read while it is written fails the check, and is not believed. */
struct hf_recent_free {
	unsigned long caller;
	const void *payload;
	size_t usable;
	unsigned long check;	/* the XOR of the other three */
};

struct hf_sites {
	struct hf_site allocs[HF_MAX_SITES];
	atomic_t nr_frees;
	struct hf_recent_free frees[HF_RECENT_FREES];	/* a ring */
	u16 by_payload[HF_RECENT_FREES];	/* for each hash, the newest entry of that ring */
};

int hf_debug_create(struct hf_pool *pool)
{
	hf_faults_init(pool);
	pool->sites = kvzalloc(sizeof(*pool->sites), GFP_KERNEL);
	return pool->sites ? 0 : -ENOMEM;
}

/* For any pool. */
void hf_debug_destroy(struct hf_pool *pool)
{
	struct hf_sites *sites = pool->sites;
	unsigned int n;

	if (!sites)
		return;
	for (n = 0; n < HF_MAX_SITES; n++)
		kfree(sites->allocs[n].name);
	kvfree(sites);
}

/* Whether @site is @ip's, or was free and is now. */
static bool hf_take_site(struct hf_site *site, unsigned long ip)
{
	unsigned long owner = READ_ONCE(site->ip);

	if (owner == HF_NO_SITE)
		owner = cmpxchg(&site->ip, HF_NO_SITE, ip);
	return owner == HF_NO_SITE || owner == ip;
}

struct hf_track hf_new_track(struct hf_pool *pool, size_t size, unsigned long caller)
{
	unsigned int turn, first = hash_long(caller, 16);

	for (turn = 0; turn < HF_MAX_SITES - 1; turn++) {
		unsigned int n = 1 + (first + turn) % (HF_MAX_SITES - 1);

		if (hf_take_site(&pool->sites->allocs[n], caller))
			return (struct hf_track){ .site = n, .size = size };
	}
	return (struct hf_track){ .size = size };
}

void hf_count_at_site(struct hf_pool *pool, unsigned int site, int blocks)
{
	atomic_long_add(blocks, &pool->sites->allocs[site].blocks);
}

void hf_remember_free(struct hf_pool *pool, const void *payload, size_t usable,
		      unsigned long caller)
{
	struct hf_recent_free *entry;
	unsigned int n;

	if (!hf_is_debug(pool))
		return;
	n = (unsigned int)atomic_inc_return(&pool->sites->nr_frees) % HF_RECENT_FREES;
	WRITE_ONCE(pool->sites->by_payload[hash_ptr(payload, HF_RECENT_BITS)], n);
	entry = &pool->sites->frees[n];
	WRITE_ONCE(entry->caller, caller);
	WRITE_ONCE(entry->payload, payload);
	WRITE_ONCE(entry->usable, usable);
	WRITE_ONCE(entry->check, caller ^ (unsigned long)payload ^ usable);
}

/* A copy of entry @n of the ring. Its .caller is 0 if the entry was being written. */
static struct hf_recent_free hf_read_free(struct hf_sites *sites, unsigned int n)
{
	struct hf_recent_free *entry = &sites->frees[n % HF_RECENT_FREES];
	struct hf_recent_free copy = {
		.caller = READ_ONCE(entry->caller),
		.payload = READ_ONCE(entry->payload),
		.usable = READ_ONCE(entry->usable),
	};

	if (READ_ONCE(entry->check) != (copy.caller ^ (unsigned long)copy.payload ^ copy.usable))
		copy.caller = 0;
	return copy;
}

/* Who last freed a block at @payload, or 0 if that is not known. Constant time. */
unsigned long hf_freed_by(struct hf_pool *pool, const void *payload)
{
	unsigned int hash = hash_ptr(payload, HF_RECENT_BITS);
	struct hf_recent_free entry;

	if (!hf_is_debug(pool))
		return 0;
	entry = hf_read_free(pool->sites, READ_ONCE(pool->sites->by_payload[hash]));
	return entry.payload == payload ? entry.caller : 0;
}

/* Who last freed a block that held @addr, or 0. Sets *@payload to that block. Searches the ring. */
unsigned long hf_freed_around(struct hf_pool *pool, const void *addr, const void **payload)
{
	unsigned int age, newest = atomic_read(&pool->sites->nr_frees);
	struct hf_recent_free entry;

	for (age = 0; age < HF_RECENT_FREES; age++) {
		entry = hf_read_free(pool->sites, newest - age);
		if ((unsigned long)addr - (unsigned long)entry.payload < entry.usable) {
			*payload = entry.payload;
			return entry.caller;
		}
	}
	return 0;
}

/* The caller has the log's lock. */
const char *hf_site_name(struct hf_pool *pool, unsigned int n, char name[HF_SITE_NAME_MAX])
{
	struct hf_site *site = &pool->sites->allocs[n];

	if (!n)
		strscpy(name, "(others)", HF_SITE_NAME_MAX);
	else if (site->name)
		strscpy(name, site->name, HF_SITE_NAME_MAX);
	else
		snprintf(name, HF_SITE_NAME_MAX, "%pS", (void *)READ_ONCE(site->ip));
	return name;
}

static bool hf_code_is_going(unsigned long ip, struct module *module, bool only_init)
{
	return only_init ? within_module_init(ip, module) : within_module(ip, module);
}

/* A site whose code has gone keeps its name while it has blocks, and is then free again. */
static void hf_retire_site(struct hf_site *site)
{
	if (atomic_long_read(&site->blocks) > 0) {
		WRITE_ONCE(site->ip, HF_CODE_GONE);
		return;
	}
	kfree(site->name);
	site->name = NULL;
	WRITE_ONCE(site->ip, HF_NO_SITE);
}

/* Before a module's code goes. */
void hf_sites_forget_code(struct hf_pool *pool, struct module *module, bool only_init)
{
	struct hf_sites *sites = pool->sites;
	unsigned int n;

	if (!sites)
		return;
	mutex_lock(&pool->log->lock);
	for (n = 1; n < HF_MAX_SITES; n++) {
		struct hf_site *site = &sites->allocs[n];
		unsigned long ip = READ_ONCE(site->ip);

		/* The pool's work needs this lock, and a disk may need that work. */
		if (hf_code_is_going(ip, module, only_init))
			site->name = kasprintf(GFP_NOIO, "%pS", (void *)ip);
		if (site->name)
			hf_retire_site(site);
	}
	for (n = 0; n < ARRAY_SIZE(sites->frees); n++)
		if (hf_code_is_going(READ_ONCE(sites->frees[n].caller), module, only_init))
			WRITE_ONCE(sites->frees[n].caller, 0);
	mutex_unlock(&pool->log->lock);
}
