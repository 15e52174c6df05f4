# SPDX-License-Identifier: GPL-2.0-only
"""KUnit, and the guests of one kernel: Debian's PREEMPT_RT or one's own."""

import unittest

from tools.harness import guest, host, kernels, kunit

from . import drivers, scripts
from .support import alone, in_guest, long, main_kernel, note


class KUnit(unittest.TestCase):
    @long
    def test_with_kasan_and_lockdep(self):
        # UML runs only on x86.
        note([kunit.test("uml-6.12" if host.ARCH == "x86_64" else "arm64")])


class MainKernel(scripts.Once, unittest.TestCase):
    kernel = main_kernel()

    @alone
    def test_nvme_driver_behind_an_iommu(self):
        drivers.run(self, self.kernel, "nvme", iommu=True)


class Verdicts(unittest.TestCase):
    """The runner itself must be able to fail."""

    def fails(self, script, message, machine=guest.Machine()):
        with self.assertRaisesRegex(host.Failure, message):
            guest.boot(kernels.named(main_kernel()), script, [], machine)

    def test_warning_in_the_boot_log(self):
        self.fails("true", "kernel warned",
                   guest.Machine(command_line="planted=WARNING:"))

    def test_smallest_leak_is_seen(self):
        in_guest(main_kernel(), "leak.sh")

    def test_failing_script(self):
        self.fails("false", "script failed")

    def test_silent_guest(self):
        self.fails("reboot -f", "no verdict")

    def test_kernel_warning(self):
        self.fails("echo 'WARNING: planted' >/dev/kmsg", "kernel warned")
