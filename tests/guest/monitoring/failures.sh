#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Every failure can be seen: in the log, in a trace, and ahead of time in the statistics.
# The clock counts instructions, so a long sleep takes no time.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

TRACING=/sys/kernel/tracing

fixed_heap() {
	puppet create p 4096
}

fixed_class() {
	puppet class 1500 2 0
	puppet create p 0 guaranteed
}

heap_at_its_limit() {
	puppet max-bytes 4096
	puppet create p 4096 plain
}

# Each pool above has room for two of these blocks.
fail_950_requests() {
	refused 'Cannot allocate memory' puppet burst-irqs-off 952 1500
	puppet free-burst 952
}

# Usage: logs_within SECONDS [LINE]
logs_within() {
	sleep "$1"
	take_log
	same "$(sed -n 's/.*halffit: p: //p' /tmp/log)" "${2:-}"
	: >/tmp/log
}

each_incident_is_logged() {
	$1
	fail_950_requests
	logged 'halffit: p: .*no (room|slot) for 1500 bytes'
	: >/tmp/log
	logs_within 55
	logs_within 10 '949 more requests have failed'
	logs_within "$2"

	fail_950_requests
	logs_within 1 '950 more requests have failed'

	for _ in 1 2; do
		fail_950_requests
		logs_within 27
	done
	logs_within 10 '1900 more requests have failed'
	same "$(figure p failures)" 3800
	puppet destroy
}

trace_work_for() {
	: >$TRACING/trace
	echo 1 >$TRACING/events/workqueue/workqueue_execute_start/enable
	sleep "$1"
	echo 0 >$TRACING/events/workqueue/workqueue_execute_start/enable
}

pool_that_no_longer_fails_wakes_nobody() {
	fixed_heap
	fail_950_requests
	trace_work_for 130
	has $TRACING/trace '\[halffit\]'
	trace_work_for 130
	lacks $TRACING/trace '\[halffit\]'
	puppet destroy
}

traced_as_often_as_counted() {
	same "$(figure p failures) $(grep -c 'hf_pool_fail: .* pool=p$' $TRACING/trace)" "$1 $1"
}

no_memory() {
	refused 'Cannot allocate memory' puppet "$@"
}

tracepoint_fires_for_each_failure() {
	: >$TRACING/trace
	echo 1 >$TRACING/events/halffit/hf_pool_fail/enable
	puppet create p 4096 "$1"
	puppet a 0 100
	no_memory a 1 0
	traced_as_often_as_counted 0

	no_memory a 1 5000
	no_memory zalloc 1 5001
	no_memory aligned 1 5002
	no_memory or-grow 1 5003
	no_memory a 1 99999999999
	no_memory align-to 1 24
	no_memory dma 1 64
	no_memory burst-irqs-off 100 5004 1
	no_memory r-or-keep 0 5005
	traced_as_often_as_counted 108
	has $TRACING/trace 'call_site=puppet_first_site.* bytes_req=5000 align=[0-9]+ pool=p$'
	has $TRACING/trace 'call_site=puppet_second_site.* bytes_req=5001 '
	has $TRACING/trace 'call_site=puppet_.* bytes_req=5002 align=4096 pool=p$'
	has $TRACING/trace 'call_site=puppet_.* bytes_req=5005 '
	puppet f 0
	puppet destroy
	echo 0 >$TRACING/events/halffit/enable
}

tracepoint_is_silent_if_spare_room_or_growth_serves() {
	: >$TRACING/trace
	echo 1 >$TRACING/events/halffit/hf_pool_fail/enable
	puppet class 1500 2 0
	puppet max-bytes 1048576
	puppet create p 8192 guaranteed
	puppet burst-irqs-off 4 1500
	puppet burst-blocking 1 100000 4
	traced_as_often_as_counted 0
	no_memory burst-blocking 1 2000000 5
	traced_as_often_as_counted 1
	puppet free-all
	puppet destroy
	echo 0 >$TRACING/events/halffit/enable
}

stats_have_the_limit_and_the_longest_wait() {
	same "$(tail -n 2 $FILES/default/stats | xargs)" 'max_bytes 0 peak_wait_us 0'
	puppet max-bytes 16777216
	puppet create p 262144
	same "$(tail -n 2 $FILES/p/stats | xargs)" 'max_bytes 16777216 peak_wait_us 0'

	# The first burst takes the reserve, and the task then keeps halffit_grow from running.
	/fifo 'burst 100 1500' 'spin 5'
	soon has_regions p 2
	between 5000 "$(figure p peak_wait_us)" 7000 'peak_wait_us, after 5 ms without a CPU,'
	puppet burst 100 1500 100
	between 5000 "$(figure p peak_wait_us)" 7000 'peak_wait_us, after a shorter wait,'
	echo 1 >$FILES/p/reset_peaks
	same "$(figure p peak_wait_us)" 0
	puppet burst 200 1500 200
	between 1 "$(figure p peak_wait_us)" 2000 'peak_wait_us, with a free CPU,'
	puppet free-all
	puppet destroy
}

run_cases 'each_incident_is_logged fixed_heap 3600' 'each_incident_is_logged fixed_class 120' \
	'each_incident_is_logged heap_at_its_limit 120' pool_that_no_longer_fails_wakes_nobody \
	'tracepoint_fires_for_each_failure plain' 'tracepoint_fires_for_each_failure debug' \
	tracepoint_is_silent_if_spare_room_or_growth_serves stats_have_the_limit_and_the_longest_wait
