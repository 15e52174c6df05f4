#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# The dma_pool header beside the kernel's dma_pool, on short and fragmented memory.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
passes_once /hf_scarce.ko
dmesg | sed -n 's/.*hf_scarce: \(.*served\)/\1/p'
unload
