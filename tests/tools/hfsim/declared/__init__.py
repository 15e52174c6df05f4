# SPDX-License-Identifier: GPL-2.0-only
"""Paste what hfsim printed into a driver, and run that driver in a guest."""

from tests.support import kernel_with_modules, main_kernel, new_folder
from tools.harness import guest, host, modules

START = """
insmod /halffit.ko 2>/dev/null || true
insmod /declared.ko
cd /sys/module/declared/parameters
pool=/sys/kernel/debug/halffit/my-pool
figure() { sed -n "s/^$1 //p" $pool/stats; }
taskset -p 1 $$ >/dev/null
"""
# The pool has HF_POOL_SHRINK, so reclaim could change its figures.
END = """
grep -qx 'slabs_scanned 0' /proc/vmstat || { echo 'a shrinker ran'; exit 1; }
"""


def run(folder, declaration, traces, script, kernel_name=None):
    """`traces` maps file names in the guest's / to "a ID SIZE" lines."""
    kernel, _ = kernel_with_modules(kernel_name or main_kernel())
    folder = new_folder(folder)
    (folder / "classes.h").write_text(declaration)
    for name, ops in traces.items():
        (folder / name).write_bytes(ops)
    with host.lock("declared"):
        built = modules.build(kernel, ["tests/tools/hfsim/declared"],
                              [f"HFSIM_OUTPUT={folder}"])
        return guest.boot(kernel, START + script + END, [*built, folder])
