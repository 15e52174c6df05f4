#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# A real-time task makes its calls and then keeps its CPU, or the CPU goes offline.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
insmod /puppet.ko
on_cpu 0
echo -1 >/proc/sys/kernel/sched_rt_runtime_us
# From Linux 6.12, this would give the other tasks of that CPU their turn.
server=/sys/kernel/debug/sched/fair_server/cpu1/runtime
[ ! -e $server ] || echo 0 >$server

puppet regions 2
puppet create p 4096
/hog 'a 0 3000' 'f 0' 'f 0' &
logged 'p: bad free .*: already freed'
soon has_regions p 2
puppet destroy
kill $!
status=0
wait $! || status=$?
# That is our signal, and not the alarm at which the task gives up.
same $status 143

puppet create p 4096
puppet a 0 100
on_cpu 1
puppet f 0
puppet f 0
on_cpu 0
echo 0 >/sys/devices/system/cpu/cpu1/online
logged 'p: bad free'
puppet destroy
echo 1 >/sys/devices/system/cpu/cpu1/online
rmmod puppet
unload
