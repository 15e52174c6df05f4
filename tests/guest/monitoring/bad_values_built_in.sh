#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Built in, halffit logs a bad grow_priority or grow_cpus, and starts without it.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

has /tmp/earlier.log 'halffit: grow_priority must be from 1 to 99$'
has /tmp/earlier.log 'halffit: grow_cpus must be a list of CPUs, such as 0-1,4, with at least one that'
same "$(thread_scheduling)" '1 1'

insmod /puppet.ko
puppet max-bytes 1048576
puppet create p 4096
puppet a 0 3000
soon has_regions p 2
