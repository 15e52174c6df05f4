# SPDX-License-Identifier: GPL-2.0-only
"""For "make test-all": kernels that take minutes each to build."""

import shutil
import unittest

from tools.harness import debian, guest, host, kernels, kunit

from . import drivers
from .support import (alone, copy_of_checkout, in_guest, note, pci_machine,
                      scratch_folder)


def machine(cpus, more="", parallel=False):
    return guest.Machine(cpus=cpus, memory_mib=1024, parallel=parallel,
                         command_line=f"kunit.enable=0 {more}")


class KUnit(unittest.TestCase):
    def test_x86_smp_with_kasan_and_lockdep(self):
        note([kunit.test("x86-smp")])

    def test_uml_on_6_1(self):
        note([kunit.test("uml-6.1")])

    def test_uml_on_the_newest_kernel_without_dma(self):
        note([kunit.test("uml-newest")])

    def test_arm64(self):
        note([kunit.test("arm64")])

    def test_32_bit_arm_without_debugfs(self):
        note([kunit.test("arm")])

    def test_big_endian_ppc64(self):
        note([kunit.test("ppc64")])


class BuiltIn(unittest.TestCase):
    def test_torture_with_kasan_and_lockdep(self):
        note(in_guest("x86-smp", "torture.sh", machine(2, parallel=True)))

    def test_torture_with_kcsan(self):
        note(in_guest("x86-kcsan", "torture.sh", machine(2, parallel=True)))

    @alone
    def test_barriers_with_kcsan(self):
        note(in_guest("x86-kcsan", "barriers.sh", machine(2, parallel=True)))

    def test_places_with_kasan_and_lockdep(self):
        in_guest("x86-smp", "places.sh", machine(2))

    def test_dma_pool_header_with_lockdep(self):
        in_guest("x86-smp", "dma_pool.sh", machine(1))

    def test_edu_device_with_dma_api_debug(self):
        in_guest("x86-smp", "edu.sh", pci_machine(
            "x86-smp", False, "-device edu", "kunit.enable=0"),
                 needs=["DMA_API_DEBUG"])

    def test_nmi_with_lockdep(self):
        note(in_guest("x86-smp", "nmi.sh", machine(2))[-3:])

    def test_nmi_on_a_uniprocessor_kernel(self):
        note(in_guest("x86-up", "nmi.sh", machine(1))[-3:])

    def test_kasan_kmemleak_and_fault_injection(self):
        in_guest("x86-smp", "sanitizers.sh", machine(2, "kasan_multi_shot"))

    def test_too_large_a_pool_size_falls_back(self):
        in_guest("x86-up", "sample.sh", machine(1, "halffit.pool_size=16G"))


class StockDrivers(unittest.TestCase):
    @alone
    def test_memory_of_the_kernel_s_dma_pool(self):
        for name in drivers.GUESTS:
            # As halffit's runs: an IOMMU changes the size of NVMe's commands.
            drivers.run(self, kernels.real_time(), name, stock=True,
                        iommu=name == "nvme")


class Debian13(unittest.TestCase):
    @alone
    def test_the_readme_s_commands_in_a_new_root(self):
        root = scratch_folder(self) / "root"
        host.run(["cp", "-a", debian.root("readme", "trixie", ["make"]), root])
        shutil.move(copy_of_checkout(self), root)
        for target in ("demo", "test"):
            output = host.run([*debian.inside(root, network=True), "make",
                               "-C", "/halffit", target],
                              doing=f"make {target} on Debian 13")
        self.assertRegex(output, r"(?m)^[1-9]\d* passed, 0 failed")


class Clang(unittest.TestCase):
    def test_as_modules_in_and_out_of_the_tree(self):
        kernel, folder = kunit.build("x86-llvm"), copy_of_checkout(self)
        host.run(["make", f"KDIR={kernel.kdir}", "LLVM=1",
                  "CONFIG_HALFFIT_KUNIT_TEST=m"], cwd=folder)
        for built in (kernel.kdir / "lib/halffit", folder):
            results = guest.boot(kernel, """
                insmod /halffit.ko
                insmod /halffit_kunit.ko
                rmmod halffit_kunit halffit
                dmesg | grep -o '^[a-z ]*ok [0-9]* halffit_.*'
                """, [built / "halffit.ko", built / "halffit_kunit.ko"])
            self.assertEqual([line[:3] for line in results], ["ok "] * 15)
