#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Linux's own drivers, built with include/halffit_dma_pool.h, under a light load and a heavy
# one. /modules has what to load, with their parameters, and /settings the variables below.
# shellcheck source=tests/guest/lib.sh
. /lib.sh
disks='' heavy='' stock='' most_kib='' fragmented='' leave_kib=''
# shellcheck source=/dev/null
. /settings

disks() {
	for disk in /dev/nvme?n1 /dev/sd?; do
		[ ! -b "$disk" ] || echo "$disk"
	done
}

all_disks_are_there() {
	[ "$(disks | wc -l)" = "$disks" ]
}

# The sum of a figure over the drivers' pools.
total() {
	grep -r "^$1 " $FILES/*/stats /dev/null | awk '!/default/ { sum += $NF } END { print sum + 0 }'
}

# Each line of a device's file ends in the size of a block, and the pool's allocations.
stock_memory() {
	find /sys/devices -name pools -exec cat {} + | awk '!/^poolinfo/ {
		pools++; kib += $NF * int(($(NF - 1) + 4095) / 4096) * 4
	} END { print pools " pools of dma_pool have " kib " KiB" }'
}

load
if [ "$fragmented" = 1 ]; then
	insmod /puppet.ko
	puppet fragment 16
fi
while read -r module; do
	# shellcheck disable=SC2086
	insmod /$module
done </modules
for _ in 1 2 3 4 5 6; do (soon all_disks_are_there) >/dev/null && break; done
all_disks_are_there || fail "only these disks came: $(disks)"
if [ "$leave_kib" != 0 ]; then
	echo 3 >/proc/sys/vm/drop_caches
	puppet leave-kib "$leave_kib"
fi

# shellcheck disable=SC2046
/diskload 1 32 $(disks | head -n 1)
# shellcheck disable=SC2046,SC2086
/diskload $heavy $(disks)
if [ "$stock" = 1 ]; then
	stock_memory
	exit
fi

pools=$(($(find $FILES -name stats | wc -l) - 1))
kib=$(($(total region_bytes) / 1024))
live_kib=$(($(total peak_used) / 1024))
echo "$pools pools have $kib KiB in $(total regions) regions, had $live_kib KiB live," \
	"and served $(total allocs) requests"
[ "$(total regions)" -gt "$pools" ] || fail "no pool grew"
# A faster host fills NVMe's queue deeper, until the live blocks alone are more than most_kib.
if grep -q '^nvme\.ko' /modules && [ $((135 * live_kib / 100)) -gt "$most_kib" ]; then
	most_kib=$((135 * live_kib / 100))
fi
[ $kib -le "$most_kib" ] || fail "that is more than $most_kib KiB"
same "$(total failures) $(total bad_frees) $(total corruptions)" "0 0 0"
if grep -q intel_iommu=on /proc/cmdline; then
	grep -qs '^DMA' /sys/bus/pci/drivers/*hc*/0*/iommu_group/type \
		/sys/bus/pci/drivers/nvme/0*/iommu_group/type || fail "there is no IOMMU"
fi
if [ "$fragmented" = 1 ]; then
	puppet fragment 0
	rmmod puppet
fi
# Some of Debian's modules stay in use, but none of those that have a pool may.
for module in $(tac /modules | sed 's/\.ko.*//'); do
	rmmod "$module" 2>/dev/null || true
done
same "$(ls $FILES)" default
logged
grep -v 'module verification' /tmp/log >/tmp/ours
lacks /tmp/ours 'halffit: .*: |I/O error|DMAR:.*fault'
unload
