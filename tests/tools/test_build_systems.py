# SPDX-License-Identifier: GPL-2.0-only
"""The Makefile, as people and build systems call it."""

import os
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from tests.support import attempt, copy_of_checkout, new_folder
from tools.harness import host, kernels, kunit
from tools.harness.modules import tree_of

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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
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


# A kernel that only prints what its Kbuild is given.
ECHOING_MAKEFILE = """
CC = gcc
modules modules_install:
\t@echo $@: $(foreach name,CC LLVM LLVM_IAS $(sort $(filter CONFIG_%,\\
\t\t$(.VARIABLES))),$(if $($(name)),$(name)=$($(name))))
\t@touch $(M)/Module.symvers
"""
CLANG = ["CC_IS_CLANG=y", "CLANG_VERSION=990001"]
LLVM = [*CLANG, "LD_IS_LLD=y", "AS_IS_LLVM=y"]


def echoing_kernel(folder, config=()):
    for name, text in {
        "Makefile": ECHOING_MAKEFILE,
        "include/generated/utsrelease.h": '#define UTS_RELEASE "9.9"\n',
        "include/generated/autoconf.h": "".join(
            f"#define CONFIG_{line.replace('=y', ' 1')}\n" for line in config),
        "include/config/auto.conf": "".join(
            f"CONFIG_{line}\n" for line in config),
    }.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return kernels.Kernel("own", host.ARCH, folder, folder / "no-image")


def given_to_kbuild(kernel, checkout, *words, environment=()):
    output = host.run(["env", *environment, "make", f"KDIR={kernel.kdir}",
                       f"MODLIB={checkout.parent}/stage", *words],
                      cwd=checkout)
    return re.search(r"(?m)^modules: (.*)", output)[1]


@pytest.mark.parametrize("config, words, environment, expected", [
    ([], [], [], "CC=gcc"),
    (LLVM, [], [], "CC=gcc LLVM=1 LLVM_IAS=1"),
    (LLVM, ["install"], [], "CC=gcc LLVM=1 LLVM_IAS=1"),
    (LLVM, ["-C", "samples", "HALFFIT=.."], [], "CC=gcc LLVM=1 LLVM_IAS=1"),
    (CLANG, [], [], "CC=clang LLVM_IAS=0"),
    (LLVM, [], ["CC=cc"], "CC=gcc LLVM=1 LLVM_IAS=1"),
    (LLVM, ["CC=mine"], [], "CC=mine"),
    (LLVM, ["LLVM=-7"], [], "CC=gcc LLVM=-7"),
    (LLVM, [], ["LLVM=/opt/llvm/"], "CC=gcc LLVM=/opt/llvm/"),
], ids=["gcc", "llvm", "install", "samples", "gnu-linker", "cc-is-exported",
        "cc-is-named", "llvm-is-named", "llvm-is-exported"])
def test_config_chooses_the_compiler(checkout, tmp_path, config, words,
                                     environment, expected):
    (checkout / "Module.symvers").touch()
    assert given_to_kbuild(echoing_kernel(tmp_path / "linux", config),
                           checkout, *words,
                           environment=environment) == expected


def test_the_kernel_s_own_version_of_clang_is_preferred(checkout, tmp_path):
    (tmp_path / "clang-99").touch(0o755)
    assert "LLVM=-99" in given_to_kbuild(
        echoing_kernel(tmp_path / "linux", LLVM), checkout,
        environment=[f"PATH={tmp_path}:{os.environ['PATH']}"])


def test_the_harness_chooses_the_same_compiler(tmp_path, monkeypatch):
    monkeypatch.delenv("LLVM", raising=False)
    assert "LLVM=1" in echoing_kernel(tmp_path, LLVM).make_variables


@pytest.mark.slow
def test_plain_make_on_a_kernel_that_clang_built(checkout, stage):
    kernel = kunit.build("x86-llvm")
    host.run(["make", "-j2", f"KDIR={kernel.kdir}"], cwd=checkout)
    assert b"clang version" in (checkout / "halffit.ko").read_bytes()
    assert "CC [M]" not in host.run(
        ["make", f"KDIR={kernel.kdir}", f"DESTDIR={stage}", "install"],
        cwd=checkout)


def test_install_keeps_the_options_of_the_last_build(checkout, tmp_path):
    kernel = echoing_kernel(tmp_path / "linux")

    def options(*words):
        return given_to_kbuild(kernel, checkout, *words).replace(
            "CONFIG_HALFFIT_", "").split()[1:]

    assert options("install") == []
    assert options("CONFIG_HALFFIT_GROWTH=n") == ["GROWTH=n"]
    assert options("install") == ["GROWTH=n"]
    assert options("install", "CONFIG_HALFFIT_DMA=n") == ["DMA=n", "GROWTH=n"]
    assert options("install", "CONFIG_HALFFIT_DMA=y") == ["DMA=y", "GROWTH=n"]
    assert options() == []
    assert options("install") == []


@pytest.mark.parametrize("value", ["no", "0", "m", ""])
def test_an_option_is_y_or_n(value):
    assert "is y or n" in refusal(f"CONFIG_HALFFIT_DMA={value}")


def test_the_harness_builds_each_set_of_options_apart(tmp_path):
    full = echoing_kernel(tmp_path)
    variants = [full, *(replace(full, options=(f"CONFIG_HALFFIT_{name}=n",))
                        for name in ("GROWTH", "DMA"))]
    assert len(set(map(tree_of, variants))) == 3
    assert "modules: CC=gcc CONFIG_HALFFIT_DMA=n\n" in make(
        variants[2], tmp_path, f"M={tmp_path}")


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


def test_demo_run_test_and_wcet(own_kernel, tmp_path):
    def output(*words):
        result = make_elsewhere(tmp_path, *words)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    assert own_kernel.release in output("demo", *named(own_kernel))
    assert re.search(r"(?s)\nown: whole call .*\n  plain +\d+ ",
                     output("wcet", f"KDIR={own_kernel.kdir}"))
    (tmp_path / "script").write_text("insmod halffit_sample.ko; uname -r")
    assert own_kernel.release in output(
        "run", "DRIVER=samples", f"SCRIPT={tmp_path}/script",
        *named(own_kernel))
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
