#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Each kind of failure is logged once, with its true cause.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

insmod /halffit.ko pool_size=4K max_bytes=64K
insmod /puppet.ko

one_line 'default: no room for 100000 bytes, .*: raise max_bytes$' puppet a 0 100000
one_line 'default: no room for 99999999999 bytes, .*: no region may be that large$' \
	puppet a 0 99999999999
one_line 'default: cannot serve 64 bytes, .*: hf_pool_dma_alloc.. needs a pool with HF_POOL_DMA$' \
	puppet dma 0 64
one_line 'default: cannot serve 8 bytes, .*: the alignment, 24, is no power of two$' \
	puppet align-to 0 24
refused 'Cannot allocate memory' puppet a 0 10000
logged 'default: no room for 10000 bytes, .*: the pool had not grown yet: raise pool_size, or call'
soon has_regions default 2
same "$(figure default region_bytes)" 16384

puppet class 64 2 32
puppet max-bytes 1048576
puppet create p 0 guaranteed
one_line 'p: cannot serve 65 bytes, .*: no class is larger than 64: add one, or set spare_bytes$' \
	puppet a 0 65
one_line 'p: cannot serve 8 bytes, .*: its class is aligned to 32, not 64: raise its align, or set' \
	puppet align-to 0 64
same "$(figure p regions)" 1
puppet destroy

puppet create p 0 guaranteed 1000 16 100
one_line 'p: cannot serve 15 bytes, .*: min_size is 16: lower it' puppet a 0 15
one_line 'p: cannot serve 101 bytes, .*: no class is larger than 100: raise max_size' puppet a 0 101
puppet destroy

# A growing pool whose only heap has stopped.
puppet max-bytes 4096
puppet create p 4096
puppet a 0 100
puppet a 1 100
puppet f 0
puppet poke 0 3
one_line 'p: damaged tag or link' puppet a 2 100
puppet f 1
puppet destroy

puppet regions 2
puppet create p 4096
puppet a 0 100
puppet a 1 100
puppet f 0
puppet poke 0 3
has $FILES/p/check '^damaged'
one_line 'p: no room for 5000 bytes, .*: a heap was damaged, and has stopped$' puppet a 2 5000
puppet f 1
puppet destroy

for kind in "4096 debug" "4096 plain" "0 guaranteed,debug 1000 16 100"; do
	puppet create p "$kind"
	puppet a 0 100
	puppet f 0 40
	logged 'p: bad free .*: not the start of a live block, but 40 bytes into one$'
	puppet f-irqs-off 0
	puppet f 0
	case $kind in
	"4096 plain") logged 'p: bad free .*: already freed$' ;;
	*) logged 'p: bad free .*: already freed by puppet_free_with_irqs_off' ;;
	esac
	puppet destroy
done

# A caller that is killed while it adds a region leaves the pool asking, and able to grow.
puppet max-bytes 200000000
puppet create p 4096 debug
killed_in 'or-grow 0 100000000'
logged 'p: cannot add a region: the caller was killed' 'p: no room .*: the pool had not grown yet'
soon has_regions p 2
puppet destroy

bad() {
	refused 'Invalid argument' puppet create p "$1"
	logged "p: $2"
}
puppet max-bytes 4095
bad 4096 'max_bytes is 4095, which is less than the 4096 that the pool starts with'
puppet max-bytes 8192
puppet regions 2
bad 4096 'max_bytes and a max_regions above 1 do not go together'
rmmod puppet
unload
