#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Linux 5.10 lets a module give a thread only the priorities 1 and 50.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

refused 'Invalid argument' insmod /halffit.ko grow_priority=60
logged 'halffit: grow_priority must be 1 or 50, since '
insmod /halffit.ko grow_priority=50
same "$(thread_scheduling)" '50 1'
unload
