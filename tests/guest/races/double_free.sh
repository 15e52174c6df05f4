#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Double frees on two CPUs at once.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
passes_once /hf_double_free.ko
dmesg | grep -o 'hf_double_free: .*'
