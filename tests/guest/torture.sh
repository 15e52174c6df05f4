#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# The torture module, while every debugfs file is read over and over.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
insmod /hf_torture.ko seconds=15 &
torture=$!
while kill -0 $torture 2>/dev/null; do
	# A file may vanish between being listed and being read.
	for name in stats bins map leaks check; do
		cat $FILES/torture*/$name 2>/dev/null || true
	done >>/tmp/reads
done
wait $torture || fail "the torture module found errors"
has /tmp/reads '^ok$'
refused grep -q damaged /tmp/reads
dmesg | grep -o 'hf_torture: [C0-9].*'
rmmod hf_torture
unload
