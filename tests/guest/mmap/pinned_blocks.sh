#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# A block whose page the kernel still holds gets no new owner, and then comes back by itself.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

# Block 0 is full of 10s, and its second page is in a pipe.
pin() {
	rm -f /tmp/go /tmp/pipe
	puppet aligned 0 8192
	puppet fill 0 10
	puppet map 0 0
	/pin >/tmp/pipe &
	soon grep -qs pinned /tmp/pipe
}

# Whatever can be had is overwritten.
use_up_the_pool() {
	id=2
	while puppet a $id 2000 2>/dev/null; do id=$((id + 1)); done
	for id in $(seq 2 $((id - 1))); do puppet f "$id"; done
}

let_go() {
	touch /tmp/go
	wait $!
	same "$(xargs </tmp/pipe)" "pinned 10"
}

has_live() {
	[ "$(figure "$1" live_blocks)" = "$2" ]
}

stays_until_it_is_let_go() {
	pin
	puppet "$1" 0
	use_up_the_pool
	same "$(figure p live_blocks) $(figure p bad_frees) $(cat $FILES/p/check)" "1 0 ok"
	puppet f 0
	logged 'p: bad free .*: already freed'
	refused 'Device or resource busy' puppet destroy
	logged 'p: 1 of them are freed, but user space has them mapped or pinned'
	let_go
	soon has_live p 0
	same "$(figure p corruptions)" 0
	puppet destroy
}

load
insmod /puppet.ko
for flags in plain debug; do
	puppet create p 40000 $flags
	stays_until_it_is_let_go f
done
puppet class 8192 3 4096
puppet create p 0 guaranteed
stays_until_it_is_let_go f-irqs-off

# A mapped block is live in every way. It does not shrink, and moves only out of the way.
puppet create p 60000 debug
pin
has $FILES/p/leaks '^ +1 +8192 '
puppet r 0 100
use_up_the_pool
puppet r 0 20000
puppet starts-with 0 10
use_up_the_pool
same "$(figure p live_blocks)" 2
let_go
soon has_live p 1
puppet f 0

# One that nobody holds is free when the call returns.
puppet aligned 0 8192
puppet map 0 0
/peek 2 >/dev/null
puppet f-at-once 0
same "$(figure p live_blocks) $(figure p bad_frees)" "0 0"
puppet destroy

# The pages outlive a devm pool, and the module.
puppet plug 0 -1
puppet create p 40000
pin
puppet f 0
puppet unplug
[ ! -e $FILES/p ] || fail "a pinned block kept a devm pool"
rmmod puppet
insmod /puppet.ko
puppet create p 4000000
puppet a 1 3990000
puppet f 1
puppet destroy
let_go

# On arm64, a device gets its IOMMU with its driver.
[ "$(uname -m)" != aarch64 ] || insmod /halffit_edu.ko dma_bits=32
puppet take-edu
grep -qs '^DMA' /sys/bus/pci/devices/*/iommu_group/type || fail "there is no IOMMU"
case $(uname -r) in
5.10.*)
	echo "skipped: a DMA pool, whose mappings this kernel cannot pin"
	;;
*)
	puppet create p 40000 dma
	stays_until_it_is_let_go f
	;;
esac

pin
puppet f 0
rmmod puppet
[ "$(uname -m)" != aarch64 ] || rmmod halffit_edu
unload
dd if=/dev/zero of=/tmp/zeroes bs=1M count=20 2>/dev/null
let_go
