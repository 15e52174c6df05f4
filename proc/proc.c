// SPDX-License-Identifier: GPL-2.0-only
/*
 * /proc/halffit has a line for each pool. The whole text is made at the first read, so no pool is
 * missed or shown twice. If the buffer is too small, seq_file doubles it and starts again.
 */
#include <linux/proc_fs.h>
#include <linux/seq_file.h>

#include "../pool/internal.h"
#include "proc.h"

static void hf_proc_show_pool(struct hf_pool *pool, void *file)
{
	struct hf_pool_stats stats;

	if (seq_has_overflowed(file))
		return;
	hf_pool_get_stats(pool, &stats);
	seq_printf(file, "%zu %zu %zu %zu %zu %llu %llu %llu %llu %s\n", stats.used,
		   stats.peak_used, stats.capacity, stats.region_bytes, stats.max_bytes,
		   stats.failures, stats.bad_frees, stats.corruptions, stats.peak_wait_us,
		   pool->name);
}

static int hf_proc_show(struct seq_file *file, void *unused)
{
	seq_puts(file, "used peak_used capacity region_bytes max_bytes failures bad_frees corruptions peak_wait_us name\n");
	hf_visit_pools(hf_proc_show_pool, file);
	return 0;
}

int hf_proc_init(void)
{
	return proc_create_single("halffit", 0400, NULL, hf_proc_show) ? 0 : -ENOMEM;
}

void hf_proc_exit(void)
{
	remove_proc_entry("halffit", NULL);
}
