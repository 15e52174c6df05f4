# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# What the guests' test scripts share. They run under "sh -eu".
FILES=/sys/kernel/debug/halffit

fail() {
	echo "FAILED: $*"
	exit 1
}

same() {
	[ "$1" = "$2" ] || fail "got '$1', expected '$2'"
}

# Usage: between LOW NUMBER HIGH 'what the number is'
between() {
	if ! [ "$2" -ge "$1" ] || ! [ "$2" -le "$3" ]; then fail "$4 is '$2', not from $1 to $3"; fi
}

# Usage: refused 'error text' command...
# The command must fail, and print that text on its standard error.
refused() {
	expected_error=$1
	shift
	[ -n "$expected_error" ] || fail "no error is named for: $*"
	if "$@" 2>/tmp/refused; then fail "this should have failed: $*"; fi
	grep -qF -- "$expected_error" /tmp/refused ||
		fail "expected '$expected_error' from '$*', got '$(cat /tmp/refused)'"
}

has() {
	grep -qE -- "$2" "$1" || fail "no '$2' in $1: $(cat "$1")"
}

# A file that cannot be read, or a pattern that is malformed, fails too.
lacks() {
	grep_status=0
	grep -E -- "$2" "$1" || grep_status=$?
	[ $grep_status != 0 ] || fail "there is '$2' in $1"
	[ $grep_status = 1 ] || fail "cannot search $1 for '$2'"
}

# Takes the lines since the last call out of the log, and waits for each pattern
# to be among them: a report is printed a little after its call.
logged() {
	: >/tmp/log
	take_log
	for pattern; do
		for _ in $(seq 100); do
			grep -qE -- "$pattern" /tmp/log && break
			sleep 0.05
			take_log
		done
		has /tmp/log "$pattern"
	done
}

take_log() {
	dmesg -c | tee -a /tmp/earlier.log >>/tmp/log
}

# Runs a request that gets no memory many times. Only its first failure may be logged.
one_line() {
	pattern=$1
	shift
	logged
	for _ in $(seq 50); do refused 'Cannot allocate memory' "$@"; done
	cat $FILES/*/stats >/dev/null
	logged "$pattern"
	same "$(grep -c halffit: /tmp/log)" 1
}

on_cpu() {
	taskset -p $((1 << $1)) $$ >/dev/null
}

figure() {
	awk -v name="$2" '$1 == name { print $2; found = 1 } END { exit !found }' \
		"$FILES/$1/stats" || fail "the pool $1 has no figure $2"
}

# A line of /proc/meminfo.
kib() {
	awk -v name="$1:" '$1 == name { print $2 }' /proc/meminfo
}

# A CPU's own list of pages does not count as free, and newer kernels let it take megabytes.
limit_percpu_pages() {
	fraction=/proc/sys/vm/percpu_pagelist_high_fraction
	[ ! -e $fraction ] || echo 100000 >$fraction
}

puppet() {
	echo "$*" >/sys/module/puppet/parameters/do
}

# Usage: leave_idle NAME MIB
leave_idle() {
	puppet max-bytes 4000000000
	puppet create "$1" 65536 shrink
	puppet burst-blocking $(($2 * 4)) 262000
	puppet free-burst $(($2 * 4))
}

# Gives the puppet a command, from a task that SIGALRM must kill meanwhile.
killed_in() {
	killed_status=0
	/killed "$1" || killed_status=$?
	same $killed_status 142
}

# The real-time priority of halffit_grow and its policy, where 1 is SCHED_FIFO.
thread_scheduling() {
	awk '{ print $40, $41 }' "/proc/$(pidof halffit_grow)/stat"
}

# Waits up to 20 seconds for a command to succeed.
soon() {
	for _ in $(seq 200); do
		if "$@"; then return; fi
		sleep 0.1
	done
	fail "this did not come true: $*"
}

has_regions() {
	[ "$(figure "$1" regions)" = "$2" ]
}

# busybox's insmod tries a module again if its init fails, which would hide a rare failure.
passes_once() {
	insmod "$@" || fail "$1 found errors"
	same "$(dmesg | grep -cE 'hf_[a-z_]*: (expected|.* failed$)')" 0
}

# KCSAN reports the races of our functions, and not the rest of the kernel's.
start_kcsan() {
	echo whitelist >/sys/kernel/debug/kcsan
	awk '$2 ~ /[tT]/ && $3 ~ /^hf_/ { print "!" $3 }' /proc/kallsyms | while read -r name; do
		echo "$name" >/sys/kernel/debug/kcsan
	done
	echo on >/sys/kernel/debug/kcsan
}

# A run in which KCSAN set no watchpoint has checked nothing.
stop_kcsan() {
	echo off >/sys/kernel/debug/kcsan
	has /sys/kernel/debug/kcsan '^setup_watchpoints: [1-9]'
}

# Some kernels have halffit built in.
load() {
	[ ! -e /halffit.ko ] || insmod /halffit.ko
}

# What a module has vmalloc'd or vmapped itself shows a bare address once the
# module has gone. kvmalloc() hides its caller, but serves only large regions.
# The kernel adds per-CPU chunks when it likes. It prints an area's own address
# differently once it has entropy for the hash, so that field is left out.
our_areas() {
	awk '$3 ~ /^pcpu_/ { next }
	     $3 ~ /^(0x|hf_)/ && /vmalloc|vmap/ || $2 > 3000000 && /vmalloc/ { $1 = ""; print }' \
		/proc/vmallocinfo | sort
}
areas_at_start=$(our_areas)

nothing_is_left() {
	[ ! -e $FILES ] || fail "debugfs files are left"
	[ ! -e /proc/halffit ] || fail "/proc/halffit is left"
	[ ! -e /sys/module/halffit ] || fail "the module is left"
	same "$(our_areas)" "$areas_at_start"
}

unload() {
	if [ -e /halffit.ko ]; then
		rmmod halffit
		nothing_is_left
	fi
}

# For a case that needs module parameters.
reload() {
	rmmod puppet
	unload
	insmod /halffit.ko "$@"
	insmod /puppet.ko
}

# Several cases share one boot. Each argument is a function, perhaps with arguments, and gets
# a newly loaded halffit and puppet. A case that fails does not stop the later ones.
run_cases() {
	failed_cases=
	for this_case; do
		# As part of a condition, the case would run without "sh -e".
		run_case "$this_case" &
		wait $! && continue
		echo "FAILED: the case $this_case"
		failed_cases="$failed_cases, $this_case"
		rmmod puppet halffit 2>/dev/null || true
	done
	[ -z "$failed_cases" ] || fail "these cases:${failed_cases#,}"
}

run_case() {
	areas_at_start=$(our_areas)
	load
	insmod /puppet.ko
	logged
	$1
	rmmod puppet
	unload
}
