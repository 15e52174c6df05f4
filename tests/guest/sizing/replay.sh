#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Replay /capture.ops in the default pool, sized by each line of /sizes.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

while read -r parameters; do
	# shellcheck disable=SC2086
	insmod /halffit.ko $parameters
	insmod /puppet.ko
	while read -r op; do
		puppet "$op" 2>/dev/null || break
	done </capture.ops
	echo "allocs $(figure default allocs) failures $(figure default failures)"
	rmmod puppet halffit
done </sizes
