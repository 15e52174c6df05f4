#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# A pool that shrinks does not hold the OOM killer back.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

has_grown() {
	[ "$(figure p regions)" -gt 1 ]
}

# Linux 5.10 kills nobody for SysRq-F if an OOM notifier says that it has freed memory.
sysrq_kills_long_after_a_release() {
	leave_idle p 8
	echo 2 >/proc/sys/vm/drop_caches
	sleep 15
	between 0 "$(figure p region_bytes)" 1048576 region_bytes
	sleep 1000 &
	echo 1000 >/proc/$!/oom_score_adj
	echo f >/proc/sysrq-trigger
	logged "Killed process $! "
	puppet destroy
}

# The driver's pool grows in atomic context and the shrinker takes its regions, over and over.
leak_is_killed_beside_a_busy_pool() {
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
}

run_cases sysrq_kills_long_after_a_release leak_is_killed_beside_a_busy_pool
