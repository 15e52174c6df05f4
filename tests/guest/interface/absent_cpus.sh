#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Of many possible CPUs, only those that are present get an arena.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

same "$(cat /sys/devices/system/cpu/possible /sys/devices/system/cpu/present | xargs)" "0-255 0"
load
insmod /puppet.ko
puppet create p 1048576 percpu
puppet a 0 4096
same "$(figure p capacity)" 1048544
puppet f 0
puppet destroy
rmmod puppet
unload
