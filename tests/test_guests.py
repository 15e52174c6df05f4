# SPDX-License-Identifier: GPL-2.0-only
"""KUnit on UML, and tests/guest's scripts on Debian's or one's own kernel."""

import unittest

from tools.harness import guest, host, kernels, kunit

from .support import (GUEST, edu_machine, in_guest, main_kernel, note,
                      scratch_folder)


class KUnit(unittest.TestCase):
    def test_uml_with_kasan_and_lockdep(self):
        note([kunit.test("uml-6.12")])


class Scripts:
    """A script that fails, or a kernel that warns, raises host.Failure."""

    def run_script(self, script, *more, needs=(), **machine):
        return in_guest(self.kernel, script, guest.Machine(**machine), more,
                        ("DEBUG_FS", *needs))

    def test_sample(self):
        self.run_script("sample.sh")

    def test_parameter(self):
        self.run_script("parameter.sh")

    def test_files(self):
        self.run_script("files.sh")

    def test_classes(self):
        self.run_script("classes.sh", needs=["EVENT_TRACING"])

    def test_misuse(self):
        self.run_script("misuse.sh", needs=["KALLSYMS"])

    def test_contexts(self):
        self.run_script("context.sh", cpus=1, needs=["KPROBES"])

    def test_percpu(self):
        self.run_script("percpu.sh", needs=["HOTPLUG_CPU"])

    def test_events(self):
        self.run_script("events.sh", needs=["EVENT_TRACING"])

    def test_frozen_client(self):
        self.run_script("client.sh", needs=["EVENT_TRACING"])

    def test_nmi(self):
        note(self.run_script("nmi.sh")[-3:])

    def test_torture(self):
        note(self.run_script("torture.sh", parallel=True, needs=["SMP"]))

    def test_memory(self):
        folder = scratch_folder(self)
        host.run(["gcc", "-o", folder / "hoard", GUEST / "user/hoard.c"])
        guest.add_libraries(folder, str(folder / "hoard"))
        self.run_script("memory.sh", folder, cpus=1)


class MoreScripts(Scripts):
    """What does not have to run on every kernel."""

    def test_racing_double_frees(self):
        note(self.run_script("race.sh", parallel=True, needs=["SMP"]))

    def test_two_numa_nodes(self):
        self.run_script("numa.sh", needs=["NUMA"], hardware=" ".join(
            f"-smp 2,sockets=2 -object memory-backend-ram,id=m{n},size=256M "
            f"-numa node,memdev=m{n},cpus={n}" for n in (0, 1)))

    def test_edu_device(self):
        in_guest(self.kernel, "edu.sh", edu_machine(False), needs=["PCI"])

    def test_edu_device_behind_an_iommu(self):
        in_guest(self.kernel, "edu.sh", edu_machine(True),
                 needs=["INTEL_IOMMU"])


if kernels.own_is_wanted():
    class Own(MoreScripts, unittest.TestCase):
        kernel = "own"
else:
    class Stock61(Scripts, unittest.TestCase):
        kernel = "6.1"

        # Later kernels count only the CPUs that QEMU's firmware has enabled.
        def test_absent_cpus(self):
            self.run_script("absent.sh", cpus=1,
                            command_line="possible_cpus=256")

    class Stock612(Scripts, unittest.TestCase):
        kernel = "6.12"

    class PreemptRT(MoreScripts, unittest.TestCase):
        kernel = "6.12-rt"

    class NewestPreemptRT(MoreScripts, unittest.TestCase):
        kernel = "newest-rt"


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
