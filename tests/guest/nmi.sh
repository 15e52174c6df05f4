#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Real NMIs against a plain pool, a debug pool and a class: during calls, and then while
# regions are released.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
insmod /hf_nmi.ko
echo @nmi-on
echo 0 >/sys/module/hf_nmi/parameters/run
echo 1 >/sys/module/hf_nmi/parameters/run
echo 4 >/sys/module/hf_nmi/parameters/run
for flags in 0 1 4; do echo $flags >/sys/module/hf_nmi/parameters/release; done
echo @nmi-off
dmesg | grep -o 'hf_nmi: .*'
# The modules stay loaded: an NMI may still be on its way.
