#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# The dma_pool header beside the kernel's dma_pool, on short and fragmented memory.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

# A boost would raise the watermarks by megabytes, at a moment that differs between two runs.
echo 0 >/proc/sys/vm/watermark_boost_factor
load
passes_once /hf_header_on_short_memory.ko
dmesg | sed -n 's/.*hf_header_on_short_memory: \(.*served\)/\1/p'
logged
lacks /tmp/log "halffit: scarce"
rmmod hf_header_on_short_memory
unload
