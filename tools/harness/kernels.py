# SPDX-License-Identifier: GPL-2.0-only
"""Debian's stock kernels and kernel sources, kept in the cache."""

import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from . import debian
from .host import CACHE, Failure, filling, need, run

# name: (series, flavour)
STOCK = {
    "6.1": ("6.1", "amd64"),
    "6.12": ("6.12", "amd64"),
    "6.12-rt": ("6.12", "rt-amd64"),
    "6.12-arm64": ("6.12", "arm64"),
}

# arch: (prefix of its tools, Debian's package of them)
CROSS = {
    "arm64": ("aarch64-linux-gnu-", "gcc-aarch64-linux-gnu"),
    "arm": ("arm-linux-gnueabi-", "gcc-arm-linux-gnueabi"),
    "powerpc": ("powerpc64-linux-gnu-", "gcc-powerpc64-linux-gnu"),
}


@dataclass(frozen=True)
class Kernel:
    name: str
    arch: str
    kdir: Path
    image: Path

    @property
    def tool_prefix(self) -> str:
        return CROSS[self.arch][0] if self.arch in CROSS else ""

    @property
    def make_variables(self) -> list[str]:
        return [f"ARCH={self.arch}", f"CROSS_COMPILE={self.tool_prefix}"]

    @property
    def release(self) -> str:
        header = self.kdir / "include/generated/utsrelease.h"
        return header.read_text().split('"')[1]


def need_compiler(arch: str) -> None:
    need("gcc", "libc6-dev", "make", "binutils", "libelf1", "kmod", "pahole",
         "xz-utils", *CROSS.get(arch, ())[1:])


def _packages(series: str, flavour: str, deb_arch: str) -> list[str]:
    """Resolve the meta-package of a series to this week's packages."""
    for meta in (f"{series}-{flavour}", flavour):
        for headers in debian.dependencies(
                f"linux-headers-{meta}:{deb_arch}",
                re.escape(f"linux-headers-{series}.")):
            packages = [f"{headers}:{deb_arch}"]
            packages += debian.dependencies(packages[0],
                                            "linux-(headers|kbuild)")
            if deb_arch == "amd64":
                packages.append(headers.replace("headers", "image"))
            return packages
    raise Failure(f"this Debian release has no Linux {series} for {flavour};"
                  " Debian 12 with its security updates has all that we use")


def stock(name: str) -> Kernel:
    """A stock kernel: its headers and, on x86-64, its image."""
    series, flavour = STOCK[name]
    arch = "arm64" if flavour == "arm64" else "x86_64"
    need_compiler(arch)
    folder = CACHE / "stock" / name
    if not folder.exists():
        with filling(folder) as partial:
            deb_arch = flavour.removeprefix("rt-")
            debian.unpack(_packages(series, flavour, deb_arch), partial)
            for modules in list(partial.glob("**/lib/modules")):
                shutil.rmtree(modules)
            # The headers expect to be in /usr/src.
            for makefile in partial.glob(f"usr/src/*-{flavour}/Makefile"):
                makefile.write_text(makefile.read_text().replace(
                    "/usr/src/", f"{folder}/usr/src/"))
    kdir = next(folder.glob(f"usr/src/linux-headers-*-{flavour}"))
    release = kdir.name.removeprefix("linux-headers-")
    return Kernel(name, arch, kdir, folder / f"boot/vmlinuz-{release}")


def source(series: str) -> Path:
    """A kernel source tree."""
    folder = CACHE / "source" / series
    if not folder.exists():
        need("xz-utils")
        with filling(folder) as partial:
            debian.unpack([f"linux-source-{series}"], partial)
            run(["tar", "xf", f"usr/src/linux-source-{series}.tar.xz"],
                cwd=partial, doing=f"Unpacking the source of Linux {series}")
            shutil.rmtree(partial / "usr")
    return folder / f"linux-source-{series}"


def perl_script(name: str) -> Path:
    """One of the kernel's own checkers, such as checkpatch.pl."""
    need("perl")
    return source("6.12") / "scripts" / name
