# SPDX-License-Identifier: GPL-2.0-only
"""Kernels with halffit built in, made and run by the kernel's kunit.py."""

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from . import guest, kernels
from .host import CACHE, JOBS, ROOT, Failure, lock, need, run

_QEMU = {"x86_64": "qemu-system-x86", "arm64": "qemu-system-arm",
         "arm": "qemu-system-arm", "powerpc": "qemu-system-ppc"}


@dataclass(frozen=True)
class Target:
    series: str
    arch: str
    configs: tuple[str, ...]  # from tests/configs, on top of `base`
    options: tuple[str, ...] = ()
    base: str = "lib/halffit"
    packages: tuple[str, ...] = ()


TARGETS = {
    "uml-6.12": Target("6.12", "um",
                       ("uml", "debug", "atomic-sleep", "small")),
    "uml-6.1": Target("6.1", "um", ("uml", "debug")),
    "uml-newest": Target("newest", "um", ("no-dma", "debug", "atomic-sleep")),
    "uml-bench": Target("6.12", "um", ("uml", "guest", "bench")),
    "x86-smp": Target("6.12", "x86_64",
                      ("debug", "atomic-sleep", "guest", "smp", "checkers"),
                      ("--qemu_args=-smp 2",)),
    "x86-kcsan": Target("6.12", "x86_64", ("guest", "smp", "kcsan")),
    "x86-up": Target("6.12", "x86_64", ("guest", "uniprocessor")),
    "x86-llvm": Target("6.12", "x86_64", ("guest",),
                       ("--make_options=LLVM=1",),
                       f"{ROOT}/tests/configs/modules.config",
                       ("clang", "lld", "llvm")),
    "arm64": Target("6.12", "arm64", ()),
    "arm": Target("6.12", "arm", ("no-debugfs",)),
    "ppc64": Target("6.12", "powerpc", ()),
}


@dataclass(frozen=True)
class Results:
    totals: str  # as kunit.py prints them
    enabled: frozenset[str]  # the options that were y, without CONFIG_


def _folder(name: str) -> Path:
    return CACHE / "kunit" / name


def _kunit_py(name: str, *arguments: str) -> str:
    target = TARGETS[name]
    tree = kernels.source(target.series)
    need("flex", "bison", "bc", "libelf-dev", "libssl-dev", "perl",
         *target.packages)
    kernels.need_compiler(target.arch)

    options = [f"--arch={target.arch}", f"--build_dir={_folder(name)}",
               f"--jobs={JOBS}", f"--kunitconfig={target.base}",
               *target.options]
    options += [f"--kunitconfig={ROOT}/tests/configs/{config}.config"
                for config in target.configs]
    if target.arch in _QEMU:
        need(_QEMU[target.arch])
    if target.arch in kernels.CROSS:
        options.append(f"--cross_compile={kernels.CROSS[target.arch][0]}")
    _folder(name).mkdir(parents=True, exist_ok=True)
    with lock(f"kunit-{target.series}"):
        run([ROOT / "tools/add-to-kernel.sh", tree])
        return run([sys.executable, "tools/testing/kunit/kunit.py", *arguments,
                    *options], cwd=tree,
                   doing=f"kunit.py {arguments[0]} for {name} "
                         "(the first build takes minutes)")


def build(name: str) -> kernels.Kernel:
    """Build a target, to boot it with modules of our own."""
    with lock(f"kunit-folder-{name}"):
        _kunit_py(name, "build")
    arch = TARGETS[name].arch
    image = "linux" if arch == "um" else "arch/x86/boot/bzImage"
    return kernels.Kernel(name, arch, _folder(name), _folder(name) / image)


def test(name: str, *enable: str, disable: Sequence[str] = ()) -> Results:
    """Run the KUnit suites on a target, with the options `enable` set to y and
    the options `disable` set to n. Their names are without CONFIG_.

    The options change the target's own build directory, so Kbuild compiles
    only the files that depend on them, and the next run changes them back.
    """
    with lock(f"kunit-folder-{name}"):
        output = _kunit_py(
            name, "run", "--timeout=900", "halffit*",
            *(f"--kconfig_add=CONFIG_{option}=y" for option in enable),
            *(f"--kconfig_add=CONFIG_{option}=n" for option in disable))
        log = (_folder(name) / "test.log").read_text(errors="replace")
        defines = (_folder(name) / "include/generated/autoconf.h").read_text()
    guest.reject_warnings(log)
    totals = re.search(r"Ran \d+ tests: passed: [1-9].*\d", output)
    if not totals:
        raise Failure(f"kunit.py ran no test:\n{output}")
    return Results(totals[0], frozenset(
        re.findall(r"(?m)^#define CONFIG_(\w+) 1$", defines)))
