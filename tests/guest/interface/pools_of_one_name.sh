#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Pools of one name cost the same, however many there are. A nanosecond is an instruction.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

cost_of() {
	puppet many-of-one-name "$1"
	puppet destroy-many
	logged 'each took'
	sed -n 's/.*each took \([0-9]*\) ns/\1/p' /tmp/log
}

load
insmod /puppet.ko
few=$(cost_of 250)
many=$(cost_of 5000)
echo "each of 250 pools took $few instructions, and each of 5,000 took $many"
[ "$many" -lt $((few * 5 / 4)) ] || fail "the cost has risen"
rmmod puppet
unload
