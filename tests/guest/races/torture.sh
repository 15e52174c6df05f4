#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# The torture module, while every debugfs file is read and the shrinker runs over and over.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
# A short grace period frees a region sooner after a lookup that is not protected.
echo 1 >/sys/kernel/rcu_expedited
# The value 4 keeps each later write out of the kernel's log.
echo 4 >/proc/sys/vm/drop_caches
while [ ! -e /tmp/stop ]; do
	echo 2 >/proc/sys/vm/drop_caches
	sleep 0.05
done &
dropper=$!

[ ! -e /sys/kernel/debug/kcsan ] || start_kcsan
passes_once /hf_torture.ko seconds=15 &
torture=$!
while kill -0 $torture 2>/dev/null; do
	# A file may vanish between being listed and being read.
	for name in stats bins map leaks check classes; do
		cat $FILES/torture*/$name 2>/dev/null || true
	done >>/tmp/reads
done
wait $torture || fail "the torture module found errors"
has /tmp/reads '^ok$'
has /tmp/reads '^idle_bytes [1-9]'
lacks /tmp/reads damaged
dmesg >/tmp/log
lacks /tmp/log 'given back'
has /tmp/log 'hf_torture: [1-9][0-9]* pools, .*; 0 errors$'
grep -o 'hf_torture: [C0-9].*' /tmp/log
[ ! -e /sys/kernel/debug/kcsan ] || stop_kcsan
rmmod hf_torture
unload

# halffit is unloaded while the shrinker releases the regions of its default pool.
if [ -e /halffit.ko ]; then
	for _ in $(seq 10); do
		insmod /halffit.ko pool_size=4K max_bytes=64M shrink=1
		insmod /puppet.ko
		for id in $(seq 20); do puppet or-grow "$id" 100000; done
		for id in $(seq 20); do puppet f "$id"; done
		echo 2 >/proc/sys/vm/drop_caches &
		rmmod puppet halffit
		wait $!
		nothing_is_left
	done
fi
touch /tmp/stop
wait $dropper
