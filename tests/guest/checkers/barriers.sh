#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Two CPUs in one pool, while KCSAN samples a hundred times as often as it does by itself.
# shellcheck source=tests/guest/lib.sh
. /lib.sh
KCSAN=/sys/module/kcsan/parameters

load
start_kcsan
echo 1 >$KCSAN/udelay_interrupt
echo 40 >$KCSAN/skip_watch
passes_once /hf_barriers.ko
stop_kcsan
dmesg | grep -o 'hf_barriers: [1-9].*'
