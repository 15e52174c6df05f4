#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# One of Linux's own drivers, built with samples/halffit_dma_pool.h, under a light load
# and a heavy one. /modules has what to load, with their parameters, and /disks how many come.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

disks() {
	for disk in /dev/nvme?n1 /dev/sd?; do
		[ ! -b "$disk" ] || echo "$disk"
	done
}

all_disks_are_there() {
	[ "$(disks | wc -l)" = "$(cat /disks)" ]
}

# The sum of a figure over the driver's pools.
total() {
	cat $FILES/*/stats | awk -v name="$1" '$1 == name { sum += $2 } END { print sum }'
}

load
while read -r module; do
	# shellcheck disable=SC2086
	insmod /$module
done </modules
for _ in 1 2 3 4 5 6; do (soon all_disks_are_there) >/dev/null && break; done
all_disks_are_there || fail "only these disks came: $(disks)"
pools=$(find $FILES -name stats | wc -l)

# shellcheck disable=SC2046
/diskload 1 32 $(disks | head -n 1)
echo "light load: $(total allocs) blocks, $(($(total regions) - pools)) regions added"
# shellcheck disable=SC2046
/diskload $(cat /heavy) $(disks)
echo "heavy load: $(total allocs) blocks, $(($(total regions) - pools)) regions added"

[ "$(total regions)" -gt "$pools" ] || fail "no pool grew"
same "$(total failures) $(total bad_frees) $(total corruptions)" "0 0 0"
if grep -q intel_iommu=on /proc/cmdline; then
	grep -qs '^DMA' /sys/bus/pci/drivers/*hc*/0*/iommu_group/type \
		/sys/bus/pci/drivers/nvme/0*/iommu_group/type || fail "there is no IOMMU"
fi
for module in $(tac /modules | sed 's/\.ko.*//'); do
	if grep -q "^halffit .*$(echo "$module" | tr - _)," /proc/modules; then
		rmmod xhci_pci 2>/dev/null || true
		rmmod "$module"
	fi
done
same "$(ls $FILES)" default
logged
grep -v 'module verification' /tmp/log >/tmp/ours
refused grep -E 'halffit: .*: |I/O error|DMAR:.*fault' /tmp/ours
unload
