#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# A heap that has lost its reserve gets it back as soon as the kernel and the limit allow.
# Each heap here starts with 128K, so its reserve is 42 blocks of 1,500 bytes.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

heap() {
	puppet create p 131072
}

spare_room() {
	puppet class 1000 16 0
	puppet create p $((16 * 1008 + 131072)) guaranteed
}

no_request() {
	sleep 10
}

small_requests() {
	for _ in $(seq 10); do
		puppet burst 1 1100 9000
		puppet free-burst 1 9000
		sleep 1
	done
}

reserve_serves_a_burst() {
	before=$(figure p allocs)
	puppet burst-irqs-off 42 1500 5000 2>/dev/null || true
	same "$(($(figure p allocs) - before)) of 42" '42 of 42'
	puppet free-all
	puppet destroy
}

# Usage: after_short_memory POOL MEANWHILE
after_short_memory() {
	puppet max-bytes 67108864
	$1
	puppet burst-blocking 1400 1500
	refused 'Cannot allocate memory' puppet short-for 300 burst 2000 1500 1400
	logged 'p: cannot reserve'
	for hole in 10 20 30 40; do puppet free-burst 1 $hole; done
	$2
	reserve_serves_a_burst
}

# The class takes the pool to its limit, overflows into the spare room, and then shrinks.
after_max_bytes() {
	puppet max-bytes 1048576
	spare_room
	refused 'Cannot allocate memory' puppet burst-blocking 1200 1000
	puppet free-burst 700
	puppet shrink
	no_request
	reserve_serves_a_burst
}

run_cases 'after_short_memory heap small_requests' 'after_short_memory heap no_request' \
	'after_short_memory spare_room no_request' after_max_bytes
