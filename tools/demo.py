# SPDX-License-Identifier: GPL-2.0-only
"""Show halffit and the sample driver at work in a throwaway guest."""

from .harness import debian, guest, host, kernels, modules

SCRIPT = r"""
show() { printf '\n# %s\n' "$*"; "$@"; }
show uname -rv
[ ! -e halffit.ko ] || show insmod halffit.ko pool_size=2K max_bytes=1M
show grep region /sys/kernel/debug/halffit/default/stats
show insmod halffit_sample.ko
sleep 1
echo; echo "# The default pool has grown, as the sample's notes filled it."
show grep region /sys/kernel/debug/halffit/default/stats
show cat /sys/kernel/debug/halffit/sample/classes
show cat /sys/kernel/debug/halffit/sample/stats
show cat /sys/kernel/debug/halffit/default/stats
show cat /sys/kernel/debug/halffit/default/map
show cat /sys/kernel/debug/halffit/default/check
show rmmod halffit_sample
dmesg | grep 'records'
"""


def choose() -> kernels.Kernel:
    """The user's own kernel; on Debian, a stock one if that cannot be had."""
    try:
        kernel = kernels.own()
        kernel.need_image()
        if kernels.own_is_named() or kernel.arch == kernels.guest_arch():
            return kernel
    except host.Failure as failure:
        if kernels.own_is_named() or not debian.present():
            raise
        host.say(f"Using Debian's PREEMPT_RT kernel, since {failure}.")
    return kernels.stock(kernels.real_time())


def main() -> None:
    kernel = choose()
    built = modules.build(kernel, ["samples"])
    host.say("Booting a guest in QEMU; nothing is loaded on this machine ...")
    guest.boot(kernel, SCRIPT, built, show=print)


if __name__ == "__main__":
    host.main(main)
