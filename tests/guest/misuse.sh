#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# What the log and the leaks file say about a driver's bugs.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

insmod /halffit.ko debug=1
insmod /puppet.ko

puppet create plain 4096
for id in 0 1 2 3; do puppet a $id 100; done
puppet f 0
puppet f 2
puppet f 1
puppet f 1
logged 'plain: bad free of .* by puppet_.*\[puppet\]: already freed'
puppet f 3 32
logged 'plain: bad free .*: not the start of a live block'
puppet f 3 100000
logged 'plain: bad free .*: not in this pool'
for id in $(seq 50); do puppet f 1; done
same "$(dmesg | grep -c 'bad free') $(figure plain bad_frees)" "7 53"
same "$(cat $FILES/plain/check)" ok

puppet poke 0 2
refused puppet a 4 100
logged 'plain: damaged tag or link near offset 0x8, found by puppet_first_site'
has $FILES/plain/check '^damaged'
has $FILES/plain/map '^incomplete'
puppet f 3
puppet destroy

puppet a 0 100
puppet a 1 50
puppet zalloc 2 7
has $FILES/default/leaks '^ +2 +150 puppet_first_site'
has $FILES/default/leaks '^ +1 +7 puppet_second_site'
puppet poke 2 7
puppet f 2
logged 'default: red zone overwritten: 7 bytes from puppet_second_site'
puppet poke 2 0
puppet a 2 7
logged 'default: write after free: 0x41'

# Unloading with live blocks names them, and keeps their memory.
rmmod puppet
rmmod halffit
logged 'default: not destroyed: 3 live blocks' 'default: 3 blocks, 157 bytes from'
has /proc/vmallocinfo ' pages=2048 '
