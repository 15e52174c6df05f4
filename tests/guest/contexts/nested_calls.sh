#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Calls under a lock that printing needs, in a kprobe, and inside another call.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
passes_once /hf_nested_calls.ko
dmesg | grep -oE 'hf_nested_calls: (un)?locked|bad free .* by [a-z_]*' | head -n 3 >/tmp/order
same "$(cut -c 1-8 /tmp/order | xargs)" "hf_neste hf_neste bad free"
rmmod hf_nested_calls
unload
