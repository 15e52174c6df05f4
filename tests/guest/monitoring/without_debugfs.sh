#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# With debugfs=off, an operator still reads the counters, and a driver its classes' peaks.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
insmod /puppet.ko
[ ! -e $FILES ] || fail "debugfs is on"
puppet max-bytes 4096
puppet create p 4096
refused 'Cannot allocate memory' puppet burst 952 1500
same "$(awk '$10 == "p" { print $1, $5, $6 }' /proc/halffit)" '3040 4096 950'
puppet free-all
puppet destroy

# The frozen client checks what hf_pool_get_class_stats() gives it.
insmod /client.ko
rmmod client puppet
unload
