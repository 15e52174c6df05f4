#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# A pool takes what was asked for, and reclaims for it as vmalloc() would.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

free_kib() {
	cat /proc/sys/vm/stat_refresh
	awk '$1 == "nr_free_pages" || $1 == "count:" { n += $2 } END { print 4 * n }' /proc/zoneinfo
}

insmod /halffit.ko pool_size=256
insmod /puppet.ko
for kib in 2049 6145; do
	before=$(free_kib)
	puppet create p $((1024 * kib))
	taken=$((before - $(free_kib)))
	[ $taken -lt $((kib + 1000)) ] || fail "a pool of ${kib}K took ${taken}K"
	puppet destroy
done

# Each time, all free memory is clean cache again.
for size in 67108864 67108865 67108864 67108865; do
	/hoard >/tmp/hoarded &
	until [ -s /tmp/hoarded ]; do sleep 0.1; done
	[ "$(kib MemFree)" -lt 65536 ] || fail "memory is free"
	puppet create p $size
	puppet destroy
	refused 'Cannot allocate memory' puppet create p 480000000
	logged 'p: cannot reserve 480000000 bytes'
	kill $!
	wait
	rm /tmp/hoarded
done
rmmod puppet
unload
