# SPDX-License-Identifier: GPL-2.0-only
"""The scripts of this directory, on Debian's kernels or on the user's."""

import pytest

from tests.support import (ARM64, MAIN, X86, X86_RT, in_guest, note, on,
                           pci_machine, stock_modules)


@on(X86, ARM64)
def test_sample(kernel):
    kernel.run("sample.sh")


@on(X86, ARM64)
def test_frozen_client(kernel):
    kernel.run("client.sh", needs=["EVENT_TRACING"])


@on(X86, ARM64)
def test_growth(kernel):
    kernel.run("growth.sh", needs=["EVENT_TRACING"])


@on(X86, ARM64)
def test_dma_pool_header_beside_the_kernel_s(kernel):
    note(kernel.run("dma_pool.sh", cpus=1))


@pytest.mark.alone
@on(X86, ARM64)
def test_torture(kernel):
    note(kernel.run("torture.sh", parallel=True, needs=["SMP"]))


@on(X86)
def test_parameter(kernel):
    kernel.run("parameter.sh")


@on(X86)
def test_files(kernel, tmp_path):
    if kernel.build.has("HAVE_ARCH_HUGE_VMALLOC") and kernel.build.has("X86"):
        (tmp_path / "huge-vmalloc").touch()
    kernel.run("files.sh", *tmp_path.iterdir())


@on(X86)
def test_classes(kernel):
    kernel.run("classes.sh", needs=["EVENT_TRACING"])


@on(X86)
def test_misuse(kernel):
    kernel.run("misuse.sh", needs=["KALLSYMS"])


@on(X86)
def test_where_pools_come_and_go(kernel):
    kernel.run("places.sh", needs=["HOTPLUG_CPU"])


@on(X86)
def test_contexts(kernel):
    kernel.skip_unless_x86()
    kernel.run("context.sh", cpus=1, needs=["KPROBES"])


@on(X86)
def test_percpu(kernel):
    kernel.run("percpu.sh", needs=["HOTPLUG_CPU"])


@on(X86)
def test_events(kernel):
    kernel.run("events.sh", needs=["EVENT_TRACING"])


@on(X86)
def test_nmi(kernel):
    kernel.skip_unless_x86()
    note(kernel.run("nmi.sh")[-6:])


@on(X86)
def test_memory(kernel):
    kernel.run("memory.sh", kernel.program("hoard"), cpus=1)


@on(X86_RT, ARM64)
def test_edu_device(kernel):
    kernel.run_with_edu("edu.sh", iommu=False)


@on(X86_RT, ARM64)
def test_edu_device_behind_an_iommu(kernel):
    kernel.run_with_edu("edu.sh", iommu=True)


@on(X86_RT, ARM64)
def test_mmap_and_alignment_behind_an_iommu(kernel):
    kernel.run_with_edu("mmap.sh", kernel.program("peek"), iommu=True)


@on(X86_RT, ARM64)
def test_pinned_pages(kernel):
    note(kernel.run_with_edu("pinned.sh", kernel.program("pin"),
                             kernel.program("peek"), iommu=True))


@on(X86_RT, ARM64)
def test_device_that_goes(kernel):
    kernel.run_with_edu("unplug.sh", iommu=True)


@pytest.mark.alone
@on(X86_RT)
def test_racing_double_frees(kernel):
    note(kernel.run("race.sh", parallel=True, needs=["SMP"]))


@pytest.mark.alone
@on(X86_RT)
def test_promise_of_a_class_that_grows(kernel):
    note(kernel.run("promise.sh", parallel=True, needs=["SMP"]))


@on(X86_RT)
def test_two_numa_nodes(kernel):
    kernel.skip_unless_x86()
    kernel.run("numa.sh", needs=["NUMA"], hardware=" ".join(
        f"-smp 2,sockets=2 -object memory-backend-ram,id=m{n},size=256M "
        f"-numa node,memdev=m{n},cpus={n}" for n in (0, 1)))


@on(X86_RT)
def test_real_time_task_that_keeps_its_cpu(kernel):
    kernel.run("hog.sh", kernel.program("hog"), needs=["HOTPLUG_CPU"])


@on(X86_RT)
def test_memory_that_is_short(kernel, tmp_path):
    zram = stock_modules(tmp_path, kernel.build, ["lzo_rle", "lz4", "zram"])
    kernel.run("short.sh", kernel.program("killed"), zram,
               command_line="movablecore=256M")


@on(MAIN)
def test_pools_and_modules_that_go(kernel):
    kernel.run("going.sh", needs=["KALLSYMS"])


@on(MAIN)
def test_advice(kernel):
    kernel.run("advice.sh", kernel.program("killed"), needs=["KALLSYMS"])


@on(MAIN)
def test_fragmented_memory(kernel):
    note(kernel.run("fragmented.sh", cpus=1, memory_mib=384))


@on(MAIN)
def test_mmap_without_an_iommu(kernel):
    kernel.run_with_edu("mmap.sh", kernel.program("peek"), iommu=False)


@on(MAIN)
def test_edu_devices_that_share_a_line(kernel):
    kernel.skip_unless_x86()
    in_guest(kernel.name, "edu.sh", pci_machine(
        kernel.name, False, "-device edu,addr=4 -device edu,addr=8",
        "pci=nomsi"), needs=["PCI"])


# Later kernels count only the CPUs that QEMU's firmware has enabled.
@on("6.1")
def test_absent_cpus(kernel):
    kernel.run("absent.sh", cpus=1, command_line="possible_cpus=256")
