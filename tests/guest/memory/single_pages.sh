#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# On memory that is in single pages, max_bytes goes on where max_regions cannot, and says so.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
insmod /puppet.ko
puppet plug 0 -1
puppet regions 32
puppet create whole 1048576 dma
refused 'Cannot allocate memory' puppet in-single-pages grow-to-limit
logged 'whole: cannot have 1048576 bytes .* fragmented, and compacting it takes I/O. With max_bytes'

puppet class 2048 1024 0
puppet max-bytes 32000000
puppet in-single-pages create pieces 0 guaranteed,dma
[ "$(figure pieces capacity)" -ge 2097152 ] || fail "the pool has not all that it starts with"
slab() {
	echo 2 >/proc/sys/vm/drop_caches
	awk '/^SUnreclaim|^VmallocUsed/ { kib += $2 } END { print kib }' /proc/meminfo
}
before=$(slab)
puppet in-single-pages grow-to-limit
regions=$(figure pieces regions)
[ "$regions" -ge 4096 ] || fail "there are only $regions regions"
same "$(figure pieces region_bytes) $(cat $FILES/pieces/check)" "31997952 ok"

# Old tables go after a grace period.
is_small() {
	[ $(($(slab) - before)) -lt "$regions" ]
}
soon is_small
echo "$regions regions have $(($(slab) - before))K of bookkeeping"

puppet fragment 4
passes_once /hf_header_beside_dma_pool.ko fragmented=1
puppet fragment 0
puppet unplug
