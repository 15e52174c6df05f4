#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Behind an IOMMU the DMA API allocates with GFP_KERNEL, whatever gfp it is given. So a class
# that grows with GFP_NOIO must call it inside a scope.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
insmod /puppet.ko
puppet take-edu
has "$(dirname "$(grep -l 0x11e8 /sys/bus/pci/devices/*/device)")/iommu_group/type" '^DMA'
# A class of one slot has no reserve, so the caller adds its regions.
puppet class 16384 1 0
puppet max-bytes 16777216
puppet create p 0 guaranteed,dma

for growth in 'burst-noio 8 16384' grow; do
	insmod /hf_noio_scope.ko
	puppet "$growth"
	rmmod hf_noio_scope
	logged 'hf_noio_scope: [1-9][0-9]* calls may block, 0 of them outside a scope'
	echo "$growth: $(sed -n 's/.*hf_noio_scope: //p' /tmp/log)"
done
puppet free-all
puppet destroy
rmmod puppet
unload
