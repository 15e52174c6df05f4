#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# The torture module, while every debugfs file is read over and over.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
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
lacks /tmp/reads damaged
dmesg >/tmp/log
lacks /tmp/log 'given back'
dmesg | grep -o 'hf_torture: [C0-9].*'
[ ! -e /sys/kernel/debug/kcsan ] || stop_kcsan
rmmod hf_torture
unload
