#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# The log's lines about spare room, and about a write after free.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

# Allocates blocks of 64 bytes from number $1 on, until the pool has refused ten in a row.
fill_from() {
	id=$1
	for _ in $(seq 10); do
		while puppet a "$id" 64 2>/dev/null; do id=$((id + 1)); done
		sleep 0.05
	done
}

load
insmod /puppet.ko

# The class grows in time, so no request fails. The spare room serves while the class is full.
puppet class 64 2 0
puppet max-bytes 32768
puppet create p 8192 guaranteed
/fifo 'burst 10 64'
logged 'p: class 64 is full: spare room served 64 bytes'
lacks /tmp/log 'no slot|no room'
same "$(figure p failures)" 0

# At its limit, the pool names that limit.
fill_from 10
logged 'p: class 64 is full: no slot for 64 bytes, .*: raise max_bytes$'
lacks /tmp/log spare_bytes
puppet free-burst "$id"
puppet destroy

# A class fills, grows to its limit and fills again, all before its first line can be printed.
puppet class 64 2 0
puppet max-bytes 8192
puppet create p 0 guaranteed
status=0
/fifo 'burst 3 64' 'free-burst 3' grow-to-limit 'burst 200 64' || status=$?
same $status 2
logged 'p: class 64 is full: .*had not grown yet' 'p: class 64 is full: .*: raise max_bytes$'
puppet free-burst 200
puppet destroy

for kind in "4096 debug" "0 guaranteed,debug 1000 16 100"; do
	puppet create p "$kind"
	puppet a 0 100
	puppet f-irqs-off 0
	puppet poke 0 40
	puppet a 0 100
	logged 'p: write after free: .*: at byte 40 of a block that was freed by puppet_free_with_irqs_off'
	puppet f 0
	puppet destroy
done
rmmod puppet
unload

# A limit that is too large to count is no limit.
for huge in 16E 16384P 99999999999999999999; do
	insmod /halffit.ko pool_size=4K max_bytes=$huge
	same "$(cat /sys/module/halffit/parameters/max_bytes)" 18446744073709551615
	unload
done
refused 'Invalid argument' insmod /halffit.ko shrink=1
logged 'default: HF_POOL_SHRINK needs max_bytes'
