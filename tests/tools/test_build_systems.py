# SPDX-License-Identifier: GPL-2.0-only
"""The Makefile, as people and build systems call it."""

import os
import re
import shutil
from pathlib import Path

import pytest

from tests.support import attempt, copy_of_checkout, new_folder
from tools.harness import host, kernels

pytestmark = pytest.mark.kernels

MODULE = ["halffit.ko"]
HEADERS = ["halffit/Module.symvers", "halffit/halffit.h",
           "halffit/halffit_dma_pool.h"]
SAMPLES = ["halffit_edu.ko", "halffit_sample.ko"]
EVERYTHING = MODULE + HEADERS + SAMPLES


@pytest.fixture
def checkout(tmp_path):
    return copy_of_checkout(tmp_path)


@pytest.fixture
def stage(tmp_path):
    return tmp_path / "stage"


def installed(modules):
    """Whichever folder Kbuild puts a module in, compressed or not."""
    return sorted(
        [file.name.split(".")[0] + ".ko" for file in modules.rglob("*.ko*")]
        + [f"halffit/{file.name}" for file in modules.glob("halffit/*")])


def make(kernel, folder, *words):
    return host.run([*kernel.toolchain, "make", "-j2", "-C", folder,
                     *kernel.make_variables, *words],
                    doing=f"make in {folder.name}")


def test_cross_build_under_destdir(checkout, stage):
    kernel = kernels.stock("6.12-arm64")
    words = [f"KDIR={kernel.kdir}", f"DESTDIR={stage}",
             "INSTALL_MOD_PATH=/usr"]
    assert "jobserver" not in make(kernel, checkout, *words, "install")
    for target in ("modules", "modules_install"):
        assert "jobserver" not in make(kernel, checkout / "samples", *words,
                                       target)
    modules = stage / "usr/lib/modules" / kernel.release
    assert installed(modules) == EVERYTHING
    assert "AArch64" in host.run(["readelf", "-h", checkout / "halffit.ko"])
    assert "halffit.ko" in (modules / "modules.dep").read_text()
    make(kernel, checkout, *words, "uninstall")
    assert installed(modules) == SAMPLES


def test_as_yocto_calls_it(checkout, stage):
    kernel = kernels.stock("6.12")
    source = next(kernel.kdir.parent.glob("linux-headers-*-common"))
    words = [f"KERNEL_SRC={source}", f"O={kernel.kdir}",
             f"KERNEL_VERSION={kernel.release}"]
    install = ["DEPMOD=echo", f"MODLIB={stage}", "modules_install"]
    make(kernel, checkout, *words)
    make(kernel, checkout, *words, *install)
    make(kernel, checkout / "samples", *words, f"HALFFIT={stage}/halffit")
    make(kernel, checkout / "samples", *words, *install)
    assert installed(stage) == EVERYTHING
    assert not Path("/lib/modules", kernel.release).exists()


def test_as_buildroot_calls_it(checkout, stage, tmp_path):
    kernel, staging = kernels.stock("6.12"), new_folder(tmp_path)
    for folder, words in ((".", []), ("samples", [
            f"HALFFIT={staging}",
            f"KBUILD_EXTRA_SYMBOLS={staging}/Module.symvers"])):
        for target in ("modules", "modules_install"):
            make(kernel, kernel.kdir, f"M={checkout / folder}", *words,
                 f"INSTALL_MOD_PATH={stage}", "DEPMOD=true",
                 "CONFIG_MODULE_SIG_ALL=", target)
        for name in ("halffit.h", "Module.symvers"):
            shutil.copy(checkout / name, staging)
    assert installed(stage) == MODULE + SAMPLES


def test_output_apart_from_the_source(checkout, stage):
    kernel = kernels.stock("newest-rt")
    before = sorted(checkout.rglob("*"))
    words = [f"KDIR={kernel.kdir}", f"DESTDIR={stage}"]
    make(kernel, checkout, *words, "MO=../out", "install")
    for target in ("modules", "modules_install"):
        make(kernel, checkout / "samples", *words, "MO=../../out-samples",
             target)
    assert installed(stage / "lib/modules" / kernel.release) == EVERYTHING
    assert sorted(checkout.rglob("*")) == before


def refusal(*words, cwd=host.ROOT):
    """The error output of a make that has to fail."""
    result = attempt(["make", *words], cwd=cwd, text=True)
    assert result.returncode != 0
    return result.stderr


def test_missing_headers_name_the_package():
    assert "linux-headers-9.9-test" in refusal("KVER=9.9-test")


@pytest.mark.parametrize("folder", [".", "samples"], ids=["top", "samples"])
def test_spaces(checkout, folder):
    checkout = checkout.rename(checkout.with_name("a b"))
    assert "cannot take spaces" in refusal(cwd=checkout / folder)
    assert "cannot take spaces" in refusal(
        "DESTDIR=/no such", "modules_install", cwd=host.ROOT / folder)


def test_output_folder_on_an_old_kernel():
    assert "6.13 or later" in refusal(
        "MO=out", f"KDIR={kernels.stock('6.12').kdir}")


@pytest.fixture
def own_kernel():
    """A kernel to name with KDIR= and IMAGE=, as if it were the user's."""
    host.need("@build", "qemu-system-x86", "busybox-static")
    return kernels.stock("6.12-rt")


def named(kernel):
    return f"KDIR={kernel.kdir}", f"IMAGE={kernel.image}"


def make_elsewhere(parent, *words, hide=()):
    """As on another distribution: Debian's package tools are hidden."""
    folder = new_folder(parent)
    for directory in reversed(os.get_exec_path()):
        for program in Path(directory).glob("*"):
            if not program.name.startswith(("apt", "dpkg", *hide)):
                (folder / program.name).unlink(missing_ok=True)
                (folder / program.name).symlink_to(program)
    return attempt(["env", f"PATH={folder}", "make", *words], cwd=host.ROOT,
                   text=True)


def test_demo_test_and_wcet(own_kernel, tmp_path):
    def output(*words):
        result = make_elsewhere(tmp_path, *words)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    assert own_kernel.release in output("demo", *named(own_kernel))
    assert re.search(r"(?s)\nown: whole call .*\n  plain +\d+ ",
                     output("wcet", f"KDIR={own_kernel.kdir}"))
    tested = output("test", "ONLY=frozen_client", *named(own_kernel))
    assert "test_frozen_client[own]: passed" in tested
    assert tested.splitlines()[-1] == "1 passed, 0 failed"


def test_what_is_missing_is_named(own_kernel, tmp_path):
    kdir, image = named(own_kernel)
    for message, words, hide in (
            ("qemu-system-x86_64", (kdir, image), ("qemu",)),
            ("path: busybox", (kdir, image), ("busy",)),
            ("with IMAGE=", (kdir, "IMAGE=/no/such"), ()),
            ("no kernel headers in /lib/modules/9.9", ["KVER=9.9"], ())):
        result = make_elsewhere(tmp_path, "demo", *words, hide=hide)
        assert result.returncode != 0
        assert message in result.stderr
