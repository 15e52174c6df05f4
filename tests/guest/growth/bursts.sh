#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Growth keeps up with a burst, and its thread leaves the CPU to others when it cannot.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

thread_ms() {
	awk '{ print int($1 / 1000000) }' "/proc/$(pidof halffit_grow)/schedstat"
}

create() {
	puppet max-bytes "$1"
	puppet create p 65536 shrink
}

end_burst() {
	same "$(figure p failures) $(figure p live_blocks)" "0 $1"
	puppet free-burst "$1"
	puppet destroy
}

load
insmod /puppet.ko
same "$(thread_scheduling)" "1 1"

# An ordinary task that never sleeps takes more than a hundred times the reserve.
create 16777216
puppet burst 3000 1500
end_burst 3000

# A real-time task keeps halffit_grow from running, and grows the pool itself.
create 16777216
/fifo 'burst-atomic 3000 1500'
puppet is-linear 2999
end_burst 3000

# A request keeps failing for two seconds: first it is too large, and then memory is short.
create 4000000000
before=$(thread_ms)
puppet insist 1000000000 2000
puppet leave-kib 6000
puppet insist 8000000 2000
puppet fragment 0
spent=$(($(thread_ms) - before))
echo "halffit_grow ran for $spent ms in 4 s of failing requests"
[ $spent -lt 200 ] || fail "halffit_grow kept the CPU"
puppet destroy

# The pages of a pool that is being created count once, and not twice, against another pool's step.
puppet max-bytes 100000000
puppet create p 4194304
puppet grow-beside $((280 << 20))
puppet destroy
rmmod puppet
unload
