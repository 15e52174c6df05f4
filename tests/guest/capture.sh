#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Run the recipes of docs/sizing.md, which are in /recipe.*, and send the captures.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

send() {
	echo "@file $1"
	gzip | base64
}

# The recipes' words for the driver and its work, and for what busybox lacks.
provide() {
	rm -f "/bin/$1"
	printf '#!/bin/sh\n%s\n' "$2" >"/bin/$1"
	chmod +x "/bin/$1"
}
export PATH="$PATH:/usr/bin"

provide modprobe 'insmod /legacy.ko'
provide heaviest_work 'echo 1 >/sys/module/legacy/parameters/run'
for tool in ftrace trace-cmd perf; do
	(cd /tmp && sh -e /recipe.$tool) >/tmp/said 2>&1 || fail "$(cat /tmp/said)"
	send $tool </tmp/capture.txt
	rmmod legacy
done

# The same for a driver that has been ported, with the events that the manual names.
load
provide modprobe 'insmod /halffit_sample.ko'
provide heaviest_work 'sleep 1; rmmod halffit_sample'
for tool in ftrace trace-cmd perf; do
	before=$(figure default allocs)
	(cd /tmp && sh -e /ported.$tool) >/tmp/said 2>&1 || fail "$(cat /tmp/said)"
	send ported-$tool </tmp/capture.txt
	echo $(($(figure default allocs) - before)) | send allocs-$tool
done
