# SPDX-License-Identifier: GPL-2.0-only
"""What the host's tests share."""

import functools
import json
import lzma
import pickle
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from tools.harness import debian, guest, host, kernels, kunit, modules

GUEST = host.ROOT / "tests/guest"

# Sets of kernels for on(). Each set contains the one before it.
MAIN = ("main",)
X86_RT = (*MAIN, "5.10-rt", "newest-rt")
X86 = (*X86_RT, "5.10", "6.1", "6.12")
# This one is added to a set, for a test that is worth an emulated arm64 guest.
ARM64 = ("6.12-rt-arm64",)
# CI has no time for these. It boots 5.10 and 6.12 with PREEMPT_RT, and 6.1.
SLOW = ("5.10", "6.12", *kunit.TARGETS)

# conftest.py sets the directory that all processes of a run share, and prints
# the notes with the verdict of the test that made them.
run_folder = None
notes = []


def on(*kernel_sets, suite=None, slow=()):
    """Run a test once for each kernel, through the `kernel` fixture.

    An argument is a set of kernels, or the name of one. The main kernel
    belongs to "make test", those in SLOW to "make test-all", and the others
    to "make test-kernels". `suite` overrides that marker.
    The kernels of the set `slow` are added for "make test-all" only.
    """
    def case(name, suite):
        if name in MAIN:
            return pytest.param(main_kernel(), marks=suite or ())
        return pytest.param(name, marks=suite or (
            pytest.mark.slow if name in SLOW else pytest.mark.kernels))

    chosen = [name for names in kernel_sets
              for name in ([names] if isinstance(names, str) else names)]
    return pytest.mark.parametrize("kernel", [
        *(case(name, suite) for name in chosen),
        *(case(name, pytest.mark.slow) for name in slow if name not in chosen),
    ], indirect=True)


class GuestKernel:
    """The value of the `kernel` fixture. A script that fails, or a kernel that
    warns, raises host.Failure."""

    def __init__(self, name, folder):
        self.name, self.folder = name, folder
        self.build, self.modules = kernel_with_modules(name)

    def run(self, script, *files, needs=(), **machine):
        """Run a script of tests/guest on a guest.Machine(**machine)."""
        return in_guest(self.name, script, guest.Machine(**machine), files,
                        ("DEBUG_FS", *needs))

    def run_with_edu(self, script, *files, iommu):
        """The same, on a machine that has QEMU's edu device."""
        return in_guest(self.name, script,
                        pci_machine(self.name, iommu, "-device edu"), files,
                        ["PCI", *["IOMMU_API"] * iommu])

    def program(self, name):
        return user_program(self.folder, self.name, name)

    def skip_unless_x86(self):
        if self.build.arch != "x86_64":
            pytest.skip("this needs x86's NMIs or its firmware")


@functools.cache
def kernel_with_modules(name):
    """The first process of a run that wants a kernel builds it, and leaves the
    result for the others."""
    if not run_folder:
        return _build(name)
    result = run_folder / f"kernel-{name}.pickle"
    with host.lock(f"prepare-{name}"):
        if not result.exists():
            result.write_bytes(pickle.dumps(_build(name)))
        return pickle.loads(result.read_bytes())


def _build(name):
    kernel = kunit.build(name) if name in kunit.TARGETS \
        else kernels.named(name)
    return kernel, modules.build(kernel, ("samples", "tests/guest"))


def main_kernel():
    """The one kernel of "make test"."""
    return "own" if kernels.own_is_wanted() else kernels.real_time()


def user_program(folder, name, program):
    """A static build of one of tests/guest/user, for a kernel's guests."""
    kernel, _ = kernel_with_modules(name)
    host.need("libc6-dev" + f"-{debian.ARCHES[kernel.arch]}-cross"
              * bool(kernel.tool_prefix))
    built = new_folder(folder) / program
    host.run([kernel.tool_prefix + "gcc", "-O2", "-static", "-D_GNU_SOURCE",
              "-o", built, GUEST / f"user/{program}.c"])
    return built


def stock_modules(folder, kernel, names, ours=(), parameters=None):
    """A folder with these of Debian's modules and all that they need, or
    with `ours` in their place. Its file "modules" has the order to load."""
    if kernel.name not in kernels.STOCK:
        raise host.Unavailable("this needs the modules of a Debian kernel")
    folder, order = new_folder(folder), []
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


def script_path(script):
    """Each script's name is unique, so a test need not name the directory."""
    if Path(script).is_absolute():
        return Path(script)
    found = list(GUEST.glob(f"*/{script}"))
    if len(found) != 1:
        raise host.Failure(f"tests/guest has {len(found)} scripts {script}")
    return found[0]


def in_guest(name, script, machine=guest.Machine(), files=(), needs=()):
    """Run a script of tests/guest, and return the lines that it printed."""
    kernel, built = kernel_with_modules(name)
    if missing := [option for option in needs if not kernel.has(option)]:
        # Only the user's kernel may lack an option. On a kernel that the tests
        # chose, a skip would hide a misspelt name or a lost configuration.
        error = host.Unavailable if name == "own" else host.Failure
        raise error(f"{name} lacks CONFIG_{missing[0]}")
    return guest.boot(kernel, script_path(script).read_text(),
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


def new_folder(parent):
    return Path(tempfile.mkdtemp(dir=parent))


def copy_of_checkout(folder):
    return shutil.copytree(
        host.ROOT, new_folder(folder) / "halffit",
        ignore=shutil.ignore_patterns("build", ".git", "*.o", "*.ko", "*.cmd"))


def note(lines):
    """Show what a test measured, below its verdict."""
    notes.extend(map(str, lines))


def hfsim(*arguments, input=b""):
    """Run the build that has ASan and UBSan."""
    return attempt([program("hfsim-checked"), *arguments], input=input)


def hfsim_json(*arguments, input=b""):
    result = hfsim(*arguments, "--json", input=input)
    if result.returncode:
        raise AssertionError(result.stderr.decode())
    return json.loads(result.stdout)
