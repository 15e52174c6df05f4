#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# The dma_pool header serves what the kernel's own dma_pool serves.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
passes_once /hf_header_beside_dma_pool.ko
logged
grep -o 'hf_header_beside_dma_pool: .*' /tmp/log
lacks /tmp/log 'halffit: .*(is full|no room)'
same "$(ls $FILES)" default

passes_once /hf_header_under_raw_lock.ko
if uname -v | grep -q PREEMPT_RT; then
	logged 'reserve: class 1024 is full: .*: the pool had not grown yet: raise HF_DMA_POOL_REGION$'
fi
