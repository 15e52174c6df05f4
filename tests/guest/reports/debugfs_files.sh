#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# The debugfs files of empty, fragmented, full and vanishing pools.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
insmod /puppet.ko

# Only x86's page tables are read, and only some kernels map huge pages.
if [ -e /huge-vmalloc ]; then
	puppet a 0 100
	puppet is-huge 0
	puppet f 0
fi

puppet create p 1056
same "$(stat -c '%a %n' $FILES/p/* | grep -v '^400 ')" "200 $FILES/p/reset_peaks"
same "$(figure p free) $(figure p max_alloc)" "1024 1016"
same "$(awk 'NR > 1 && $2' $FILES/p/bins | xargs)" "1024 1 1024"
has $FILES/p/map '^000000000 \.{64}$'
has $FILES/p/map '^fragmentation 0.0%$'
has $FILES/p/leaks 'need HF_POOL_DEBUG'

for id in 0 1 2 3; do puppet a $id 248; done
same "$(figure p used) $(figure p max_alloc) $(cat $FILES/p/check)" "1024 0 ok"
same "$(awk 'NR > 1 && $2' $FILES/p/bins)" ""
has $FILES/p/map '^000000000 #{64}$'
has $FILES/p/map '^fragmentation 0.0%$'

puppet f 0
puppet f 2
same "$(awk 'NR > 1 && $2' $FILES/p/bins | xargs)" "256 2 512"
has $FILES/p/map '^000000000 (\.{16}#{16}){2}$'
has $FILES/p/map '^fragmentation 50.0%$'

puppet create p 4096
puppet create p 8192
same "$(figure p.1 capacity) $(figure p.2 capacity)" "4064 8160"

exec 3<$FILES/p.2/map
puppet destroy
refused 'Input/output error' cat <&3
exec 3<&-
[ ! -e $FILES/p.2 ] || fail "a destroyed pool has a folder"
puppet destroy

refused 'Device or resource busy' puppet destroy
logged 'p: not destroyed: 2 live blocks in 512 bytes'
puppet f 1
puppet f 3
puppet destroy

refused 'Invalid argument' puppet create small 4096 guaranteed 100000 16 1000
logged 'small: the workload needs [0-9]{7} bytes, not 4096'
rmmod puppet
unload
