#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# With pages of 16 KiB, each kind of pool grows by whole pages, and shrinks again.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

has_served() {
	[ "$(figure sample allocs)" -ge 200 ]
}

grows_and_shrinks() {
	puppet plug 0 -1
	puppet max-bytes 16777216
	[ "$1" != guaranteed ] || puppet class 1500 10 0
	puppet create p 65536 "$1,shrink"
	puppet burst-blocking 1000 1500
	same $(($(figure p region_bytes) % 16384)) 0
	puppet or-grow-atomic 1000 100
	puppet free-all
	puppet shrink
	between 65536 "$(figure p region_bytes)" 131072 region_bytes
	same "$(figure p failures) $(cat $FILES/p/check)" '0 ok'
	puppet unplug
}

block_is_mapped() {
	puppet aligned 0 32768
	puppet fill 0 10
	puppet map 0 0
	# Its argument counts 4 KiB.
	same "$(/peek 8)" '10 10'
	puppet starts-with 0 90
	puppet f 0
}

sample_serves_its_interrupts() {
	insmod /halffit_sample.ko
	soon has_served
	rmmod halffit_sample
	logged 'halffit_sample: .* 0 dropped'
}

has /proc/self/smaps '^KernelPageSize: +16 kB'
run_cases 'grows_and_shrinks plain' 'grows_and_shrinks debug' 'grows_and_shrinks percpu' \
	'grows_and_shrinks dma' 'grows_and_shrinks guaranteed' block_is_mapped \
	sample_serves_its_interrupts
