// SPDX-License-Identifier: GPL-2.0-only
/* Region sizes at which a workload cannot fail. Also compiles in user space. */
#include <linux/overflow.h>

#include "halffit_heap.h"
#include "halffit_size.h"

/* The largest request that a workload can make, or 0 if it is invalid. */
static size_t hf_largest(const struct hf_workload *load)
{
	size_t largest = min(load->max_size, load->live_bytes);

	if (!load->min_size || load->min_size > largest ||
	    load->live_bytes > HF_MAX_REGION)
		return 0;
	return largest;
}

static size_t hf_region(size_t bytes)
{
	if (bytes > HF_MAX_REGION)
		return 0;
	return max_t(size_t, ALIGN(bytes, HF_POOL_ALIGN), HF_MIN_REGION);
}

/* A heap of blocks of one size has no hole that is too small for another. */
static size_t hf_slots(size_t live_bytes, size_t min_size, size_t slot)
{
	return size_add(size_mul(live_bytes / min_size, slot), HF_EDGE_BYTES);
}

size_t hf_size_plain(const struct hf_workload *load, size_t extra)
{
	size_t largest = hf_largest(load), size = load->min_size, worst = 0;
	size_t overhead = extra + HF_TAG_BYTES + HF_POOL_ALIGN - 1;

	if (!largest)
		return 0;
	if (hf_block_bytes(size + extra) == hf_block_bytes(largest + extra))
		return hf_region(hf_slots(load->live_bytes, size,
					  hf_block_bytes(size + extra)));

	/* The most that a heap can hold when the least request of a class fails. */
	while (size <= largest) {
		size_t sure_fit = 2UL << __fls(hf_block_bytes(size + extra) - 1);
		size_t hole = sure_fit - HF_POOL_ALIGN;
		size_t live = load->live_bytes - size;
		size_t pinned = size_mul(live / load->min_size, overhead + hole);

		worst = max(worst, size_add(pinned, size_add(live, hole)));
		size = sure_fit - HF_TAG_BYTES - extra + 1;
	}
	return hf_region(size_add(worst, HF_POOL_ALIGN + HF_EDGE_BYTES));
}

/* Cut bands whose largest request is about @quarters / 4 times their least. */
static size_t hf_cut(const struct hf_workload *load, size_t extra,
		     unsigned int quarters, struct hf_band *bands,
		     unsigned int *nr_bands)
{
	size_t largest = hf_largest(load), size = load->min_size, total = 0;
	struct hf_band band;

	for (*nr_bands = 0; size <= largest; size = band.max_size + 1) {
		size_t top = min_t(u64, (u64)size * quarters / 4, largest);
		size_t slot = hf_block_bytes(top + extra);

		band.min_size = size;
		band.max_size = min(slot - HF_TAG_BYTES - extra, largest);
		band.region = hf_slots(load->live_bytes, size, slot);
		total = size_add(total, band.region);
		if (bands)
			bands[*nr_bands] = band;
		++*nr_bands;
	}
	return total;
}

/* @bands has room for HF_MAX_BANDS, or is NULL. */
size_t hf_size_bands(const struct hf_workload *load, size_t extra,
		     struct hf_band *bands, unsigned int *nr_bands)
{
	unsigned int quarters, best = 8;

	if (!hf_largest(load))
		return 0;

	/* Doubling meets the documented bound; a ratio near e often beats it. */
	for (quarters = 9; quarters <= 16; quarters++)
		if (hf_cut(load, extra, quarters, NULL, nr_bands) <
		    hf_cut(load, extra, best, NULL, nr_bands))
			best = quarters;
	return hf_region(hf_cut(load, extra, best, bands, nr_bands));
}
