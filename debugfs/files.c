// SPDX-License-Identifier: GPL-2.0-only
/*
 * A folder for each pool. debugfs waits for readers when a file is removed and
 * fails later reads, so a pool can be destroyed while its files are open.
 */
#include <linux/debugfs.h>
#include <linux/log2.h>
#include <linux/module.h>
#include <linux/seq_file.h>
#include <linux/slab.h>

#include "../halffit_pool.h"
#include "debugfs.h"

static struct dentry *hf_root;
static DEFINE_MUTEX(hf_names_lock);

void hf_note_damage(struct seq_file *file, int err)
{
	if (err)
		seq_puts(file, "incomplete: the pool is damaged\n");
}

static int hf_stats_show(struct seq_file *file, void *unused)
{
	struct hf_pool_stats stats;

	hf_pool_get_stats(file->private, &stats);
	seq_printf(file, "capacity %zu\nused %zu\nfree %zu\npeak_used %zu\n",
		   stats.capacity, stats.used, stats.free, stats.peak_used);
	seq_printf(file, "max_alloc %zu\npeak_request %zu\n",
		   stats.max_alloc, stats.peak_request);
	seq_printf(file, "live_blocks %llu\nallocs %llu\nfrees %llu\n",
		   stats.live_blocks, stats.allocs, stats.frees);
	seq_printf(file, "failures %llu\nbad_frees %llu\ncorruptions %llu\n",
		   stats.failures, stats.bad_frees, stats.corruptions);
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(hf_stats);

struct hf_bin {
	size_t blocks;
	size_t bytes;
};

static void hf_count_bin(const struct hf_extent *extent, void *data)
{
	struct hf_bin *bin = (struct hf_bin *)data + hf_list(extent->bytes / HF_UNIT);

	if (extent->state == HF_FREE) {
		bin->blocks++;
		bin->bytes += extent->bytes;
	}
}

static int hf_bins_show(struct seq_file *file, void *unused)
{
	struct hf_bin bins[HF_NR_LISTS] = { };
	struct hf_pool *pool = file->private;
	int err = hf_pool_walk(pool, hf_count_bin, bins);
	size_t size;

	seq_printf(file, "%12s %12s %12s\n", "from", "blocks", "bytes");
	for (size = HF_POOL_ALIGN; size < pool->size; size *= 2) {
		struct hf_bin *bin = &bins[hf_list(size / HF_UNIT)];

		seq_printf(file, "%12zu %12zu %12zu\n", size, bin->blocks, bin->bytes);
	}
	hf_note_damage(file, err);
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(hf_bins);

static int hf_check_show(struct seq_file *file, void *unused)
{
	seq_puts(file, hf_pool_check(file->private) ? "damaged: see the kernel log\n" : "ok\n");
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(hf_check);

static int hf_leaks_show(struct seq_file *file, void *unused)
{
	struct hf_sites *sites;
	unsigned int i;

	if (!hf_debugging(file->private)) {
		seq_puts(file, "call sites need HF_POOL_DEBUG, or debug=1 for the default pool\n");
		return 0;
	}
	sites = hf_pool_sites(file->private);
	if (!sites)
		return -ENOMEM;

	seq_printf(file, "%12s %12s %s\n", "blocks", "bytes", "call_site");
	for (i = 0; i < sites->nr; i++) {
		struct hf_site *site = &sites->site[i];

		seq_printf(file, "%12zu %12zu ", site->blocks, site->bytes);
		if (site->caller)
			seq_printf(file, "%pS\n", (void *)site->caller);
		else
			seq_puts(file, "(others)\n");
	}
	hf_note_damage(file, sites->err);
	kfree(sites);
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(hf_leaks);

DEFINE_SHOW_ATTRIBUTE(hf_map);

/* Pools may share a name: the later folders are "name.1", "name.2" and so on. */
static struct dentry *hf_create_folder(const char *name)
{
	char unique[HF_NAME_MAX + sizeof(".4294967295")];
	struct dentry *dir;
	unsigned int n = 0;

	strscpy(unique, name, sizeof(unique));
	mutex_lock(&hf_names_lock);
	while ((dir = debugfs_lookup(unique, hf_root))) {
		dput(dir);
		snprintf(unique, sizeof(unique), "%s.%u", name, ++n);
	}
	dir = debugfs_create_dir(unique, hf_root);
	mutex_unlock(&hf_names_lock);
	return dir;
}

void hf_debugfs_add(struct hf_pool *pool)
{
	pool->dir = hf_create_folder(pool->name);
	debugfs_create_file("stats", 0400, pool->dir, pool, &hf_stats_fops);
	debugfs_create_file("bins", 0400, pool->dir, pool, &hf_bins_fops);
	debugfs_create_file("check", 0400, pool->dir, pool, &hf_check_fops);
	debugfs_create_file("map", 0400, pool->dir, pool, &hf_map_fops);
	debugfs_create_file("leaks", 0400, pool->dir, pool, &hf_leaks_fops);
#ifdef CONFIG_FAULT_INJECTION
	if (hf_debugging(pool))
		fault_create_debugfs_attr("fail_alloc", pool->dir, &pool->fail_alloc);
#endif
}

void hf_debugfs_remove(struct hf_pool *pool)
{
	debugfs_remove(pool->dir);
	pool->dir = NULL;
}

void hf_debugfs_init(void)
{
	hf_root = debugfs_create_dir("halffit", NULL);
}

void hf_debugfs_exit(void)
{
	debugfs_remove(hf_root);
}
