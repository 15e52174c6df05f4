# SPDX-License-Identifier: GPL-2.0-only
"""Scripts on kernels that have halffit built in, most of them with checkers.
Each of these kernels takes minutes to build."""

import pytest

from tests.support import in_guest, note, on, pci_machine
from tools.harness import guest

NO_KUNIT = "kunit.enable=0"
LOCKDEP = "PROVE_LOCKING"


def run(kernel, script, needs=(), command_line="", **machine):
    return in_guest(kernel.name, script, guest.Machine(
        memory_mib=1024, command_line=f"{NO_KUNIT} {command_line}",
        timeout=1200, **machine), needs=needs)


@pytest.mark.alone
@on("x86-smp")
def test_torture_with_kasan_and_lockdep(kernel):
    note(run(kernel, "torture.sh", ["SMP", "KASAN", LOCKDEP], parallel=True))


@on("x86-kcsan")
def test_torture_with_kcsan(kernel):
    note(run(kernel, "torture.sh", ["SMP", "KCSAN"], parallel=True))


@pytest.mark.alone
@on("x86-kcsan")
def test_barriers_with_kcsan(kernel):
    note(run(kernel, "barriers.sh", ["SMP", "KCSAN"], parallel=True))


@on("x86-smp")
def test_notifiers_and_hotplug_with_kasan_and_lockdep(kernel):
    run(kernel, "notifiers_and_hotplug.sh", ["KASAN", LOCKDEP])


@on("x86-smp")
def test_dma_pool_header_with_lockdep(kernel):
    run(kernel, "header_beside_dma_pool.sh", [LOCKDEP], cpus=1)


@on("x86-smp")
def test_edu_device_with_dma_api_debug(kernel):
    in_guest(kernel.name, "edu_sample.sh",
             pci_machine(kernel.name, False, "-device edu", NO_KUNIT),
             needs=["DMA_API_DEBUG"])


@on("x86-smp")
def test_nmi_with_lockdep(kernel):
    note(run(kernel, "nmis.sh", [LOCKDEP])[-6:])


@on("x86-up")
def test_nmi_on_a_uniprocessor_kernel(kernel):
    assert not kernel.build.has("SMP")
    note(run(kernel, "nmis.sh", cpus=1)[-6:])


@on("x86-smp")
def test_kasan_kmemleak_and_fault_injection(kernel):
    run(kernel, "kasan_kmemleak_and_faults.sh",
        ["KASAN", "DEBUG_KMEMLEAK", "FAULT_INJECTION"], "kasan_multi_shot")


@on("x86-up")
def test_too_large_a_pool_size_falls_back(kernel):
    run(kernel, "sample_driver.sh", command_line="halffit.pool_size=16G",
        cpus=1)
