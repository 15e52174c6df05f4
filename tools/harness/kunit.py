# SPDX-License-Identifier: GPL-2.0-only
"""Kernels with halffit built in, made and run by the kernel's kunit.py."""

import re
import sys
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
    _kunit_py(name, "build")
    arch = TARGETS[name].arch
    image = "linux" if arch == "um" else "arch/x86/boot/bzImage"
    return kernels.Kernel(name, arch, _folder(name), _folder(name) / image)


def test(name: str) -> str:
    """Run the KUnit suites on a target, and return kunit.py's totals."""
    output = _kunit_py(name, "run", "--timeout=900", "halffit*")
    guest.reject_warnings(
        (_folder(name) / "test.log").read_text(errors="replace"))
    totals = re.search(r"Ran \d+ tests: passed: [1-9].*\d", output)
    if not totals:
        raise Failure(f"kunit.py ran no test:\n{output}")
    return totals[0]
