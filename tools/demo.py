# SPDX-License-Identifier: GPL-2.0-only
"""Show halffit and the sample driver at work in a throwaway guest."""

from .harness import guest, host, kernels, modules

SCRIPT = r"""
show() { printf '\n# %s\n' "$*"; "$@"; }
show uname -r
show insmod halffit.ko pool_size=64K
show insmod halffit_sample.ko
sleep 1
show cat /sys/kernel/debug/halffit/default/stats
show cat /sys/kernel/debug/halffit/default/map
show cat /sys/kernel/debug/halffit/default/check
show rmmod halffit_sample halffit
dmesg | grep 'records'
"""


def main() -> None:
    kernel = kernels.stock("6.12")
    built = modules.build(kernel, ["samples"])
    host.say("Booting a guest in QEMU; nothing is loaded on this machine ...")
    guest.boot(kernel, SCRIPT, built, show=print)


if __name__ == "__main__":
    host.main(main)
