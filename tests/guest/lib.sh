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

refused() {
	if "$@" 2>/dev/null; then fail "this should have failed: $*"; fi
}

has() {
	grep -qE -- "$2" "$1" || fail "no '$2' in $1: $(cat "$1")"
}

# Each call reads only the lines since the last. The rest are printed at the end.
logged() {
	dmesg -c >/tmp/log
	cat /tmp/log >>/tmp/earlier.log
	for pattern; do has /tmp/log "$pattern"; done
}

figure() {
	sed -n "s/^$2 //p" "$FILES/$1/stats"
}

puppet() {
	echo "$*" >/sys/module/puppet/parameters/do
}

# Some kernels have halffit built in.
load() {
	[ ! -e /halffit.ko ] || insmod /halffit.ko
}

nothing_is_left() {
	[ ! -e $FILES ] || fail "debugfs files are left"
	[ ! -e /sys/module/halffit ] || fail "the module is left"
	same "$(awk '$2 > 3000000 && /vmalloc/' /proc/vmallocinfo | sort)" "$big_areas"
}
big_areas=$(awk '$2 > 3000000 && /vmalloc/' /proc/vmallocinfo | sort)

unload() {
	if [ -e /halffit.ko ]; then
		rmmod halffit
		nothing_is_left
	fi
}
