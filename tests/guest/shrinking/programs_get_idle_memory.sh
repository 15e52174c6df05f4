#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# A program needs the memory that is idle in a pool. The OOM killer would fail the guest.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

MIB=1048576

# Usage: program_gets_its_memory [fifo]
program_gets_its_memory() {
	between $((95 * MIB)) "$(figure p idle_bytes)" $((130 * MIB)) idle_bytes
	between 0 "$(kib MemAvailable)" $((110 * 1024)) 'MemAvailable, which must not be enough,'
	/populate 110 "$@" || fail "the program was killed"
}

# A pool that has given all it can rests for a quarter of a second.
pool_and_real_time_program_take_turns() {
	leave_idle p 100
	for _ in $(seq 10); do
		program_gets_its_memory fifo
		sleep 0.3
		puppet burst-blocking 400 262000
		puppet free-burst 400
	done
	puppet destroy
}

one_idle_region_holds_the_reserve() {
	puppet max-bytes 4000000000
	puppet create p 65536 shrink
	puppet burst-blocking 1 $((100 * MIB))
	puppet free-burst 1
	puppet burst 40 1500
	same "$(figure p regions)" 2
	program_gets_its_memory fifo
	puppet free-all
	puppet destroy
}

# The reader walks over 1.6 million slots.
debugfs_is_read_meanwhile() {
	puppet class 64 1024 0
	puppet max-bytes $((100 * MIB))
	puppet create p 0 guaranteed,shrink
	puppet grow-to-limit
	cat $FILES/p/bins >/tmp/bins &
	sleep 0.01
	# The reader must outlast the program's page faults.
	renice -n 10 -p $!
	[ ! -s /tmp/bins ] || fail "the reader has finished already"
	program_gets_its_memory
	wait $!
	has /tmp/bins '^ +64 +[1-9]'
	puppet destroy
}

run_cases pool_and_real_time_program_take_turns one_idle_region_holds_the_reserve \
	debugfs_is_read_meanwhile
