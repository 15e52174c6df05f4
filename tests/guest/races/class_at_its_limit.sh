#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Two CPUs use a class at its limit, and the header for dma_pool keeps its promises.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
passes_once /hf_class_at_its_limit.ko
dmesg | grep -o 'hf_class_at_its_limit: .*'
