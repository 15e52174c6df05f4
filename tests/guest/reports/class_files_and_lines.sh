#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# The files and log lines of a pool that is declared by classes.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
insmod /puppet.ko

puppet class 100 2 0
puppet class 50 1 0
refused 'Invalid argument' puppet create p 0 guaranteed
logged 'p: class 1 \{ 50, 1, 0 \}: it must be larger'

declare_classes() {
	puppet class 64 2 0
	puppet class 256 3 256
}
declare_classes
puppet create p 0 guaranteed
for id in 0 1; do puppet a $id 10; done
refused 'Cannot allocate memory' puppet a 2 10
logged 'p: class 64 is full: no slot for 10 bytes, asked for by puppet_first_site.*: raise its count, or set max_bytes$'
puppet a 2 200
puppet f 0
same "$(xargs <$FILES/p/classes)" "size count live peak full 64 2 1 2 1 256 3 1 1 0"
same "$(figure p capacity) $(figure p used) $(figure p max_alloc)" "896 320 256"
same "$(awk 'NR > 1 && $2' $FILES/p/bins | xargs)" "64 1 64 256 2 512"
has $FILES/p/map '^000000000 #{16}\.{36}#{4}$'
has $FILES/p/map '^fragmentation 0.0%$'
same "$(cat $FILES/p/check)" ok
same "$(xargs <$FILES/default/classes)" "size count live peak full"
puppet f 0
logged 'p: bad free .*: already freed'
puppet f 1 16
logged 'p: bad free .*: not the start of a live block'
puppet f 1 4096
logged 'p: bad free .*: not in this pool'

# The events of a slot, in a second pool of the same name.
declare_classes
puppet create p 0 guaranteed,debug
echo 1 >/sys/kernel/tracing/events/halffit/enable
puppet a 3 100
has $FILES/p.1/leaks '^ +1 +100 puppet_first_site'
puppet f 3
echo 0 >/sys/kernel/tracing/events/halffit/enable
has /sys/kernel/tracing/trace 'hf_pool_alloc: .* bytes_req=100 bytes_alloc=512 align=256 pool=p.1$'
has /sys/kernel/tracing/trace 'hf_pool_free: .* bytes_alloc=512 pool=p.1$'
puppet destroy

puppet f 1
puppet f 2
puppet destroy

# A DMA pool that outlives its device.
puppet plug 0 -1
refused 'Cannot allocate memory' puppet create dma 100000000 dma
logged 'dma: cannot have 100000000 bytes of coherent DMA memory in one piece: .* limit is 4096K'
puppet create dma 4096 dma,debug
puppet a 0 100
puppet unplug
logged 'dma: not destroyed: 1 live blocks' 'dma: 1 blocks, 100 bytes from puppet_first_site'
[ ! -e $FILES/dma ] || fail "the pool of an unbound device has a folder"
puppet f 0
puppet destroy
rmmod puppet
unload
