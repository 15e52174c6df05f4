# SPDX-License-Identifier: GPL-2.0-only
"""What the host's tests share."""

import functools
import json
import lzma
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from tools.harness import debian, guest, host, kernels, kunit, modules

GUEST = host.ROOT / "tests/guest"


def kernel_with_modules(name):
    with host.lock(f"prepare-{name}"):
        return _build_once(name)


@functools.cache
def _build_once(name):
    kernel = kunit.build(name) if name in kunit.TARGETS \
        else kernels.named(name)
    return kernel, modules.build(kernel, ("samples", "tests/guest"))


def main_kernel():
    """The one kernel of "make test"."""
    return "own" if kernels.own_is_wanted() else kernels.real_time()


def alone(test):
    """For a test that needs the host's CPUs to itself."""
    test.alone = True
    return test


def long(test):
    """For a test that should be started before the others."""
    test.long = True
    return test


def user_program(test, name, program):
    """A static build of one of tests/guest/user, for a kernel's guests."""
    kernel, _ = kernel_with_modules(name)
    host.need("libc6-dev" + f"-{debian.ARCHES[kernel.arch]}-cross"
              * bool(kernel.tool_prefix))
    built = scratch_folder(test) / program
    host.run([kernel.tool_prefix + "gcc", "-O2", "-static", "-D_GNU_SOURCE",
              "-o", built, GUEST / f"user/{program}.c"])
    return built


def stock_modules(test, kernel, names, ours=(), parameters=None):
    """A folder with these of Debian's modules and all that they need, or
    with `ours` in their place. Its file "modules" has the order to load."""
    if kernel.name not in kernels.STOCK:
        raise host.Unavailable("this needs the modules of a Debian kernel")
    folder, order = scratch_folder(test), []
    ours = {module.stem.replace("-", "_"): module for module in ours}

    def add(name):
        name = name.replace("-", "_")
        source = ours.get(name) or kernel.stock_module(name)
        copy = folder / f"{name}.ko"
        if not source or copy.exists() or name == "halffit":
            return
        data = source.read_bytes()
        copy.write_bytes(lzma.decompress(data) if source.suffix == ".xz"
                         else data)
        for field in re.findall(rb"\0(?:depends=|softdep=pre: )([^\0]*)",
                                copy.read_bytes()):
            for other in re.findall(r"[\w-]+", field.decode()):
                add(other)
        order.append(f"{copy.name} {(parameters or {}).get(name, '')}".strip())

    for name in names:
        add(name)
    (folder / "modules").write_text("".join(f"{line}\n" for line in order))
    return folder


def in_guest(name, script, machine=guest.Machine(), files=(), needs=()):
    """Run a script of tests/guest, and return the lines that it printed."""
    kernel, built = kernel_with_modules(name)
    if missing := [option for option in needs if not kernel.has(option)]:
        raise host.Unavailable(f"{name} lacks CONFIG_{missing[0]}")
    return guest.boot(kernel, (GUEST / script).read_text(),
                      [GUEST / "lib.sh", *built, *files], machine)


@functools.cache
def program(name):
    host.need("gcc", "libc6-dev", "make")
    with host.lock(f"program-{name}"):
        host.run(["make", f"build/{name}"])
    return host.BUILD / name


def pci_machine(name, iommu, devices, command_line="", **more):
    """A machine with these PCI devices, behind an IOMMU or not."""
    if kernel_with_modules(name)[0].arch == "arm64":
        board = "-machine iommu=smmuv3 " * iommu
        devices = devices.replace("edu", "edu,dma_mask=0xffffffff")
    else:
        board = "-machine q35 " + "-device intel-iommu " * iommu
        command_line += " intel_iommu=on" * iommu
    return guest.Machine(hardware=board + devices, command_line=command_line,
                         **more)


def attempt(command, **options):
    """Run a command that may fail."""
    return subprocess.run([str(word) for word in command], env=host.ENV,
                          capture_output=True, **options)


def scratch_folder(test):
    return Path(test.enterContext(tempfile.TemporaryDirectory()))


def copy_of_checkout(test):
    return shutil.copytree(
        host.ROOT, scratch_folder(test) / "halffit",
        ignore=shutil.ignore_patterns("build", ".git", "*.o", "*.ko", "*.cmd"))


def note(lines):
    """Show what a test measured."""
    for line in lines:
        host.say(f"    {line}")


def hfsim(*arguments, input=b""):
    """Run the build that has ASan and UBSan."""
    return attempt([program("hfsim-checked"), *arguments], input=input)


def hfsim_json(*arguments, input=b""):
    result = hfsim(*arguments, "--json", input=input)
    if result.returncode:
        raise AssertionError(result.stderr.decode())
    return json.loads(result.stdout)
