#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# On two nodes of one CPU each, memory is where its device or its CPU is.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
insmod /puppet.ko

for node in 0 1; do
	on_cpu $((1 - node))
	puppet plug 0 $node
	for kind in "100000 plain" "8388608 plain" "65536 dma" "0 guaranteed 4096 16 256"; do
		puppet create p "$kind"
		puppet a 0 100
		puppet is-on-node 0 $node
		puppet pool-is-on-node 0 $node
		puppet f 0
	done
	puppet unplug
	rmmod puppet
	insmod /puppet.ko
done

for size in 65536 8388608; do
	puppet create p $size percpu
	for cpu in 0 1; do
		on_cpu $cpu
		puppet a 0 100
		puppet is-on-node 0 $cpu
		puppet f 0
	done
	puppet destroy
done
rmmod puppet
unload
