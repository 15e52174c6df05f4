#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# A region from growth in atomic context can be mapped and pinned, and stays while it is.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

has_no_block() {
	[ "$(figure p live_blocks)" = 0 ]
}

load
insmod /puppet.ko
for flags in shrink debug,shrink; do
	puppet max-bytes 1000000
	puppet create p 4096 $flags
	puppet or-grow-atomic 0 8192
	puppet is-linear 0
	puppet fill 0 10
	puppet map 0 0
	rm -f /tmp/go /tmp/pipe
	/pin >/tmp/pipe &
	soon grep -qs pinned /tmp/pipe
	same "$(/peek 2)" "10 10"

	puppet f 0
	puppet shrink 2>/dev/null || true
	echo 2 >/proc/sys/vm/drop_caches
	same "$(figure p live_blocks)" 1
	[ "$(figure p regions)" -ge 2 ] || fail "a pinned block lost its region"
	touch /tmp/go
	wait $!
	same "$(xargs </tmp/pipe)" "pinned 10"

	soon has_no_block
	puppet shrink
	same "$(figure p regions) $(cat $FILES/p/check)" "1 ok"
	puppet destroy
done
rmmod puppet
unload
