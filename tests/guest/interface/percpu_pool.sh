#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# A per-CPU pool allocates locally, frees from anywhere, and outlives a CPU.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
insmod /puppet.ko
puppet create p 1024 percpu

on_cpu 1
puppet a 0 120
has $FILES/p/map '^000000000 \.{30}#{8}\.{22}$'
on_cpu 0
puppet a 1 56
has $FILES/p/map '^000000000 #{4}\.{26}#{8}\.{22}$'

echo 0 >/sys/devices/system/cpu/cpu1/online
puppet f 0
puppet a 0 472
has $FILES/p/map '^000000000 #{4}\.{26}#{30}$'
refused 'Cannot allocate memory' puppet a 2 472
echo 1 >/sys/devices/system/cpu/cpu1/online

on_cpu 1
puppet f 1
puppet f 0
same "$(figure p allocs) $(figure p frees) $(figure p failures) $(figure p used)" "3 3 1 0"
puppet destroy
rmmod puppet
unload
