#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# A device is unbound while its pool waits for memory, and another device destroys a pool.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
passes_once /hf_unbind_during_growth.ko
rmmod hf_unbind_during_growth
unload
