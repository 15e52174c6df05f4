# SPDX-License-Identifier: GPL-2.0-only
"""KUnit on UML, and the scripts of tests/guest on Debian's stock kernels."""

import unittest

from tools.harness import guest, host, kernels, kunit

from .support import in_guest, note


class KUnit(unittest.TestCase):
    def test_uml_with_kasan_and_lockdep(self):
        note([kunit.test("uml-6.12")])


class Scripts:
    """A script that fails, or a kernel that warns, raises host.Failure."""

    def test_sample(self):
        in_guest(self.kernel, "sample.sh")

    def test_parameter(self):
        in_guest(self.kernel, "parameter.sh")

    def test_files(self):
        in_guest(self.kernel, "files.sh")

    def test_misuse(self):
        in_guest(self.kernel, "misuse.sh")

    def test_percpu(self):
        in_guest(self.kernel, "percpu.sh")

    def test_events(self):
        in_guest(self.kernel, "events.sh")

    def test_frozen_client(self):
        in_guest(self.kernel, "client.sh")

    def test_nmi(self):
        note(in_guest(self.kernel, "nmi.sh")[-2:])

    def test_torture(self):
        note(in_guest(self.kernel, "torture.sh", guest.Machine(parallel=True)))


class Stock61(Scripts, unittest.TestCase):
    kernel = "6.1"


class Stock612(Scripts, unittest.TestCase):
    kernel = "6.12"


class PreemptRT(Scripts, unittest.TestCase):
    kernel = "6.12-rt"


class Verdicts(unittest.TestCase):
    """The runner itself must be able to fail."""

    def fails(self, script, message):
        with self.assertRaisesRegex(host.Failure, message):
            guest.boot(kernels.stock("6.12"), script, [])

    def test_failing_script(self):
        self.fails("false", "script failed")

    def test_silent_guest(self):
        self.fails("reboot -f", "no verdict")

    def test_kernel_warning(self):
        self.fails("echo 'WARNING: planted' >/dev/kmsg", "kernel warned")
