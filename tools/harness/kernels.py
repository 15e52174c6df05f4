# SPDX-License-Identifier: GPL-2.0-only
"""The user's kernel, and Debian's kernels and sources, kept in the cache."""

import os
import platform
import struct
import tempfile
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from . import debian, releases
from .host import (ARCH, CACHE, ROOT, Failure, Unavailable, cached, need, run,
                   say)

# name: (series, flavour). The newest series is whichever the backports have.
STOCK = {
    "5.10": ("5.10", "amd64"),
    "5.10-rt": ("5.10", "rt-amd64"),
    "6.1": ("6.1", "amd64"),
    "6.12": ("6.12", "amd64"),
    "6.12-rt": ("6.12", "rt-amd64"),
    "6.12-arm64": ("6.12", "arm64"),
    "6.12-arm64-16k": ("6.12", "arm64-16k"),
    "6.12-rt-arm64": ("6.12", "rt-arm64"),
    "newest": ("newest", "amd64"),
    "newest-rt": ("newest", "rt-amd64"),
}

# arch: (prefix of its tools, Debian's package of them)
_COMPILERS = {
    "x86_64": ("x86_64-linux-gnu-", "gcc-x86-64-linux-gnu"),
    "arm64": ("aarch64-linux-gnu-", "gcc-aarch64-linux-gnu"),
    "arm": ("arm-linux-gnueabi-", "gcc-arm-linux-gnueabi"),
    "powerpc": ("powerpc64-linux-gnu-", "gcc-powerpc64-linux-gnu"),
}
CROSS = {arch: tools for arch, tools in _COMPILERS.items() if arch != ARCH}


def _release(kdir: Path) -> str:
    return (kdir / "include/generated/utsrelease.h").read_text().split('"')[1]


def _has(kdir: Path, option: str) -> bool:
    defines = (kdir / "include/generated/autoconf.h").read_text()
    return f"#define CONFIG_{option} 1\n" in defines


def _clang_variables(kdir: Path) -> list[str]:
    """What a plain "make" gives Kbuild for a kernel that Clang built."""
    return run(["make", "-s", "-f", "samples/kbuild.mk", f"KDIR={kdir}",
                "--eval=show: ; @echo $(KERNEL_TOOLS)", "show"]).split()


@dataclass(frozen=True)
class Kernel:
    name: str
    arch: str
    kdir: Path
    image: Path
    toolchain: tuple[str, ...] = ()  # words to put before its make
    compiler: str = ""  # for its modules, in place of its own
    options: tuple[str, ...] = ()  # for its modules: "CONFIG_HALFFIT_DMA=n"

    @property
    def tool_prefix(self) -> str:
        if self.name == "own":
            return os.environ.get("CROSS_COMPILE", "")
        return CROSS[self.arch][0] if self.arch in CROSS else ""

    @property
    def make_variables(self) -> list[str]:
        llvm = self.name == "own" and os.environ.get("LLVM")
        # Debian 11's headers ask for its GCC by name.
        compiler = self.compiler or "gcc" * ("5.10" in self.name)
        tools = [f"{name}={value}" for name, value
                 in (("LLVM", llvm), ("CC", compiler)) if value]
        if not tools and self.has("CC_IS_CLANG"):
            tools = _clang_variables(self.kdir)
        return [f"ARCH={self.arch}", f"CROSS_COMPILE={self.tool_prefix}",
                *tools, *self.options]

    @property
    def release(self) -> str:
        return _release(self.kdir)

    def has(self, option: str) -> bool:
        """Whether CONFIG_`option` is y."""
        return _has(self.kdir, option)

    def stock_module(self, name: str) -> Path | None:
        """One of Debian's modules, unless it is built in."""
        for pattern in {name, name.replace("_", "-")}:
            for file in self.kdir.parents[2].glob(
                    f"**/modules/*/kernel/**/{pattern}.ko*"):
                return file
        return None

    def need_image(self) -> None:
        if not (self.image.is_file() and os.access(self.image, os.R_OK)):
            raise Failure(f"cannot read {self.image}: name the image of "
                          f"Linux {self.release} with IMAGE=")


def need_compiler(arch: str) -> None:
    need("@build", *CROSS.get(arch, ())[1:])


def own_is_named() -> bool:
    return any(map(os.environ.get, ("KDIR", "KVER", "IMAGE")))


def own_is_wanted() -> bool:
    """In place of Debian's kernels: if it is named, or they cannot be had."""
    return own_is_named() or not debian.present()


def own() -> Kernel:
    """The kernel of KDIR= and IMAGE=, or of KVER=, or the running one."""
    version = os.environ.get("KVER") or platform.release()
    kdir = Path(os.environ.get("KDIR") or f"/lib/modules/{version}/build")
    if not (kdir / "include/generated/utsrelease.h").is_file():
        raise Failure(f"there are no kernel headers in {kdir}: install "
                      "them, or name a built kernel with KDIR=")
    arch = next((name.lower() for name in ("X86_64", "ARM64")
                 if _has(kdir, name)), None)
    if not arch:
        raise Failure(f"the kernel in {kdir} is neither x86-64 nor arm64")
    need("@build")
    release = _release(kdir)
    places = [kdir / "arch/x86/boot/bzImage", kdir / "arch/arm64/boot/Image",
              Path(f"/lib/modules/{release}/vmlinuz"),
              Path(f"/boot/vmlinuz-{release}")]
    found = next(filter(Path.exists, places), places[-1])
    image = os.environ.get("IMAGE") or found
    return Kernel("own", arch, kdir.resolve(), Path(image).resolve())


