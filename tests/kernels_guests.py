# SPDX-License-Identifier: GPL-2.0-only
"""For "make test-kernels": the guests of Debian's other kernels."""

import unittest

from tools.bench.pairs import files_sent
from tools.harness import kernels

from . import drivers, scripts
from . import test_sizing_walk as walk
from .support import alone, scratch_folder


class Stock510(scripts.EveryKernel, unittest.TestCase):
    kernel = "5.10"

    def test_the_manual_s_capture(self):
        folder = scratch_folder(self)
        walk.recipes(folder, "slab", walk.BLOCKS[0], ["ftrace"])
        # It prints no pointer until it has random numbers to hash them with.
        files = files_sent(self.run_script("capture.sh", folder, cpus=1,
                                           hardware="-cpu qemu64,+rdrand"))
        walk.check_slab_capture(self, files["slab.ftrace"])


class PreemptRT510(scripts.RealTime, unittest.TestCase):
    kernel = "5.10-rt"


class Stock61(scripts.EveryKernel, unittest.TestCase):
    kernel = "6.1"

    # Later kernels count only the CPUs that QEMU's firmware has enabled.
    def test_absent_cpus(self):
        self.run_script("absent.sh", cpus=1, command_line="possible_cpus=256")


class Stock612(scripts.EveryKernel, unittest.TestCase):
    kernel = "6.12"


class NewestPreemptRT(scripts.RealTime, unittest.TestCase):
    kernel = "newest-rt"


class Arm64(scripts.Hardware, unittest.TestCase):
    kernel = "6.12-rt-arm64"

    @alone
    def test_nvme_driver(self):
        drivers.run(self, self.kernel, "nvme")


class Drivers(unittest.TestCase):
    @alone
    def test_xhci(self):
        drivers.run(self, kernels.real_time(), "xhci")

    @alone
    def test_usb_core_and_four_controllers_on_fragmented_memory(self):
        drivers.run(self, kernels.real_time(), "usb", fragmented=True)

    @alone
    def test_megaraid_sas(self):
        drivers.run(self, kernels.real_time(), "megaraid")
