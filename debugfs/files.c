// SPDX-License-Identifier: GPL-2.0-only
/*
 * A directory for each pool. debugfs waits for readers when a file is removed and
 * fails later reads, so a pool can be destroyed while its files are open.
 */
#include "../pool/growth/growth.h"
#include "../pool/log/log.h"
#include "../pool/regions/regions.h"
#include "files.h"

static struct dentry *hf_debugfs_root;

/* Damage makes a walk's result shorter, not unreadable. */
static int hf_mention_damage(struct seq_file *file, int err)
{
	if (err != -EUCLEAN)
		return err;
	seq_puts(file, "incomplete: the pool is damaged\n");
	return 0;
}

static int hf_stats_show(struct seq_file *file, void *unused)
{
	struct hf_pool *pool = file->private;
	struct hf_pool_stats stats;

	/* Whoever reads a count here finds its lines in the log. */
	hf_log_print(pool);
	hf_pool_get_stats(pool, &stats);
	seq_printf(file, "capacity %zu\nused %zu\nfree %zu\npeak_used %zu\n",
		   stats.capacity, stats.used, stats.free, stats.peak_used);
	seq_printf(file, "max_alloc %zu\npeak_request %zu\n",
		   stats.max_alloc, stats.peak_request);
	seq_printf(file, "live_blocks %llu\nallocs %llu\nfrees %llu\n",
		   stats.live_blocks, stats.allocs, stats.frees);
	seq_printf(file, "failures %llu\nbad_frees %llu\ncorruptions %llu\n",
		   stats.failures, stats.bad_frees, stats.corruptions);
	seq_printf(file, "dropped_reports %llu\nregions %u\nregion_bytes %zu\n",
		   (u64)atomic64_read(&pool->log->dropped), stats.regions, stats.region_bytes);
	seq_printf(file, "idle_bytes %zu\nmax_bytes %zu\npeak_wait_us %llu\n",
		   hf_idle_bytes(pool), stats.max_bytes, stats.peak_wait_us);
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(hf_stats);

struct hf_bin {
	size_t blocks, bytes;
};

static void hf_count_bin(const struct hf_walk_entry *entry, void *data)
{
	struct hf_bin *bin = (struct hf_bin *)data + hf_list(entry->block.bytes / HF_UNIT);

	if (entry->block.state == HF_FREE) {
		bin->blocks++;
		bin->bytes += entry->block.bytes;
	}
}

/* One slot can be a whole region, but no block of a heap is. */
static size_t hf_block_limit(struct hf_pool *pool)
{
	struct hf_region *region;
	size_t bytes = 0;

	rcu_read_lock();
	list_for_each_entry_rcu(region, &pool->regions.list, list)
		bytes = max(bytes, region->bytes);
	rcu_read_unlock();
	return pool->nr_classes ? bytes : bytes - 1;
}

static int hf_bins_show(struct seq_file *file, void *unused)
{
	struct hf_bin bins[HF_NR_LISTS] = { };
	struct hf_pool *pool = file->private;
	int err = hf_pool_walk(pool, hf_count_bin, bins);
	size_t size, largest = hf_block_limit(pool);

	seq_printf(file, "%12s %12s %12s\n", "from", "blocks", "bytes");
	for (size = HF_POOL_ALIGN; size <= largest && size < HF_MAX_REGION; size *= 2) {
		struct hf_bin *bin = &bins[hf_list(size / HF_UNIT)];

		seq_printf(file, "%12zu %12zu %12zu\n", size, bin->blocks, bin->bytes);
	}
	return hf_mention_damage(file, err);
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
	struct hf_leak *leaks, *leak;
	int err;

	if (!hf_is_debug(file->private)) {
		seq_puts(file, "call sites need HF_POOL_DEBUG, or debug=1 for the default pool\n");
		return 0;
	}
	err = hf_leaks(file->private, &leaks);
	seq_printf(file, "%12s %12s %s\n", "blocks", "bytes", "call_site");
	for (leak = leaks; leak && leak->blocks; leak++)
		seq_printf(file, "%12zu %12zu %s\n", leak->blocks, leak->bytes, leak->name);
	kvfree(leaks);
	return hf_mention_damage(file, err);
}
DEFINE_SHOW_ATTRIBUTE(hf_leaks);

static int hf_map_show(struct seq_file *file, void *unused)
{
	return hf_mention_damage(file, hf_map_draw(file, file->private));
}
DEFINE_SHOW_ATTRIBUTE(hf_map);

static int hf_classes_show(struct seq_file *file, void *unused)
{
	struct hf_class_stats stats;
	unsigned int n;

	seq_printf(file, "%12s %12s %12s %12s %12s\n", "size", "count", "live", "peak", "full");
	for (n = 0; !hf_pool_get_class_stats(file->private, n, &stats); n++)
		seq_printf(file, "%12zu %12zu %12zu %12zu %12llu\n", stats.size, stats.count,
			   stats.live, stats.peak, stats.full);
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(hf_classes);

static ssize_t hf_reset_peaks_write(struct file *file, const char __user *buf, size_t count,
				    loff_t *pos)
{
	hf_pool_reset_peaks(file->private_data);
	return count;
}

static const struct file_operations hf_reset_peaks_fops = {
	.owner = THIS_MODULE,
	.open = simple_open,
	.write = hf_reset_peaks_write,
	.llseek = noop_llseek,
};

static void hf_debugfs_add(struct hf_pool *pool)
{
	pool->dir = debugfs_create_dir(pool->name, hf_debugfs_root);
	debugfs_create_file("stats", 0400, pool->dir, pool, &hf_stats_fops);
	debugfs_create_file("bins", 0400, pool->dir, pool, &hf_bins_fops);
	debugfs_create_file("check", 0400, pool->dir, pool, &hf_check_fops);
	debugfs_create_file("map", 0400, pool->dir, pool, &hf_map_fops);
	debugfs_create_file("leaks", 0400, pool->dir, pool, &hf_leaks_fops);
	debugfs_create_file("classes", 0400, pool->dir, pool, &hf_classes_fops);
	debugfs_create_file("reset_peaks", 0200, pool->dir, pool, &hf_reset_peaks_fops);
	hf_faults_add_files(pool);
}

static void hf_debugfs_remove(struct hf_pool *pool)
{
	debugfs_remove(pool->dir);
}

const struct hf_view hf_debugfs_view = { .add = hf_debugfs_add, .remove = hf_debugfs_remove };

void hf_debugfs_init(void)
{
	hf_debugfs_root = debugfs_create_dir("halffit", NULL);
}

void hf_debugfs_exit(void)
{
	debugfs_remove(hf_debugfs_root);
}
