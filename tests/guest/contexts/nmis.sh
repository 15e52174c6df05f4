#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Real NMIs against a plain pool, a debug pool and a class: during calls, and then while
# regions are released.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
insmod /hf_nmis.ko
echo @nmi-on
for test in run release; do
	for flags in plain debug guaranteed; do echo $flags >/sys/module/hf_nmis/parameters/$test; done
done
echo @nmi-off
dmesg | grep -o 'hf_nmis: .*'
# The modules stay loaded: an NMI may still be on its way.
