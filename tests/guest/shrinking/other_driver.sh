#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Another driver needs 500 MiB while 560 MiB of the guest's 1,024 are idle in a pool. Neither
# of its allocations may wake the OOM killer, so they fail unless reclaim itself frees regions.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

DRIVER=/sys/module/hf_other_driver/parameters

with_retry_mayfail() {
	echo 500 >$DRIVER/take_mib
}

in_its_suspend_callback() {
	echo 500 >$DRIVER/suspend_mib
	echo freeze >/sys/power/state
	logged 'hf_other_driver: took 500 MiB to suspend'
}

driver_gets_its_memory() {
	for _ in 1 2 3; do
		leave_idle p 560
		between 0 "$(kib MemAvailable)" $((450 * 1024)) 'MemAvailable, which must not be enough,'
		$1
		puppet destroy
	done
}

# The devices are suspended, and resumed at once.
echo devices >/sys/power/pm_test
echo 0 >/sys/module/suspend/parameters/pm_test_delay
insmod /hf_other_driver.ko
run_cases 'driver_gets_its_memory with_retry_mayfail' \
	'driver_gets_its_memory in_its_suspend_callback'
