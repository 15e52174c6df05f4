#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# A task that is bound to a small node creates a larger pool. The OOM killer would fail the guest.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
insmod /puppet.ko
for kind in "150000000 0" "150994944 0" "0 4 30000000 16 64"; do
	/bound "create p $kind"
	puppet a 0 50
	puppet f 0
	puppet destroy
done
rmmod puppet
unload
