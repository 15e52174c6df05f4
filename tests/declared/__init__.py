# SPDX-License-Identifier: GPL-2.0-only
"""Paste what hfsim printed into a driver, and replay a trace in a guest."""

from tools.harness import guest, host, modules

from ..support import kernel_with_modules, main_kernel, scratch_folder

START = """
insmod /halffit.ko 2>/dev/null || true
insmod /declared.ko
cd /sys/module/declared/parameters
pool=/sys/kernel/debug/halffit/my-pool
figure() { sed -n "s/^$1 //p" $pool/stats; }
"""


def run(test, declaration, ops, script):
    folder, (kernel, _) = scratch_folder(test), kernel_with_modules(
        main_kernel())
    (folder / "classes.h").write_text(declaration)
    (folder / "capture.ops").write_bytes(ops)
    with host.lock("declared"):
        built = modules.build(kernel, ["tests/declared"],
                              [f"HFSIM_OUTPUT={folder}"])
        return guest.boot(kernel, START + script,
                          [*built, folder / "capture.ops"])
