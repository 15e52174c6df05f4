#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# /proc/halffit has a line for each pool. A nanosecond is an instruction.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

COLUMNS='used peak_used capacity region_bytes max_bytes failures bad_frees corruptions peak_wait_us'

only_root_reads_it() {
	mkdir -p /etc
	echo 'nobody:x:65534:65534::/:/bin/sh' >/etc/passwd
	echo 'nogroup:x:65534:' >/etc/group
	su nobody -c 'cat /proc/version' >/dev/null
	refused 'Permission denied' su nobody -c 'cat /proc/halffit'
	same "$(stat -c '%a %u' /proc/halffit)" '400 0'
}

# No two columns have the same number, so none can stand in for another.
numbers_are_those_of_stats() {
	puppet max-bytes 1048576
	puppet create 'rx+queue++7' 65536 debug
	/fifo 'burst 30 1500' 'spin 1'
	puppet free-burst 10
	puppet poke 10 1500
	puppet free-burst 1 10
	puppet f 11 16
	puppet f 11 16
	refused 'Cannot allocate memory' puppet burst 3 2000000 100
	for column in $COLUMNS; do figure 'rx queue  7' "$column"; done >/tmp/figures
	same "$(grep -v '^0$' /tmp/figures | sort -u | wc -l)" 9

	same "$(head -n 1 /proc/halffit | tr -s ' ' | sed 's/^ //')" "$COLUMNS name"
	has /proc/halffit "^ *$(xargs </tmp/figures | sed 's/ / +/g') +rx queue  7\$"
	same "$(wc -l </proc/halffit)" 3
	puppet free-all
	puppet destroy
	same "$(awk 'NR > 1 { print $10 }' /proc/halffit)" default
}

is_whole() {
	tail -n +2 "$1" | grep -vE '^ *([0-9]+ +){9}(default|many-[0-9]+)$' >/tmp/odd || true
	same "$(cat /tmp/odd)" ''
	same "$(grep -c ' default$' "$1") $(grep -c ' name$' "$1")" '1 1'
}

pools_go_between_two_reads() {
	puppet many 300
	exec 3</proc/halffit
	dd bs=1000 count=1 <&3 >/tmp/read 2>/dev/null
	puppet destroy-many
	cat <&3 >>/tmp/read
	exec 3<&-
	is_whole /tmp/read
}

pools_come_and_go_meanwhile() {
	rm -f /tmp/stop
	while [ ! -e /tmp/stop ]; do
		puppet many 40
		puppet destroy-many
	done &
	for _ in $(seq 30); do
		dd bs=32 if=/proc/halffit of=/tmp/read 2>/dev/null
		is_whole /tmp/read
		wc -l </tmp/read
	done >/tmp/lengths
	touch /tmp/stop
	wait $!
	between 3 "$(sort -u /tmp/lengths | wc -l)" 30 'the number of different lengths'
}

now() {
	awk '/^now at/ { print $3; exit }' /proc/timer_list
}

# Small reads make the file find its place again for each line.
time_to_read() {
	start=$(now)
	dd bs=32 if=/proc/halffit of=/dev/null 2>/dev/null
	echo $(($(now) - start))
}

time_is_linear_in_the_pools() {
	none=$(time_to_read)
	puppet many 500
	few=$((($(time_to_read) - none) / 500))
	puppet many 3500
	many=$((($(time_to_read) - none) / 4000))
	same "$(awk '{ print $10 }' /proc/halffit | sort -u | wc -l) $(wc -l </proc/halffit)" '4002 4002'
	puppet destroy-many
	echo "a line took $few instructions with 500 pools, and $many with 4,000"
	between 1 $many $((few * 5 / 4)) 'the cost of a line with 4,000 pools'
}

run_cases only_root_reads_it numbers_are_those_of_stats pools_go_between_two_reads \
	pools_come_and_go_meanwhile time_is_linear_in_the_pools
