# SPDX-License-Identifier: GPL-2.0-only
"""For "make test-kernels": make, as people and build systems call it."""

import os
import shutil
import unittest
from pathlib import Path

from tools.harness import host, kernels

from .support import attempt, copy_of_checkout, scratch_folder

INSTALLED = ["halffit.ko", "halffit/Module.symvers", "halffit/halffit.h",
             "halffit_edu.ko", "halffit_sample.ko"]


def installed(modules):
    """Whichever folder Kbuild puts a module in, compressed or not."""
    return sorted(
        [file.name.split(".")[0] + ".ko" for file in modules.rglob("*.ko*")]
        + [f"halffit/{file.name}" for file in modules.glob("halffit/*")])


class Staging(unittest.TestCase):
    def setUp(self):
        self.checkout = copy_of_checkout(self)
        self.stage = self.checkout.with_name("stage")

    def make(self, kernel, *words, folder="."):
        return host.run([*kernel.toolchain, "make", "-j2", "-C",
                         self.checkout / folder, *kernel.make_variables,
                         *words], doing=f"make in {folder}")

    def expect_staged(self, kernel):
        self.assertEqual(installed(self.stage), INSTALLED)
        self.assertFalse(Path("/lib/modules", kernel.release).exists())

    def test_cross_build_under_destdir(self):
        kernel = kernels.stock("6.12-arm64")
        words = [f"KDIR={kernel.kdir}", f"DESTDIR={self.stage}",
                 "INSTALL_MOD_PATH=/usr"]
        self.assertNotIn("jobserver", self.make(kernel, *words, "install"))
        for target in ("modules", "modules_install"):
            self.assertNotIn("jobserver", self.make(kernel, *words, target,
                                                    folder="samples"))
        modules = self.stage / "usr/lib/modules" / kernel.release
        self.assertEqual(installed(modules), INSTALLED)
        self.assertIn("AArch64", host.run(["readelf", "-h",
                                           self.checkout / "halffit.ko"]))
        self.assertIn("halffit.ko", (modules / "modules.dep").read_text())
        self.make(kernel, *words, "uninstall")
        self.assertEqual(installed(modules), INSTALLED[3:])

    def test_as_yocto_calls_it(self):
        kernel = kernels.stock("6.12")
        source = next(kernel.kdir.parent.glob("linux-headers-*-common"))
        words = [f"KERNEL_SRC={source}", f"O={kernel.kdir}",
                 f"KERNEL_VERSION={kernel.release}"]
        install = ["DEPMOD=echo", f"MODLIB={self.stage}", "modules_install"]
        self.make(kernel, *words)
        self.make(kernel, *words, *install)
        self.make(kernel, *words, f"HALFFIT={self.stage}/halffit",
                  folder="samples")
        self.make(kernel, *words, *install, folder="samples")
        self.expect_staged(kernel)

    def test_as_buildroot_calls_it(self):
        kernel, staging = kernels.stock("6.12"), scratch_folder(self)
        for folder, words in ((".", []), ("samples", [
                f"HALFFIT={staging}",
                f"KBUILD_EXTRA_SYMBOLS={staging}/Module.symvers"])):
            for target in ("modules", "modules_install"):
                self.make(kernel, f"M={self.checkout / folder}", *words,
                          f"INSTALL_MOD_PATH={self.stage}", "DEPMOD=true",
                          "CONFIG_MODULE_SIG_ALL=", target, folder=kernel.kdir)
            for name in ("halffit.h", "Module.symvers"):
                shutil.copy(self.checkout / name, staging)
        self.assertEqual(installed(self.stage), INSTALLED[:1] + INSTALLED[3:])

    def test_output_apart_from_the_source(self):
        kernel = kernels.stock("newest-rt")
        before = sorted(self.checkout.rglob("*"))
        words = [f"KDIR={kernel.kdir}", f"DESTDIR={self.stage}"]
        self.make(kernel, *words, "MO=../out", "install")
        for target in ("modules", "modules_install"):
            self.make(kernel, *words, "MO=../../out-samples", target,
                      folder="samples")
        modules = self.stage / "lib/modules" / kernel.release
        self.assertEqual(installed(modules), INSTALLED)
        self.assertEqual(sorted(self.checkout.rglob("*")), before)


class Refusals(unittest.TestCase):
    def refused(self, message, *words, cwd=host.ROOT):
        result = attempt(["make", *words], cwd=cwd, text=True)
        self.assertNotEqual(result.returncode, 0)
        self.assertIn(message, result.stderr)

    def test_missing_headers_name_the_package(self):
        self.refused("linux-headers-9.9-test", "KVER=9.9-test")

    def test_spaces(self):
        checkout = copy_of_checkout(self)
        checkout = checkout.rename(checkout.with_name("a b"))
        for folder in (".", "samples"):
            self.refused("cannot take spaces", cwd=checkout / folder)
            self.refused("cannot take spaces", "DESTDIR=/no such",
                         "modules_install", cwd=host.ROOT / folder)

    def test_output_folder_on_an_old_kernel(self):
        self.refused("6.13 or later", "MO=out",
                     f"KDIR={kernels.stock('6.12').kdir}")


class OwnKernel(unittest.TestCase):
    """As on another distribution: Debian's package tools are hidden."""

    def make(self, *words, hide=()):
        folder = scratch_folder(self)
        for directory in reversed(os.get_exec_path()):
            for program in Path(directory).glob("*"):
                if not program.name.startswith(("apt", "dpkg", *hide)):
                    (folder / program.name).unlink(missing_ok=True)
                    (folder / program.name).symlink_to(program)
        return attempt(["env", f"PATH={folder}", "make", *words],
                       cwd=host.ROOT, text=True)

    def setUp(self):
        host.need("@build", "qemu-system-x86", "busybox-static")
        kernel = kernels.stock("6.12-rt")
        self.release = kernel.release
        self.named = f"KDIR={kernel.kdir}", f"IMAGE={kernel.image}"

    def test_demo_test_and_wcet(self):
        self.assertIn(self.release, self.make("demo", *self.named).stdout)
        self.assertRegex(self.make("wcet", self.named[0]).stdout,
                         r"(?s)\nown +cannot grow.*\nhf_pool_free +\d+ ")
        result = self.make("test", "ONLY=frozen_client", *self.named)
        self.assertEqual(result.stdout.splitlines()[-1], "1 passed, 0 failed")

    def test_what_is_missing_is_named(self):
        for message, words, hide in (
                ("qemu-system-x86_64", self.named, ("qemu",)),
                ("path: busybox", self.named, ("busy",)),
                ("with IMAGE=", (self.named[0], "IMAGE=/no/such"), ()),
                ("no kernel headers in /lib/modules/9.9", ["KVER=9.9"], ())):
            result = self.make("demo", *words, hide=hide)
            self.assertNotEqual(result.returncode, 0)
            self.assertIn(message, result.stderr)
