#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# The sample allocates in hard interrupts, and everything unloads cleanly.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
insmod /halffit_sample.ko
until [ "$(figure default frees)" -ge 500 ]; do
	same "$(cat $FILES/default/check $FILES/sample/check | xargs)" "ok ok"
done
same "$(awk 'NR > 1 { print ($4 > 0), $5 }' $FILES/sample/classes | xargs)" "1 0 1 0"
if [ -e /halffit.ko ]; then
	refused 'Resource temporarily unavailable' rmmod halffit
fi
rmmod halffit_sample
logged "halffit_sample: $(figure default allocs) records .* 0 dropped"
same "$(figure default used) $(figure default failures)" "0 0"
same "$(figure default capacity)" $((8 * 1024 * 1024 - 32))
unload
