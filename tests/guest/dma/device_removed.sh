#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# A DMA pool outlives its device's driver, and then the device, also while it grows.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

edu=$(dirname "$(grep -l 0x11e8 /sys/bus/pci/devices/*/device)")

# If destroying the pool freed pages that are not its own, they would be handed out twice.
gives_nothing_back() {
	refused 'Cannot allocate memory' puppet grow
	logged 'dma: cannot add a region: its device is unbound or gone'
	puppet a 0 100
	puppet f 0
	puppet destroy
	logged 'dma: [0-9]+ bytes of DMA memory cannot be given back'
	rmmod puppet
	dd if=/dev/urandom of=/tmp/data bs=1M count=2 2>/dev/null
	rm /tmp/data
}

create() {
	insmod /puppet.ko
	puppet take-edu
	puppet regions 32
	puppet create dma 1048576 dma,debug
}

load
create
puppet grow
puppet destroy
logged
lacks /tmp/log 'given back'
rmmod puppet

insmod /halffit_edu.ko dma_bits=32
create
rmmod halffit_edu
gives_nothing_back

for delay in 0 0.01 0.03; do
	create
	puppet a 1 600000
	sleep $delay
	echo 1 >"$edu/remove"
	puppet f 1
	gives_nothing_back
	echo 1 >/sys/bus/pci/rescan
done

# The pool is leaked, and its notifier must go with the module.
create
puppet a 0 100
rmmod puppet halffit
echo 1 >"$edu/remove"
