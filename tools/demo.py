# SPDX-License-Identifier: GPL-2.0-only
"""Show halffit and the sample driver at work in a throwaway guest."""

import argparse

from .harness import guest, host, kernels, modules

SCRIPT = r"""
pools=/sys/kernel/debug/halffit
stall=/sys/module/halffit_sample/parameters/stall
show() { printf '\n# %s\n' "$*"; "$@"; }
say() { printf '\n## %s\n' "$*"; }
put() { printf '\n# echo %s >%s\n' "$1" "$2"; echo "$1" >"$2"; }
figure() { sed -n "s/^$1 //p" $pools/sample/stats; }
memory() {
    show grep -E '^(live_blocks|failures|region|idle)' $pools/sample/stats
}

show uname -rv
[ ! -e halffit.ko ] || show insmod halffit.ko pool_size=2K max_bytes=4M
show grep region $pools/default/stats
show insmod halffit_sample.ko
sleep 1
say "The default pool has grown, as the sample's notes filled it."
show grep region $pools/default/stats
show cat $pools/default/stats
show cat $pools/default/map
show cat $pools/default/check
say "The sample keeps its records in a pool of its own, with two classes."
show cat $pools/sample/classes
show cat $pools/sample/stats
before=$(figure region_bytes)

say "A burst: the consumer stalls for 3 seconds, and the pool grows."
put 1 $stall
sleep 3
memory
burst=$(figure region_bytes)

say "The consumer catches up. The new regions are idle, and stay ready."
put 0 $stall
sleep 1
memory

say "When the kernel wants memory, HF_POOL_SHRINK gives idle regions back."
put 2 /proc/sys/vm/drop_caches
sleep 1
memory
after=$(figure region_bytes)
say "The pool had $((before / 1024)) KiB, grew to $((burst / 1024)) KiB," \
    "and now has $((after / 1024)) KiB."
echo "## It keeps its first region, and any region that holds a live record."

show rmmod halffit_sample
dmesg | grep 'records'
[ "$burst" -gt "$before" ] && [ "$after" -lt "$burst" ]
"""


def main() -> None:
    argparse.ArgumentParser(
        prog="make demo", description=__doc__,
        usage="%(prog)s [ARCH=arm64 | KDIR=dir IMAGE=file]",
        epilog='"make run" runs a driver of your own.').parse_args()
    kernel = kernels.for_the_user()
    built = modules.build(kernel, ["samples"])
    host.say("Booting a guest in QEMU; nothing is loaded on this machine ...")
    guest.boot(kernel, SCRIPT, built, show=print)


if __name__ == "__main__":
    host.main(main)
