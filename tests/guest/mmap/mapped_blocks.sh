#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# User space gets the block that it was meant to get, and the device its alignment.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
insmod /puppet.ko

# /peek exits with the errno of its mmap(), and 22 is EINVAL.
cannot_map() {
	status=0
	/peek "$1" || status=$?
	same $status 22
}

# "/peek PAGES" prints the first and the last byte of its mapping, and then writes 90 to the first.
maps_the_right_block() {
	puppet grow
	for id in 0 1 2 3; do
		puppet aligned $id 65536
		puppet fill $id $((id + 10))
	done
	for id in 1 3; do
		puppet map $id 0
		same "$(/peek 16)" "$((id + 10)) $((id + 10))"
		puppet starts-with $id 90
	done
	puppet starts-with 0 10
	cannot_map 17
	logged 'cannot map .* a live block of 69632 bytes'
	for offset in 16 4096; do
		puppet map 2 $offset
		cannot_map 1
	done
	puppet map 2 0
	for id in 0 1 2 3; do puppet f $id; done
	cannot_map 1
	puppet destroy
}
for flags in plain debug; do
	puppet regions 2
	puppet create p 200000 $flags
	maps_the_right_block
done

puppet vmalloc 65536
puppet create own 65536
puppet aligned 0 4096
puppet map 0 0
cannot_map 1
puppet f 0
puppet destroy
puppet vmalloc 0

puppet take-edu
puppet regions 2
puppet create dma 200000 dma
maps_the_right_block

puppet regions 8
puppet create dma 200000 dma
for id in 0 1 2 3 4 5; do
	puppet grow || true
	puppet dma $id 65536
done
for id in 0 1 2 3 4 5; do puppet f $id; done
puppet destroy
rmmod puppet
unload
