# SPDX-License-Identifier: GPL-2.0-only
"""Choose a kernel release among those that a Debian archive has.

During a kernel update, the meta-packages and the signed images lag behind the
headers by hours or days, and the release that they name may have lost its
headers. So only the packages that are there decide.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from .debian import Archive
from .host import Failure, Unavailable


@dataclass(frozen=True)
class Release:
    headers: str
    packages: tuple[str, ...]  # all that a guest and its modules need


def _newest_first(archive: Archive, pattern: str) -> list[str]:
    return sorted((name for name in archive.names("^linux-")
                   if re.fullmatch(pattern, name)), reverse=True,
                  key=lambda name: list(map(int, re.findall(r"\d+", name))))


def arch_of(flavour: str) -> str:
    """Debian's architecture of a flavour such as rt-amd64 or arm64-16k."""
    return flavour.removeprefix("rt-").split("-")[0]


def kernel(archive: Archive, series: str, flavour: str) -> Release:
    """The newest release that has both headers and an image, signed or not."""
    there, arch = archive.names("^linux-"), arch_of(flavour)
    version = r"\d+\.\d+" if series == "newest" else re.escape(series)
    pattern = rf"linux-headers-{version}\.[^-]+(-\d+)?-{flavour}"
    for headers in _newest_first(archive, pattern):
        release = headers.removeprefix("linux-headers-")
        # From Linux 6.19, linux-image only depends on the package with it.
        images = [name for name in (f"linux-binary-{release}",
                                    f"linux-binary-unsigned-{release}",
                                    f"linux-image-{release}",
                                    f"linux-image-{release}-unsigned")
                  if name in there and not archive.dependencies(
                      f"{name}:{arch}", "linux-binary")]
        shared = archive.dependencies(f"{headers}:{arch}",
                                      "linux-(headers|kbuild|base-[0-9])")
        if images and there.issuperset(shared):
            return Release(headers, (f"{headers}:{arch}", *shared,
                                     f"{images[0]}:{arch}"))
    raise Unavailable(f"this machine's Debian mirror has no Linux {series} "
                      f"for {flavour} with both headers and an image")


def image_in(folder: Path) -> Path:
    """The kernel among a release's unpacked packages."""
    for pattern in ("boot/vmlinuz*", "usr/lib/modules/*/vmlinuz*"):
        for image in sorted(folder.glob(pattern)):
            return image
    raise Failure(f"there is no kernel image in {folder}")


def newest_source(archive: Archive) -> str:
    for package in _newest_first(archive, r"linux-source-[\d.]+"):
        return package
    raise Unavailable("this machine's Debian mirror has no kernel source")
