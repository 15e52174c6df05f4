#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Shrinking leaves a reserve and the region of a request that is retried, and little else.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

create_heap() {
	puppet max-bytes 67108864
	puppet create p 262144 shrink
}

end_case() {
	puppet free-all
	puppet destroy
}

# The first region has room for only 7 more blocks, so the reserve is in those that were added.
reserve_outlives_an_oversized_region() {
	create_heap
	# With the tags, this fills a region of 2 MiB, so no small block keeps that region.
	puppet burst-blocking 1 2097088
	puppet burst-blocking 165 1500 1
	insmod /hf_eager_reclaim.ko
	puppet free-burst 1
	sleep 1
	before=$(figure p allocs)
	puppet burst-irqs-off 85 1500 1000 2>/dev/null || true
	rmmod hf_eager_reclaim
	same "$(($(figure p allocs) - before)) of 85" '85 of 85'
	between 0 "$(figure p region_bytes)" 1048576 region_bytes
	end_case
}

retried_request_is_served() {
	create_heap
	insmod /hf_eager_reclaim.ko
	for try in $(seq 10); do
		puppet burst 1 307200 2>/dev/null && break
		sleep 0.05
	done
	rmmod hf_eager_reclaim
	echo "a request of 300K ended at try $try"
	between 2 "$try" 3 'the try that was served'
	end_case
}

blocks_that_come_and_go_keep_no_region() {
	puppet class 1500 128 0
	puppet max-bytes 400000000
	puppet create p 0 guaranteed,shrink
	start=$(figure p region_bytes)
	puppet burst-blocking 100000 1500
	puppet free-all
	puppet burst 16 1500
	for _ in $(seq 5); do
		for id in $(seq 0 15); do
			puppet free-burst 1 "$id"
			puppet burst 1 1500 "$id"
		done
		puppet shrink 2>/dev/null || true
	done
	between "$start" "$(figure p region_bytes)" $((start * 3 / 2 + 4096)) region_bytes
	end_case
}

# The value 4 keeps each later write out of the kernel's log.
echo 4 >/proc/sys/vm/drop_caches
run_cases reserve_outlives_an_oversized_region retried_request_is_served \
	blocks_that_come_and_go_keep_no_region
