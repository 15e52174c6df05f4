#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# The shrinker gives idle regions back, and only those of pools with HF_POOL_SHRINK.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

drop_caches() {
	echo 2 >/proc/sys/vm/drop_caches
}

has_at_most() {
	[ "$(figure p region_bytes)" -le "$1" ]
}

has_at_least() {
	[ "$(figure p region_bytes)" -ge "$1" ]
}

# Usage: create SIZE FLAGS [MAX_BYTES]
create() {
	puppet plug 0 -1
	puppet max-bytes "${3:-400000000}"
	puppet create p "$1" "$2"
	start=$(figure p region_bytes)
}

destroy() {
	same "$(figure p live_blocks) $(figure p corruptions) $(cat $FILES/p/check)" "0 0 ok"
	puppet unplug
	rmmod puppet
	insmod /puppet.ko
}

load
insmod /puppet.ko

# After a burst of 24 MB, in a plain, a debug, a per-CPU, a DMA and a guaranteed pool.
for flags in plain debug percpu dma guaranteed; do
	if [ $flags = guaranteed ]; then
		puppet class 1500 40 0
		create 0 $flags,shrink
	else
		create 65536 $flags,shrink
	fi
	puppet burst-blocking 16000 1500
	drop_caches
	has_at_least 24000000 || fail "live blocks lost their regions"
	puppet free-burst 16000
	[ "$(figure p idle_bytes)" -ge 23900000 ] || fail "the regions are not idle"
	drop_caches
	soon has_at_most $((start + 196608))
	destroy
done

# A corrupt length field, whose request fails and is not repeated.
create 65536 shrink
refused 'Cannot allocate memory' puppet a 0 62914560
soon has_at_least 62914560
drop_caches
soon has_at_most 262144
destroy

# A reader has stalled and caught up. The blocks that it still has are from before and after that.
create 65536 shrink
puppet a 9000 864
puppet burst-blocking 3000 1000
puppet free-burst 3000
puppet a 9001 864
drop_caches
soon has_at_most 262144
puppet f 9000
puppet f 9001
destroy

# Without the flag every region stays, and the log says what the flag would give.
create 65536 plain 16777216
puppet burst-blocking 9000 1500
puppet free-burst 9000
bytes=$(figure p region_bytes)
drop_caches
refused 'Cannot allocate memory' puppet or-grow 0 4194304
same "$(figure p region_bytes)" "$bytes"
logged "p: no room for 4194304 bytes, .* set HF_POOL_SHRINK: $(figure p idle_bytes) bytes are idle"
puppet shrink
puppet or-grow 0 4194304
puppet f 0
destroy

# A bounded call is served on a retry, from what idle regions had.
create 65536 shrink 16777216
puppet burst-blocking 9000 1500
puppet free-burst 9000
refused 'Cannot allocate memory' puppet a 0 8000000
soon puppet a 0 8000000 2>/dev/null
puppet f 0
destroy

rmmod puppet
unload
