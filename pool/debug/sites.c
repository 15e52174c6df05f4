// SPDX-License-Identifier: GPL-2.0-only
/*
 * Who has allocated a debug pool's blocks, and who has freed them lately. A block has
 * only its site's number, so when a module goes, its sites keep their names and no
 * region is touched. Site 0 stands for all that found the table full.
 */
#include <linux/hash.h>

#include "debug.h"

#define HF_FREES_BITS	9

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
	unsigned long check;	/* the caller XOR the block */
};

struct hf_sites {
	struct hf_site allocs[HF_MAX_SITES];
	struct hf_recent_free frees[1 << HF_FREES_BITS];
};

struct hf_sites *hf_sites_create(void)
{
	return kvzalloc(sizeof(struct hf_sites), GFP_KERNEL);
}

void hf_sites_destroy(struct hf_sites *sites)
{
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

static struct hf_recent_free *hf_recent_free(struct hf_pool *pool, const void *payload)
{
	return &pool->sites->frees[hash_ptr(payload, HF_FREES_BITS)];
}

void hf_note_free(struct hf_pool *pool, const void *payload, unsigned long caller)
{
	struct hf_recent_free *entry;

	if (!hf_is_debug(pool))
		return;
	entry = hf_recent_free(pool, payload);
	WRITE_ONCE(entry->caller, caller);
	WRITE_ONCE(entry->check, caller ^ (unsigned long)payload);
}

/* Who last freed a block at @payload, or 0 if that is not known. */
unsigned long hf_freed_by(struct hf_pool *pool, const void *payload)
{
	struct hf_recent_free *entry;
	unsigned long caller;

	if (!hf_is_debug(pool))
		return 0;
	entry = hf_recent_free(pool, payload);
	caller = READ_ONCE(entry->caller);
	return READ_ONCE(entry->check) == (caller ^ (unsigned long)payload) ? caller : 0;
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
	mutex_lock(&pool->log.lock);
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
	mutex_unlock(&pool->log.lock);
}
