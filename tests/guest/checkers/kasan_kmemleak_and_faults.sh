#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# On a kernel with KASAN, kmemleak and fault injection.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

# Takes the one report that is due out of the log, and leaves the rest to be judged.
expect_report() {
	dmesg -c >/tmp/report
	has /tmp/report "$1"
	same "$(grep -cE 'BUG:|new suspected' /tmp/report)" 1
	sed '/=====/,/=====/d; /new suspected/d' /tmp/report >>/tmp/earlier.log
}

kasan_reports() {
	expect_report "BUG: KASAN: $1 in puppet_"
}

insmod /puppet.ko
puppet create p 65536 debug
puppet a 0 13
puppet poke 0 12
logged
puppet poke 0 13
kasan_reports '[a-z-]*out-of-bounds'
puppet f 0
logged 'red zone overwritten'
puppet poke 0 0
kasan_reports use-after-free

echo 100 >$FILES/p/fail_alloc/probability
refused 'Cannot allocate memory' puppet a 0 100

# Only a block points to each of these objects. There are several in each pool,
# because a stale pointer anywhere in the kernel hides an object from kmemleak.
hold_objects() {
	for block; do
		puppet a "$block" 100
		puppet own-kmalloc "$block" 1000
	done
}
scan() {
	sleep 6 # kmemleak ignores younger objects
	for _ in 1 2 3; do echo scan >/sys/kernel/debug/kmemleak; done
}
hold_objects 0 1 2 3
puppet create q 65536
hold_objects 4 5 6 7
scan
lacks /sys/kernel/debug/kmemleak 'puppet|hf_'

# Once the blocks point elsewhere, the scan finds objects of both pools.
logged
for block in 0 1 2 3 4 5 6 7; do puppet own-kmalloc $block 1000; done
scan
found=$(grep -c 'size 1024\|size 1000' /sys/kernel/debug/kmemleak) || true
[ "$found" -gt 4 ] || fail "kmemleak found $found of 8 lost objects"
expect_report 'new suspected memory leak'
