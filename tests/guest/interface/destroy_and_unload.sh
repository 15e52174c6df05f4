#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Pools and modules go while readers, leaks and freed regions are about.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

insmod /halffit.ko debug=1
insmod /puppet.ko

# Each read of a damaged pool queues more work, which must not keep it from being destroyed.
puppet create p 4096 debug
puppet a 0 100
puppet poke 0 100
while cat $FILES/p/check >/dev/null 2>&1; do :; done &
while cat $FILES/p/check >/dev/null 2>&1; do :; done &
sleep 0.5
refused 'Device or resource busy' puppet destroy
puppet f 0
puppet destroy
wait

# Each load has new addresses. The sites without blocks must not fill the table.
for _ in $(seq 140); do
	puppet a 0 10
	puppet zalloc 1 10
	puppet f 0
	puppet f 1
	rmmod puppet
	insmod /puppet.ko
done
for _ in 1 2; do
	puppet a 0 10
	rmmod puppet
	insmod /puppet.ko
done
has $FILES/default/leaks '^ +2 +20 puppet_first_site.* \[puppet\]$'

# A caller frees the region of a pool that could not be destroyed.
puppet vmalloc 65536
puppet create own 65536 debug
puppet a 0 100
refused 'Device or resource busy' puppet destroy
puppet vmalloc 0
rmmod puppet
insmod /puppet.ko
rmmod puppet halffit
