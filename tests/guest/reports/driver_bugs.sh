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
same "$(figure plain bad_frees)" 53
# Each is printed or counted as dropped, and the rate limit drops some.
printed=$(dmesg | grep -c 'bad free')
same $((3 + printed + $(figure plain dropped_reports))) 53
[ "$printed" -lt 50 ] || fail "nothing limits the rate"
logged 'plain: [0-9]+ more reports were dropped'
same "$(cat $FILES/plain/check)" ok

puppet poke 0 3
refused 'Cannot allocate memory' puppet a 4 100
logged 'plain: damaged tag or link near offset 0x8, found by puppet_first_site'
has $FILES/plain/check '^damaged'
has $FILES/plain/map '^incomplete'
puppet f 3
puppet destroy

# Looking at an overrun reports it, and stops nothing.
puppet create overrun 4096
puppet a 0 24
puppet poke 0 27
puppet poke 0 26
puppet poke 0 25
for file in map bins check; do
	cat $FILES/overrun/$file >/dev/null
	logged 'overrun: overrun of the live block at offset 0x10'
	puppet a 1 100
	puppet f 1
done
puppet f 0
logged 'overrun: bad free .*: the tag at its end is overwritten'
refused 'Device or resource busy' puppet destroy
rmmod puppet
insmod /puppet.ko

# A report is not lost when its pool goes at once.
puppet create brief 4096
puppet a 0 24
puppet f 0
puppet f 0
puppet destroy
logged 'brief: bad free'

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
puppet f 0 16
rmmod puppet
logged 'default: bad free .* by puppet_.*\[puppet\]'
insmod /puppet.ko leak_in_init=1
rmmod puppet
has $FILES/default/leaks '^ +3 +157 puppet_first_site.* \[puppet\]$'
has $FILES/default/leaks '^ +1 +11 (puppet_init|init_module).* \[puppet\]$'
rmmod halffit
logged 'default: not destroyed: 4 live blocks' \
	'default: 3 blocks, 157 bytes from puppet_first_site.* \[puppet\]'
has /proc/vmallocinfo ' pages=2048 '
