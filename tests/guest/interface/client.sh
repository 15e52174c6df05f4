#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# FROZEN, like client.c: the parameters, files and events of halffit 1.0.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

insmod /halffit.ko pool_size=1M debug=0
insmod /client.ko
for pool in default client; do
	for name in capacity used free peak_used max_alloc peak_request live_blocks \
		allocs frees failures bad_frees corruptions; do
		has $FILES/$pool/stats "^$name [0-9]+$"
	done
	has $FILES/$pool/bins '^ *from +blocks +bytes$'
	has $FILES/$pool/check '^ok$'
	has $FILES/$pool/map '^fragmentation [0-9.]+%$'
done
has $FILES/client/leaks '^ *blocks +bytes call_site$'
# Since 1.1.
has $FILES/client-dma/classes '^ *size +count +live +peak +full$'
has $FILES/client-dma/stats '^dropped_reports [0-9]+$'
# Since 1.2.
has $FILES/client-growing/stats '^regions 2$'
has /sys/module/halffit/parameters/max_regions '^1$'
# Since 1.3.
has $FILES/client-limited/stats '^region_bytes [0-9]+$'
has /sys/module/halffit/parameters/max_bytes '^0$'
# Since 1.4.
has /sys/module/halffit/parameters/shrink '^N$'
has $FILES/client-shrinking/stats '^idle_bytes [0-9]{6}$'
has $FILES/client-shrinking/stats '^peak_request 500000$'
echo 1 >$FILES/client-shrinking/reset_peaks
has $FILES/client-shrinking/stats '^peak_request 0$'

fields() {
	event=$1
	shift
	for field; do
		has "/sys/kernel/tracing/events/halffit/$event/format" "field:.* $field;"
	done
}
fields hf_pool_alloc call_site ptr bytes_req bytes_alloc align pool
fields hf_pool_free call_site ptr bytes_alloc pool
fields hf_pool_realloc call_site old_ptr ptr bytes_req bytes_alloc pool
# Since 1.4.
fields hf_pool_grow bytes region_bytes pool
fields hf_pool_shrink bytes region_bytes pool

rmmod client
[ ! -e $FILES/client ] || fail "devm left its pool"
unload

# Since 1.4.
insmod /halffit.ko pool_size=1M max_bytes=4M shrink=1
has /sys/module/halffit/parameters/shrink '^Y$'
echo 1 >/sys/kernel/tracing/events/halffit/hf_pool_grow/enable
echo 1 >/sys/kernel/tracing/events/halffit/hf_pool_shrink/enable
insmod /client.ko
for event in hf_pool_grow hf_pool_shrink; do
	has /sys/kernel/tracing/trace "$event: bytes=[0-9]{6} region_bytes=[0-9]+ pool=client-shrinking$"
done
echo 0 >/sys/kernel/tracing/events/halffit/enable
rmmod client
unload

# Since 1.5.
insmod /halffit.ko pool_size=1M grow_priority=50 grow_cpus=0
has /sys/module/halffit/parameters/grow_priority '^50$'
has /sys/module/halffit/parameters/grow_cpus '^0$'
fields hf_pool_fail call_site bytes_req align pool
insmod /client.ko
has $FILES/client-limited/stats '^max_bytes 1048576$'
has $FILES/client-limited/stats '^peak_wait_us [0-9]+$'
same "$(head -n 1 /proc/halffit | xargs)" \
	'used peak_used capacity region_bytes max_bytes failures bad_frees corruptions peak_wait_us name'
has /proc/halffit '^ *([0-9]+ +){9}client-watched$'
rmmod client
unload
