#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# CPU 1 is isolated and CPU 2 offline. A real-time task on CPU 0 keeps halffit_grow from running.
# The log says so, and grow_priority and grow_cpus place the thread.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

STARVED='halffit: p: requests failed while halffit_grow waited [0-9]+ us for a CPU: raise grow_priority, or set grow_cpus$'

thread_cpus() {
	awk '/^Cpus_allowed_list/ { print $2 }' "/proc/$(pidof halffit_grow)/status"
}

create() {
	puppet max-bytes 67108864
	puppet create p 262144
}

# Usage: real_time_burst COUNT MILLISECONDS_AFTERWARDS
real_time_burst() {
	taskset 1 /fifo "burst $1 1500" "spin $2" || true
	sleep 0.5
	logged
	puppet free-all
	puppet shrink 2>/dev/null || true
}

log_names_the_starved_thread() {
	create
	real_time_burst 100 5
	same "$(figure p failures)" 0
	lacks /tmp/log halffit_grow
	real_time_burst 200 0
	between 1 "$(figure p failures)" 200 'failures, in a wait of less than 2 ms,'
	lacks /tmp/log halffit_grow

	real_time_burst 8000 5
	has /tmp/log "$STARVED"
	between 5000 "$(sed -n 's/.* waited \([0-9]*\) us.*/\1/p' /tmp/log)" 20000 'the wait'
	real_time_burst 8000 5
	lacks /tmp/log halffit_grow
	sleep 62
	real_time_burst 8000 5
	has /tmp/log "$STARVED"
	puppet destroy
}

higher_priority_loses_no_request() {
	reload grow_priority=60
	same "$(thread_scheduling)" '60 1'
	create
	real_time_burst 8000 5
	same "$(figure p failures) $(figure p allocs)" '0 8000'
	puppet destroy
	reload grow_priority=99
	same "$(thread_scheduling)" '99 1'
}

thread_runs_on_the_cpus_that_are_named() {
	for cpus in 0 1 0-1; do
		reload grow_cpus=$cpus
		same "$(thread_cpus)" $cpus
	done
	taskset -p 1 "$(pidof halffit_grow)" >/dev/null
	same "$(thread_cpus)" 0

	# On a CPU of its own, the thread adds a region while the task still spins.
	reload grow_cpus=1
	create
	taskset 1 /fifo 'burst 100 1500' 'spin 10' 'burst 150 1500 100'
	puppet free-all
	puppet destroy
}

bad() {
	refused 'Invalid argument' insmod /halffit.ko "$1"
	logged "halffit: $2\$"
	nothing_is_left
}

bad_values_are_refused() {
	rmmod puppet
	unload
	for priority in 0 100 -1 4294967297 high; do
		bad grow_priority=$priority 'grow_priority must be from 1 to 99'
	done
	same "$(cat /sys/devices/system/cpu/offline)" 2
	for cpus in 2 7 99999 1-0 0,x first; do
		bad grow_cpus=$cpus \
			'grow_cpus must be a list of CPUs, such as 0-1,4, with at least one that is online'
	done
	insmod /halffit.ko grow_cpus=0,2
	insmod /puppet.ko
}

run_cases log_names_the_starved_thread higher_priority_loses_no_request \
	thread_runs_on_the_cpus_that_are_named bad_values_are_refused
