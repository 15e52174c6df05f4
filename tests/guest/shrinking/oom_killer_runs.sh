#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# A program leaks memory, while a driver's pool grows in atomic context and the shrinker takes
# its regions back, over and over. The OOM killer must still end that program.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

has_grown() {
	[ "$(figure p regions)" -gt 1 ]
}

load
insmod /puppet.ko
puppet max-bytes 16777216
puppet create p 4096 shrink
/fifo 'keep-bursting 10000' &
driver=$!
soon has_grown

start=$(date +%s)
status=0
/leak || status=$?
seconds=$(($(date +%s) - start))
logged 'Killed process [0-9]+ \(leak\)'
same $status 137
echo "the OOM killer ended the leak after $seconds s"
kill $driver || fail "the OOM killer waited until the driver had stopped"
wait $driver 2>/dev/null || true
puppet destroy
rmmod puppet
unload
