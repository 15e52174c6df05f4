#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# The PCI sample moves data, and is unbound in the middle of a transfer.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
driver=/sys/bus/pci/drivers/halffit_edu
# On arm64, memory starts above the 28 bits that the device has by default.
insmod /halffit_edu.ko dma_bits=$(($(uname -m | grep -c aarch64) * 4 + 28))
for device in "$driver"/0000:*; do break; done
device=${device##*/}
if grep -q intel_iommu=on /proc/cmdline; then
	has "$driver/$device/iommu_group/type" '^DMA'
fi
has /proc/iomem halffit_edu
if grep -q pci=nomsi /proc/cmdline; then
	has /proc/interrupts 'halffit_edu, halffit_edu'
fi

for _ in 1 2; do
	until [ "$(figure edu frees)" -ge 12 ]; do sleep 0.1; done
	until [ "$(figure edu live_blocks)" = 1 ]; do sleep 0.01; done
	same "$(figure edu failures)" 0
	same "$(awk 'NR > 1 { print $4 }' $FILES/edu/classes | xargs)" "1 1"
	# A threaded handler would have a thread.
	ps -o comm >/tmp/tasks
	has /tmp/tasks '^kthreadd'
	lacks /tmp/tasks '^irq/.*halffit'
	echo "$device" >$driver/unbind
	logged 'halffit_edu .*: ([6-9]|[0-9]{2,}) messages came back whole, 0 did not'
	lacks /tmp/log 'not destroyed|given back|did not end|DMAR:.*fault'
	[ ! -e $FILES/edu ] || fail "the pool of an unbound device has a folder"
	echo "$device" >$driver/bind
done
rmmod halffit_edu
unload
