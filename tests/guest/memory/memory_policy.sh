#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# A task that is bound to a small node creates a larger pool. The OOM killer would fail the guest.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
insmod /puppet.ko
for cpu in 0 1; do
	on_cpu $cpu
	for kind in "150000000 plain" "150994944 plain" "0 guaranteed 30000000 16 64"; do
		/bound "create p $kind"
		puppet a 0 50
		puppet f 0
		puppet destroy
	done
done

# Both nodes together have enough, but the pool would drain the node that the task is bound to.
status=0
/bound "create p 385000000 plain" || status=$?
same $status 1
logged 'p: cannot reserve 385000000 bytes'
rmmod puppet
unload
