#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# The events of a block agree, whether or not it had a remainder.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
insmod /puppet.ko
cd /sys/kernel/tracing || exit
# Linux 5.10 hashes every pointer, and prints none until it has random numbers for that.
[ ! -e options/hash-ptr ] || echo 0 >options/hash-ptr
head -c 1 /dev/random >/dev/null
sleep 0.2
echo 1 >events/halffit/enable
puppet create p 256
puppet a 0 209
refused 'Cannot allocate memory' puppet a 1 1
puppet r 0 20
puppet f 0
ptr=$(sed -n 's/.* ptr=\([0-9a-f]*\) bytes_req=209.*/\1/p' trace)
has trace "hf_pool_alloc: call_site=puppet_first_site.* ptr=$ptr bytes_req=209 bytes_alloc=216 align=16 pool=p$"
has trace "hf_pool_alloc: .* ptr=0{16} bytes_req=1 bytes_alloc=0 "
has trace "hf_pool_realloc: .* old_ptr=$ptr ptr=$ptr bytes_req=20 bytes_alloc=24 pool=p$"
has trace "hf_pool_free: .* ptr=$ptr bytes_alloc=24 pool=p$"
puppet a 0 209
puppet f 0
has trace "hf_pool_free: .* ptr=$ptr bytes_alloc=216 pool=p$"
puppet destroy
echo 0 >events/halffit/enable
rmmod puppet
unload
