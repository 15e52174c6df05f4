#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Without any of its options, halffit serves hard interrupts from a fixed pool, and refuses the rest.
# shellcheck source=tests/guest/lib.sh
. /lib.sh
EOPNOTSUPP=95

has_served() {
	[ "$(figure messages allocs)" -ge "$1" ]
}

refused 'not supported' insmod /halffit.ko max_bytes=16M
logged 'halffit: default: .* needs CONFIG_HALFFIT_GROWTH'
nothing_is_left

insmod /halffit.ko
passes_once /hf_fixed_pool_driver.ko
logged 'halffit: limited: .* needs CONFIG_HALFFIT_GROWTH' \
	'halffit: copied: .* needs CONFIG_HALFFIT_GROWTH' \
	'halffit: shrinking: .* needs CONFIG_HALFFIT_GROWTH' \
	'halffit: coherent: .* needs CONFIG_HALFFIT_DMA' \
	'halffit: checked: .* needs CONFIG_HALFFIT_DEBUG'
status=0
/peek 1 || status=$?
same $status $EOPNOTSUPP
logged 'halffit: default: .* needs CONFIG_HALFFIT_MMAP'

# A workqueue shows as its rescuer. The core has only the one called halffit.
cat /proc/[0-9]*/comm >/tmp/tasks 2>/dev/null || true
has /tmp/tasks '^(kworker/R-)?halffit$'
lacks /tmp/tasks 'halffit_'

soon has_served 1000
same "$(figure messages failures) $(figure messages bad_frees) $(cat $FILES/messages/check)" '0 0 ok'
same "$(awk 'NR > 1 { print $1, $2, $4, $5 }' $FILES/messages/classes | xargs)" '64 8 8 0 1500 8 8 0'
has /proc/halffit ' messages$'
xargs <$FILES/messages/stats
rmmod hf_fixed_pool_driver
logged 'hf_fixed_pool_driver: [0-9]{4,} hard interrupts, 0 errors'
unload
