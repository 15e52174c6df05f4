#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# The sample allocates in hard interrupts, and everything unloads cleanly.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
insmod /halffit_sample.ko
while [ "$(figure default frees)" -lt 500 ]; do
	same "$(cat $FILES/default/check)" ok
done
refused rmmod halffit
rmmod halffit_sample
logged "halffit_sample: $(figure default allocs) records .* 0 dropped"
same "$(figure default used) $(figure default failures)" "0 0"
same "$(figure default capacity)" $((8 * 1024 * 1024 - 32))
unload
