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

# How the kernel finds its emulated hardware is not under test.
dmesg -c >/tmp/boot.log
printf '\n@begin\n'
sh -eu /script
status=$?
printf '@end\n'
cat /tmp/earlier.log 2>/dev/null # what the script has taken out of the log
dmesg
echo "@status $status"
sleep 0.2
[ -e /proc/exitcode ] && poweroff -f
reboot -f
