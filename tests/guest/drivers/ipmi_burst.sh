#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Linux's ipmi_msghandler, with its messages in halffit's default pool, under a burst.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

insmod /halffit.ko pool_size=64K max_bytes=16M shrink=1
# shellcheck disable=SC2086
while read -r module; do insmod /$module; done </modules
soon test -e /dev/ipmi0
same "$(/ipmiburst)" "1000 sent, 1000 answered"
same "$(figure default failures) $(figure default bad_frees)" "0 0"
[ "$(figure default allocs)" -ge 2000 ] || fail "the messages were not in the pool"
echo "the pool grew to $(figure default region_bytes) bytes"
[ "$(figure default regions)" -gt 5 ] || fail "the burst did not outrun the reserve"
