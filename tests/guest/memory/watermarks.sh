#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# With a full page cache, a large refill takes free memory no lower than an ordinary task
# would: to the min watermark, less a batch for the CPU's own list of pages.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

MIB=1048576

has_grown_by_its_reserve() {
	[ "$(figure p region_bytes)" -ge $((3 * step * MIB)) ]
}

# Usage: refill STEP_MIB MIN_FREE_KBYTES
refill() {
	step=$1
	echo "$2" >/proc/sys/vm/min_free_kbytes
	puppet max-bytes $((1024 * MIB))
	puppet create p $((2 * step * MIB))
	rm -f /tmp/hoarded
	/hoard $((3 * step + 250)) >/tmp/hoarded &
	soon test -s /tmp/hoarded
	# The puppet holds the rest, until just before kswapd starts at 125% of the min watermark.
	puppet leave-free-kib $(($2 * 130 / 100 + 16384))

	insmod /hf_lowest_free.ko
	puppet burst 1 $((step * MIB + 4096))
	soon has_grown_by_its_reserve
	percent=$(cat /sys/module/hf_lowest_free/parameters/percent_of_min)
	rmmod hf_lowest_free
	kill $!
	wait
	puppet fragment 0
	puppet free-all
	puppet destroy
	echo "a refill of $step MiB took free memory to $percent% of the min watermark"
	# Above the high watermark, at 150%, memory would not have been short.
	between 95 "$percent" 150 'the lowest free memory, in percent of the min watermark,'
}

# A boost would move the watermarks meanwhile.
echo 0 >/proc/sys/vm/watermark_boost_factor
limit_percpu_pages
run_cases 'refill 48 22528' 'refill 128 250000'
