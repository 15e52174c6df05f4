# SPDX-License-Identifier: GPL-2.0-only
"""What the host's tests share."""

import functools
import json
import shutil
import subprocess
import tempfile
from pathlib import Path

from tools.harness import guest, host, kernels, kunit, modules

GUEST = host.ROOT / "tests/guest"


@functools.cache
def kernel_with_modules(name):
    kernel = kunit.build(name) if name in kunit.TARGETS \
        else kernels.named(name)
    return kernel, modules.build(kernel, ("samples", "tests/guest"))


def main_kernel():
    """For a test that needs only one."""
    return "own" if kernels.own_is_wanted() else "6.12"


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
    host.run(["make", f"-j{host.JOBS}", f"build/{name}"])
    return host.BUILD / name


def edu_machine(iommu, command_line=""):
    return guest.Machine(
        hardware="-machine q35 " + "-device intel-iommu " * iommu
        + "-device edu", command_line=command_line + " intel_iommu=on" * iommu)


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
