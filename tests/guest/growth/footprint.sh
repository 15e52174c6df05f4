#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# A pool takes little more from the kernel than its blocks and its reserve need.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

MIB=1048576

# The caller preempts halffit_grow in the middle of a step, and adds a region of its own.
atomic_growth_stays_within_the_limit() {
	puppet max-bytes $((64 * MIB))
	puppet create p 262144 shrink
	before=$(kib MemAvailable)
	insmod /hf_lowest_free.ko
	/fifo "stream-atomic $((56 * MIB / 1500)) 1500"
	fall=$(((before - $(cat /sys/module/hf_lowest_free/parameters/available_kib)) / 1024))
	rmmod hf_lowest_free
	echo "MemAvailable fell by $fall MiB for 56 MiB of blocks"
	between 50 $fall 80 'the fall of MemAvailable, in MiB,'
	puppet free-all
	puppet destroy
}

one_failure_does_not_bring_all_of_max_regions() {
	puppet class 32 3 0
	puppet regions 24
	puppet create p 0 guaranteed
	refused 'Cannot allocate memory' puppet burst-irqs-off 4 32
	sleep 1
	between 2 "$(figure p regions)" 3 'the number of regions'
	puppet free-all
	puppet destroy
}

# Without an IOMMU or CMA, one region of DMA memory has at most 4 MiB.
dma_heap_starts_in_pieces_with_a_limit_in_mib_of() {
	puppet plug 0 -1
	puppet max-bytes $(($1 * MIB))
	puppet create p $((20 * MIB)) dma,shrink
	sleep 1
	between $((20 * MIB)) "$(figure p region_bytes)" $((24 * MIB)) region_bytes
	puppet unplug
}

limit_percpu_pages
run_cases atomic_growth_stays_within_the_limit one_failure_does_not_bring_all_of_max_regions \
	'dma_heap_starts_in_pieces_with_a_limit_in_mib_of 20' \
	'dma_heap_starts_in_pieces_with_a_limit_in_mib_of 64'
