#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# A pool outlives its binding, and the next probe destroys it. Its IOMMU domain may have changed.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

edu=$(dirname "$(grep -l 0x11e8 /sys/bus/pci/devices/*/device)")
driver=/sys/bus/pci/drivers/hf_device_bound_again

load
insmod /hf_device_bound_again.ko
has "$edu/iommu_group/type" '^DMA'
for type in DMA identity; do
	bytes=$(figure rebind region_bytes)
	[ "$(figure rebind idle_bytes)" -gt 0 ] || fail "no region is idle"
	basename "$edu" >$driver/unbind
	echo 2 >/proc/sys/vm/drop_caches
	same "$(figure rebind region_bytes)" "$bytes"
	echo $type >"$edu/iommu_group/type"
	basename "$edu" >$driver/bind
	logged "rebind: $bytes bytes of DMA memory cannot be given back"
done
rmmod hf_device_bound_again
logged
lacks /tmp/log 'given back'
rmmod halffit
