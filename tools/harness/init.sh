#!/bin/busybox sh
# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
# A guest's init: run /script, then print the kernel log and a verdict.
/bin/busybox --install -s /bin
export PATH=/sbin:/bin
mkdir -p /proc /sys /dev /tmp
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs dev /dev
mount -t debugfs debugfs /sys/kernel/debug
mount -t tracefs tracefs /sys/kernel/tracing 2>/dev/null
# kmemleak's thread has a low priority, and stalls RCU if a load preempts its scan. A script
# can still ask for a scan. The write fails on a kernel that was booted with kmemleak=off.
[ ! -e /sys/kernel/debug/kmemleak ] || echo scan=off 2>/dev/null >/sys/kernel/debug/kmemleak

# What is taken out of the kernel's log goes here, and is judged with the rest.
dmesg -c >/tmp/earlier.log
printf '\n@begin\n'
sh -eu /script
status=$?
printf '@end\n'
cat /tmp/earlier.log
dmesg
echo "@status $status"
sleep 0.2
[ -e /proc/exitcode ] && poweroff -f
reboot -f
