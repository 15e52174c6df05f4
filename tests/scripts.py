# SPDX-License-Identifier: GPL-2.0-only
"""The scripts of tests/guest, as tests for a class with a `kernel` to take."""

from tools.harness import guest, host

from .support import (alone, in_guest, kernel_with_modules, note, pci_machine,
                      scratch_folder, stock_modules, user_program)


class Portable:
    """A script that fails, or a kernel that warns, raises host.Failure."""

    def run_script(self, script, *more, needs=(), **machine):
        return in_guest(self.kernel, script, guest.Machine(**machine), more,
                        ("DEBUG_FS", *needs))

    def with_edu(self, script, iommu, *more):
        return in_guest(self.kernel, script,
                        pci_machine(self.kernel, iommu, "-device edu"), more,
                        ["PCI", *["IOMMU_API"] * iommu])

    def program(self, name):
        return user_program(self, self.kernel, name)

    def test_sample(self):
        self.run_script("sample.sh")

    def test_frozen_client(self):
        self.run_script("client.sh", needs=["EVENT_TRACING"])

    def test_growth(self):
        self.run_script("growth.sh", needs=["EVENT_TRACING"])

    def test_dma_pool_header_beside_the_kernel_s(self):
        note(self.run_script("dma_pool.sh", cpus=1))

    @alone
    def test_torture(self):
        note(self.run_script("torture.sh", parallel=True, needs=["SMP"]))


class Hardware(Portable):
    def test_edu_device(self):
        self.with_edu("edu.sh", False)

    def test_edu_device_behind_an_iommu(self):
        self.with_edu("edu.sh", True)

    def test_mmap_and_alignment_behind_an_iommu(self):
        self.with_edu("mmap.sh", True, self.program("peek"))

    def test_pinned_pages(self):
        note(self.with_edu("pinned.sh", True, self.program("pin"),
                           self.program("peek")))

    def test_device_that_goes(self):
        self.with_edu("unplug.sh", True)


class EveryKernel(Portable):
    def x86_only(self):
        if kernel_with_modules(self.kernel)[0].arch != "x86_64":
            raise host.Unavailable("this needs x86's NMIs or its firmware")

    def test_parameter(self):
        self.run_script("parameter.sh")

    def test_files(self):
        kernel, folder = kernel_with_modules(self.kernel)[0], \
            scratch_folder(self)
        if kernel.has("HAVE_ARCH_HUGE_VMALLOC") and kernel.has("X86"):
            (folder / "huge-vmalloc").touch()
        self.run_script("files.sh", folder)

    def test_classes(self):
        self.run_script("classes.sh", needs=["EVENT_TRACING"])

    def test_misuse(self):
        self.run_script("misuse.sh", needs=["KALLSYMS"])

    def test_where_pools_come_and_go(self):
        self.run_script("places.sh", needs=["HOTPLUG_CPU"])

    def test_contexts(self):
        self.x86_only()
        self.run_script("context.sh", cpus=1, needs=["KPROBES"])

    def test_percpu(self):
        self.run_script("percpu.sh", needs=["HOTPLUG_CPU"])

    def test_events(self):
        self.run_script("events.sh", needs=["EVENT_TRACING"])

    def test_nmi(self):
        self.x86_only()
        note(self.run_script("nmi.sh")[-3:])

    def test_memory(self):
        self.run_script("memory.sh", self.program("hoard"), cpus=1)


class RealTime(EveryKernel, Hardware):
    """What does not have to run on every kernel."""

    @alone
    def test_racing_double_frees(self):
        note(self.run_script("race.sh", parallel=True, needs=["SMP"]))

    @alone
    def test_promise_of_a_class_that_grows(self):
        note(self.run_script("promise.sh", parallel=True, needs=["SMP"]))

    def test_two_numa_nodes(self):
        self.x86_only()
        self.run_script("numa.sh", needs=["NUMA"], hardware=" ".join(
            f"-smp 2,sockets=2 -object memory-backend-ram,id=m{n},size=256M "
            f"-numa node,memdev=m{n},cpus={n}" for n in (0, 1)))

    def test_real_time_task_that_keeps_its_cpu(self):
        self.run_script("hog.sh", self.program("hog"), needs=["HOTPLUG_CPU"])

    def test_memory_that_is_short(self):
        self.run_script(
            "short.sh", self.program("killed"), stock_modules(
                self, kernel_with_modules(self.kernel)[0],
                ["lzo_rle", "lz4", "zram"]),
            command_line="movablecore=256M")


class Once(RealTime):
    """And what has to run on only one."""

    def test_pools_and_modules_that_go(self):
        self.run_script("going.sh", needs=["KALLSYMS"])

    def test_advice(self):
        self.run_script("advice.sh", self.program("killed"),
                        needs=["KALLSYMS"])

    def test_fragmented_memory(self):
        note(self.run_script("fragmented.sh", cpus=1, memory_mib=384))

    def test_mmap_without_an_iommu(self):
        self.with_edu("mmap.sh", False, self.program("peek"))

    def test_edu_devices_that_share_a_line(self):
        self.x86_only()
        in_guest(self.kernel, "edu.sh", pci_machine(
            self.kernel, False, "-device edu,addr=4 -device edu,addr=8",
            "pci=nomsi"), needs=["PCI"])
