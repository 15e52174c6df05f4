#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Run the recipes of docs/sizing.md, which are in /slab.*, /ported.* and /dma.*,
# and send the captures.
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

# Runs a recipe, and sends its capture under the same name.
capture() {
	(cd /tmp && sh -e "$1") >/tmp/said 2>&1 || fail "$(cat /tmp/said)"
	send "${1#/}" </tmp/capture.txt
	if [ "${1##*.}" = trace-cmd ]; then
		trace-cmd report -l /tmp/trace.dat | send "${1#/}-latency"
		trace-cmd report -R /tmp/trace.dat | send "${1#/}-raw"
	fi
}

provide modprobe 'insmod /legacy.ko'
provide heaviest_work 'echo 1 >/sys/module/legacy/parameters/run'
for recipe in /slab.*; do
	capture "$recipe"
	rmmod legacy
done
[ -e /ported.ftrace ] || exit 0

# The same for a driver that has been ported, with the events that the manual names.
load
provide modprobe 'insmod /halffit_sample.ko'
provide heaviest_work 'sleep 1; rmmod halffit_sample'
for recipe in /ported.*; do
	before=$(figure default allocs)
	capture "$recipe"
	echo $(($(figure default allocs) - before)) | send "allocs${recipe#/ported}"
done

# And for Debian's own NVMe driver, beside the kernel's count of its blocks.
[ -e /dma.ftrace ] || exit 0
# shellcheck disable=SC2016
provide modprobe 'while read -r module; do insmod /$module; done </modules; sleep 2'
provide heaviest_work '/diskload 25 256 /dev/nvme0n1'
capture /dma.ftrace
send pools </sys/class/nvme/nvme0/device/pools
