# SPDX-License-Identifier: GPL-2.0-only
"""Kernels that are unlike Debian's usual ones: a vendor's, which has newer
interfaces than its version number says, and one with larger pages."""

import re
import shutil
from dataclasses import replace

import pytest

from tools.harness import guest, kernels, modules

# It uses what compat/compat.h and samples/compat.h stand in for: the sample's
# timer, a tracepoint's string, the irq_work that starts growth, the shrinker.
SCRIPT = """
regions() { sed -n 's/^regions //p' /sys/kernel/debug/halffit/sample/stats; }
insmod /halffit.ko
echo 1 >/sys/kernel/tracing/events/halffit/hf_pool_grow/enable
insmod /halffit_sample.ko stall=1
until [ "$(regions)" -gt 3 ]; do sleep 0.1; done
echo 0 >/sys/module/halffit_sample/parameters/stall
grown=$(regions)
until [ "$(regions)" -lt "$grown" ]; do
    echo 2 >/proc/sys/vm/drop_caches
    sleep 0.1
done
grep -m 1 -o 'pool=.*' /sys/kernel/tracing/trace
awk '/KernelPageSize/ { print $2, $3; exit }' /proc/self/smaps
rmmod halffit_sample halffit
"""

VM_FLAGS_SET = """
static inline void vm_flags_set(struct vm_area_struct *vma, vm_flags_t flags)
{
    pr_info("the vendor's vm_flags_set()");
    vma->__vm_flags |= flags;
}
"""


def grows_and_shrinks(kernel):
    """Returns the lines of SCRIPT."""
    return guest.boot(kernel, SCRIPT, modules.build(kernel, ["samples"]),
                      guest.Machine(timeout=200))


def edit(file, pattern, replacement):
    text, count = re.subn(pattern, replacement, file.read_text())
    assert count == 1, f"{file} has {count} of {pattern}"
    file.write_text(text)


def relabelled(name, folder):
    """A stock kernel with a copy of its headers that calls itself 5.14, as
    RHEL 9's do. The release string stays, so that its modules still load."""
    kernel = kernels.stock(name)
    usr = kernel.kdir.parents[1]
    shutil.copytree(usr / "src", folder / "src", symlinks=True)
    (folder / "lib").symlink_to(usr / "lib")
    kdir = folder / "src" / kernel.kdir.name
    edit(kdir / "Makefile", re.escape(str(usr)), str(folder))
    version = kdir / "include/generated/uapi/linux/version.h"
    for macro, value in (("CODE", 0x050e00), ("MAJOR", 5), ("PATCHLEVEL", 14),
                         ("SUBLEVEL", 0)):
        edit(version, rf"(?<=LINUX_VERSION_{macro} )\d+", str(value))
    return replace(kernel, name=f"{name}-as-5.14", kdir=kdir)


@pytest.mark.kernels
@pytest.mark.parametrize("name", [
    "6.1", pytest.param("6.12", marks=pytest.mark.slow)])
def test_headers_that_call_themselves_5_14(name, tmp_path):
    assert grows_and_shrinks(relabelled(name, tmp_path)) == [
        "pool=sample", "4 kB"]


@pytest.mark.slow
def test_backport_of_const_vm_flags(tmp_path):
    """RHEL 9.5 has this change of Linux 6.3."""
    kernel = replace(relabelled("6.1", tmp_path), name="6.1-const-vm_flags")
    include, = tmp_path.glob("src/*-common/include/linux")
    edit(include / "mm_types.h", r"unsigned long vm_flags;",
         "union { const vm_flags_t vm_flags; vm_flags_t __vm_flags; };")
    edit(include / "mm.h", r"(?=\nstatic inline void vma_set_anonymous\()",
         VM_FLAGS_SET)
    built = modules.build(kernel)
    assert b"the vendor's vm_flags_set()" in built[0].read_bytes()
    guest.boot(kernel, "insmod /halffit.ko; rmmod halffit", built)


@pytest.mark.slow
def test_pages_of_16_kib():
    assert grows_and_shrinks(kernels.stock("6.12-arm64-16k")) == [
        "pool=sample", "16 kB"]
