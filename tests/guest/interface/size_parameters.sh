#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Every way to write pool_size, and every way to get it wrong.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

for size in 4M 4m 4096K 4MiB 4MB 4194304 0x400000 4194304B 0x1000k; do
	insmod /halffit.ko pool_size=$size
	same "$(cat /sys/module/halffit/parameters/pool_size)" 4194304
	same "$(figure default capacity)" 4194272
	unload
done

bad() {
	refused "${3:-Invalid argument}" insmod /halffit.ko "pool_size=$1"
	logged "halffit: .*$2"
	nothing_is_left
}
for size in -1 big 4096X 1024.5K 4MM 4iB 0x ''; do
	bad "$size" "must be a whole number"
done
for size in 0 255 17G 1T 18446744073709551616 18014398509481985K 999999999999999999999999999; do
	bad $size "must be from 256 bytes to 16G"
done
insmod /halffit.ko pool_size=4K max_bytes=1GiB
same "$(cat /sys/module/halffit/parameters/max_bytes) $(figure default region_bytes)" "1073741824 4096"
unload
refused 'Invalid argument' insmod /halffit.ko max_bytes=big
logged 'max_bytes must be a whole number'
refused 'Invalid argument' insmod /halffit.ko max_bytes=1M
logged 'default: max_bytes is 1048576, which is less than the 8388608 that the pool starts with'
refused 'Invalid argument' insmod /halffit.ko max_regions=33
logged 'default: max_regions must be 32 at most'
nothing_is_left
for size in 16G 500M; do
	bad $size "cannot reserve" 'Cannot allocate memory'
done