def _archive(series: str) -> debian.Archive:
    if series == "5.10":
        return debian.suite("bullseye")
    return debian.backports() if series == "newest" else debian.own()


def _fetch(name: str, release: releases.Release, folder: Path,
           partial: Path) -> None:
    series, flavour = STOCK[name]
    _archive(series).unpack(release.packages, partial)
    # The headers expect to be in /usr/src.
    for makefile in partial.glob(f"usr/src/*-{flavour}/Makefile"):
        makefile.write_text(makefile.read_text().replace(
            "/usr/src/", f"{folder}/usr/src/"))


def _unpack_image(image: Path, partial: Path) -> None:
    """An emulated CPU takes seconds to decompress an x86 kernel, and QEMU can
    start the ELF file inside it. The boot protocol says where that is."""
    data = image.read_bytes()
    offset, length = struct.unpack_from("<II", data, 0x248)
    start = (data[0x1f1] + 1) * 512 + offset
    suffix = "xz" if data[start] == 0xfd else "zst"
    packed = partial / f"vmlinux.{suffix}"
    # The last four bytes are the unpacked size.
    packed.write_bytes(data[start:start + length - 4])
    need("xz-utils", "zstd")
    run([*(["unxz"] if suffix == "xz" else ["unzstd", "--rm"]), packed])


def _newest_toolchain(headers: str) -> tuple[str, ...]:
    """Backported headers need the compiler and libraries of their release."""
    archive = debian.backports()
    compiler = archive.dependencies(headers, "gcc")[0].split("-for-")[0]
    kbuild = archive.dependencies(headers, "linux-kbuild")[0]
    packages = [compiler, *archive.dependencies(kbuild, "lib|pahole")]
    if debian.current_release() == debian.own_release():
        need(*packages)
        return ()
    root = debian.root(compiler, debian.current_release(),
                       [*packages, "make", "kmod", "perl", "xz-utils"])
    return debian.inside(root, Path(tempfile.gettempdir()), CACHE, ROOT)


@cache
def stock(name: str) -> Kernel:
    """A stock kernel: its headers, its image and its modules."""
    series, flavour = STOCK[name]
    arch = "arm64" if releases.arch_of(flavour) == "arm64" else "x86_64"
    if arch != ARCH and series in ("5.10", "newest"):
        raise Unavailable(f"Linux {series} is fetched only on x86-64 hosts")
    release = releases.kernel(_archive(series), series, flavour)
    headers = release.headers
    place = "kernels/" + (headers if series == "newest" else name)
    folder = cached(place, lambda partial: _fetch(name, release, CACHE / place,
                                                  partial))
    need_compiler(arch)
    image = releases.image_in(folder)
    kdir = next(folder.glob(f"usr/src/linux-headers-*-{flavour}"))
    if arch == "x86_64" and _has(kdir, "PVH"):
        image = cached(f"{place}/unpacked",
                       lambda to: _unpack_image(image, to)) / "vmlinux"
    return Kernel(name, arch, kdir, image,
                  _newest_toolchain(headers) if series == "newest" else ())


def named(name: str) -> Kernel:
    return own() if name == "own" else stock(name)


def guest_arch() -> str:
    """The host's, unless ARCH= names another."""
    arch = os.environ.get("ARCH") or ARCH
    arch = {"x86": "x86_64", "aarch64": "arm64"}.get(arch, arch)
    if arch not in debian.ARCHES:
        raise Failure(f"guests are x86_64 or arm64, not {arch}")
    return arch


def real_time() -> str:
    """The name of Debian's PREEMPT_RT kernel for the guests."""
    return "6.12-rt-arm64" if guest_arch() == "arm64" else "6.12-rt"


def _own_or_real_time() -> Kernel:
    try:
        kernel = own()
        kernel.need_image()
        if own_is_named() or kernel.arch == guest_arch():
            return kernel
    except Failure as failure:
        if own_is_named() or not debian.present():
            raise
        say(f"Using Debian's PREEMPT_RT kernel, since {failure}.")
    return stock(real_time())


def for_the_user() -> Kernel:
    """The user's own kernel; on Debian, a stock one if that cannot be had.
    It has the CONFIG_HALFFIT_ options that make was given."""
    return replace(_own_or_real_time(), options=tuple(sorted(
        f"{name}={value}" for name, value in os.environ.items()
        if name.startswith("CONFIG_HALFFIT_"))))


def source(series: str) -> Path:
    """A kernel source tree."""
    package = f"linux-source-{series}"
    if series == "newest":
        package = releases.newest_source(debian.backports())

    def fill(partial: Path) -> None:
        if not _archive(series).dependencies(package):
            raise Unavailable(f"this machine's Debian has no {package}")
        need("xz-utils")
        _archive(series).unpack([package], partial)
        run(["tar", "-I", "xz -T0", "-xf", f"usr/src/{package}.tar.xz"],
            cwd=partial, doing=f"Unpacking {package}")
        run(["rm", "-r", partial / "usr"])

    return cached("source/" + package.removeprefix("linux-source-"),
                  fill) / package


def perl_script(name: str) -> Path:
    """One of the kernel's own checkers, such as checkpatch.pl."""
    need("perl")
    return source("6.12") / "scripts" / name
