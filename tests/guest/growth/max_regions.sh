#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# The files, events and log lines of pools that grow, and of pools that run out.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

insmod /halffit.ko pool_size=1056 max_regions=2 debug=1
insmod /puppet.ko
same "$(figure default regions)" 1
puppet a 0 700
soon has_regions default 2
echo 1 >/sys/kernel/tracing/events/halffit/enable
puppet a 1 700
has /sys/kernel/tracing/trace 'hf_pool_alloc: .* bytes_req=700 bytes_alloc=760 '
echo 0 >/sys/kernel/tracing/events/halffit/enable
same "$(figure default capacity) $(figure default used)" "2048 1536"
same "$(awk 'NR > 1 && $2' $FILES/default/bins | xargs)" "256 2 512"
has $FILES/default/map '^000000400 #{48}\.{16}$'
has $FILES/default/leaks '^ +2 +1400 puppet_first_site'
puppet poke 1 700
puppet f 1
logged 'default: red zone overwritten: 700 bytes from puppet_first_site.*, at offset 0x450,'
puppet a 1 700

one_line 'default: no room for 700 bytes, asked for by puppet_first_site.*: raise pool_size or max_regions$' \
	puppet a 2 700
puppet f 0
puppet f 1

puppet regions 4
puppet create large 4096
one_line 'large: no room for 5000 bytes, .*: raise size$' puppet a 0 5000
same "$(figure large regions)" 1
puppet destroy

# A request that is the first for its class and for its pool gets one line, spare room or not.
for size in 0 1400; do
	puppet class 1000 1 0
	puppet create once $size guaranteed
	puppet a 0 1000
	one_line 'once: class 1000 is full' puppet a 1 1000
	puppet f 0
	puppet destroy
done

puppet class 64 1 0
puppet class 128 2 0
puppet regions 3
puppet create p 0 guaranteed
puppet grow
puppet grow
refused 'No space left on device' puppet grow
for id in 0 1 2; do puppet a $id 64; done
one_line 'p: class 64 is full: .*: raise its count or max_regions$' puppet a 3 64
for id in 3 4 5 6 7 8; do puppet a $id 128; done
one_line 'p: class 128 is full' puppet a 9 128
same "$(xargs <$FILES/p/classes)" "size count live peak full 64 3 3 3 50 128 6 6 6 50"
for id in 0 1 2 3 4 5 6 7 8; do puppet f "$id"; done
puppet destroy

# 8 MiB of DMA blocks, which is more than one region can be.
puppet plug 0 -1
puppet class 32768 64 4096
puppet regions 4
puppet create dma 0 guaranteed,dma
for id in $(seq 0 255); do
	puppet a "$id" 32768 2>/dev/null || { puppet grow || true; puppet a "$id" 32768; }
done
same "$(figure dma regions) $(figure dma live_blocks)" "4 256"
for id in $(seq 0 255); do puppet f "$id"; done
puppet unplug

puppet many-of-one-name 1000
same "$(echo $FILES/many* | wc -w) $(figure many.999 regions)" "1000 1"
puppet destroy-many
rmmod puppet
unload

# Unloading while the default pool grows.
for _ in 1 2 3; do
	insmod /halffit.ko pool_size=32M max_regions=2 debug=1
	insmod /puppet.ko
	puppet a 0 100
	refused 'Cannot allocate memory' puppet a 1 33554300
	puppet f 0
	rmmod puppet
	unload
done
