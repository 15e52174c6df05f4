#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Capture a driver as docs/sizing.md says, with each of three tools.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
cat >/drive <<'END'
insmod /halffit_sample.ko
sleep 1
rmmod halffit_sample
END

send() {
	echo "@file $1"
	gzip | base64
}

cd /sys/kernel/tracing || exit
echo 0 >options/hash-ptr
echo 16384 >buffer_size_kb
echo 1 >events/halffit/enable
sh /drive
echo 0 >events/halffit/enable
send ftrace <trace
figure default allocs | send allocs

cd /tmp || exit
events="-e halffit:hf_pool_alloc -e halffit:hf_pool_free -e kmem:kmalloc -e kmem:kfree"
# shellcheck disable=SC2086
/usr/bin/perf record -a -m 1024 $events sh /drive >/dev/null 2>&1
/usr/bin/perf script 2>/dev/null | send perf
# shellcheck disable=SC2086
/usr/bin/trace-cmd record $events sh /drive >/dev/null 2>&1
/usr/bin/trace-cmd report 2>/dev/null | send trace-cmd
