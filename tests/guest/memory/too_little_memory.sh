#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Too large a pool, and growth without memory, harm nobody: the OOM killer would fail the guest.
# Half of the memory is movable, and there is swap, which both count as available.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

# The newest kernel's modules are a package of their own, so it goes without swap.
if [ -s /modules ]; then
	while read -r module; do insmod "/$module"; done </modules
	echo 4G >/sys/block/zram0/disksize
	mkswap /dev/zram0 >/dev/null
	swapon /dev/zram0
fi
areas_at_start=$(our_areas)
while [ ! -e /tmp/stop ]; do cat /proc/version >/dev/null; done &

for size in 2G 350M; do
	refused 'Cannot allocate memory' insmod /halffit.ko pool_size=$size
	logged 'default: cannot reserve'
done
insmod /halffit.ko pool_size=256
insmod /puppet.ko
refused 'Cannot allocate memory' puppet create p 0 guaranteed 67108864 1 8
logged 'p: cannot reserve 1[0-9]{9} bytes, and 268[0-9]{6} of bookkeeping'

before=$(kib VmallocUsed)
for _ in $(seq 20); do
	puppet create p 1048576
	puppet destroy
done
drift=$(($(kib VmallocUsed) - before))
[ ${drift#-} -lt 1024 ] || fail "VmallocUsed moved by ${drift}K"

puppet create ballast 60000000
puppet regions 32
puppet create p 16777216
while puppet grow 2>/dev/null; do :; done
# What is available varies a little, and must not be enough for a later attempt.
puppet vmalloc 4000000
regions=$(figure p regions)
[ "$regions" -lt 32 ] || fail "memory never ran short"
for id in $(seq "$regions"); do puppet a "$id" 10000000; done
for _ in $(seq 20); do refused 'Cannot allocate memory' puppet a 0 10000000; done
sleep 0.5
logged 'p: cannot reserve 16777216 bytes' 'p: no room .*: the pool could not add a region'
same "$(grep -c 'p: cannot' /tmp/log) $(figure p regions)" "1 $regions"

# With memory to be had again, the next request that asks gets its region.
puppet vmalloc 0
puppet swap
puppet destroy
refused 'Cannot allocate memory' puppet a 0 10000000
soon has_regions p $((regions + 1))
for id in $(seq "$regions"); do puppet f "$id"; done
puppet destroy

# Steps are halved until none is left, and some memory stays for everybody else.
puppet max-bytes 4000000000
puppet create p 4096
refused 'Cannot allocate memory' puppet grow-to-limit
logged 'p: cannot reserve 4096 bytes'
[ "$(figure p region_bytes)" -gt 100000000 ] || fail "the pool stopped early"
refused 'Cannot allocate memory' puppet or-grow 0 100000000
puppet destroy

# A task that has been killed gets no pool.
killed_in 'create p 50000000 debug'
logged 'p: cannot add a region: the caller was killed'
[ ! -e $FILES/p ] || fail "a killed task went on"
touch /tmp/stop
wait
rmmod puppet
unload
