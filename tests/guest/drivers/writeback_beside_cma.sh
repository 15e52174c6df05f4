#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# usb-storage finishes its writeback on the dma_pool header, while CMA is full of page cache
# and another driver takes large coherent buffers from it.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

count() {
	awk -v names="^($1)\$" '$1 ~ names { sum += $2 } END { print sum }' /proc/vmstat
}

cma_calls() {
	count 'cma_alloc_success|cma_alloc_fail'
}

# Reading a hole fills the page cache, and takes no time on the disk. kswapd frees pages of
# CMA in batches meanwhile, so one pass can end with more than 8 MiB free.
fill_cma() {
	cat /mnt/hole >/dev/null && [ "$(count nr_free_cma)" -lt 2048 ]
}

# While sd_probe() still runs, a write to max_sectors can deadlock usb-storage on any pool.
disk_is_attached() {
	dmesg | grep -q 'Attached SCSI disk'
}

load
insmod /puppet.ko
# shellcheck disable=SC2086
while read -r module; do insmod /$module; done </modules
soon disk_is_attached
echo 4096 >/sys/block/sda/device/max_sectors
echo 2048 >/sys/block/sda/queue/max_sectors_kb
mkdir /mnt
mount -t ext4 /dev/sda /mnt
puppet plug 0 -1

truncate -s 400M /mnt/hole
soon fill_cma

before=$(cma_calls)
regions=$(figure ehci_qtd regions)
dd if=/dev/urandom of=/tmp/data bs=1M count=4 2>/dev/null
(for _ in $(seq 12); do cat /tmp/data; done >/mnt/file && sync && touch /tmp/written) &
buffers=0
while [ ! -e /tmp/written ]; do
	puppet coherent $((8 << 20)) 2>/dev/null || true
	buffers=$((buffers + 1))
	sleep 0.2
done
[ "$(figure ehci_qtd regions)" -gt "$regions" ] || fail "the pool did not grow"
same "$(($(cma_calls) - before)) $(figure ehci_qtd failures)" "$buffers 0"
echo 3 >/proc/sys/vm/drop_caches
same "$(md5sum </mnt/file)" "$(for _ in $(seq 12); do cat /tmp/data; done | md5sum)"
echo "48 MiB were written beside $buffers coherent buffers of 8 MiB"

# halffit_grow has kept up so far. A real-time caller outruns it, and adds the regions itself.
# Neither that nor hf_pool_grow() may wait for CMA, since both may not start I/O.
puppet class 256 64 0
puppet max-bytes 1048576
puppet create class 0 guaranteed,dma
taskset -p 1 "$(pidof halffit_grow)" >/dev/null
before=$(cma_calls)
taskset 1 /fifo 'burst-noio 2000 256'
same "$(($(cma_calls) - before)) $(figure class live_blocks)" "0 2000"
puppet grow-to-limit
same "$(($(cma_calls) - before)) $(figure class region_bytes)" "0 1048576"
puppet free-burst 2000

# A step of 8 KiB moves the file pages in its way, and does not try every position in CMA.
soon fill_cma
echo 1 >/sys/kernel/tracing/events/cma/cma_alloc_busy_retry/enable
before=$(cma_calls)
puppet regions 2
puppet create q 8192 dma
puppet grow
same $(($(cma_calls) - before)) 2
retries=$(grep -c busy_retry /sys/kernel/tracing/trace || true)
echo "two regions of 8 KiB took $retries retries in CMA"
[ "$retries" -lt 100 ] || fail "CMA could not move the file pages"
umount /mnt
