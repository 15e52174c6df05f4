#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# The check for what is left after unloading sees the smallest pool.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

insmod /halffit.ko pool_size=256
insmod /puppet.ko
puppet a 0 8
rmmod puppet halffit
if (nothing_is_left) >/dev/null; then fail "a leaked pool went unseen"; fi
