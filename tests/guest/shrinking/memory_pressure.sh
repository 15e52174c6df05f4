#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Real memory pressure takes idle regions back. The OOM killer would fail the guest.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
insmod /puppet.ko
mkdir /mnt
mount -t ramfs none /mnt
# Two users of this size must not fit, although the kernel can hand out a tenth more than MemAvailable.
mib=$(($(kib MemAvailable) * 3 / 4 / 1024))

# A task needs the memory.
leave_idle idle $mib
dd if=/dev/zero of=/mnt/file bs=1M count=$mib 2>/dev/null
between 0 "$(figure idle region_bytes)" $((mib * 1048576 * 7 / 10)) "the idle pool's region_bytes"
rm /mnt/file
puppet destroy

# Another pool's growth needs it, and so enters the shrinker from within halffit.
leave_idle idle $mib
leave_idle second $mib
same "$(figure second failures) $(cat $FILES/idle/check $FILES/second/check | xargs)" "0 ok ok"
puppet destroy
puppet destroy

# A request for more than all memory fails, however many regions another pool keeps freeing.
leave_idle churning 1
leave_idle asking 1
refused 'Cannot allocate memory' puppet ask-beside-churn 1000000000
puppet destroy
puppet destroy
umount /mnt
rmmod puppet
unload
