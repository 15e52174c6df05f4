# SPDX-License-Identifier: GPL-2.0-only
"""Download and unpack Debian's packages without installing them.

Installing kernel headers would pull in a kernel and run its boot-loader
hooks. Private package lists also give arm64, and the backports of Debian's
current release, without touching the machine's own setup.
"""

import os
import platform
import re
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from .host import CACHE, ROOT, Failure, Unavailable, filling, need, run

_KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"


@dataclass(frozen=True)
class Archive:
    options: tuple[str, ...]

    def dependencies(self, package: str, pattern: str = "") -> list[str]:
        """The packages that `package` depends on whose names match."""
        try:
            listing = run(["apt-cache", *self.options, "depends", package])
        except Failure as failure:
            if "No packages found" in str(failure):
                return []
            raise
        return [name for name in re.findall(r"Depends: <?([^\s:>]+)", listing)
                if re.match(pattern, name)]

    def unpack(self, packages: Sequence[str], folder: Path) -> None:
        with tempfile.TemporaryDirectory(dir=folder) as debs:
            run(["apt-get", *self.options, "download", *packages],
                cwd=Path(debs), doing="Downloading " + packages[0])
            for deb in Path(debs).glob("*.deb"):
                run(["dpkg-deb", "-x", deb, folder])

    def describe(self, field: str, label: str) -> str:
        """A field of the first source that has this label."""
        values = run(["apt-get", *self.options, "indextargets", "--format",
                      f"$({field})", f"Label: {label}"]).split()
        if not values:
            raise Unavailable("apt has no Debian mirror among its sources")
        return values[0]


def present() -> bool:
    return all(map(shutil.which, ("apt-get", "dpkg-deb")))


def _archive(state: Path, *more: str) -> Archive:
    (state / "lists/partial").mkdir(parents=True, exist_ok=True)
    options = tuple(f"-o{option}" for option in (
        f"Dir::State::Lists={state}/lists", f"Dir::Cache={state}",
        "Dir::State::Status=/dev/null", *more))
    run(["apt-get", *options, "update"], doing="Reading the package lists")
    return Archive(options)


@cache
def own() -> Archive:
    """What the machine's own sources offer."""
    if not present():
        raise Unavailable("Debian's kernels are fetched with apt-get and "
                          "dpkg-deb, which are not on the path")
    return _archive(CACHE / "apt", "APT::Architectures::=amd64",
                    "APT::Architectures::=arm64")


def _source_line(suite: str) -> str:
    mirror = own().describe("REPO_URI", "Debian")
    return f"deb [signed-by={_KEYRING}] {mirror} {suite} main"


@cache
def backports() -> Archive:
    """The backports of Debian's current release, from the machine's mirror."""
    sources = CACHE / "apt-backports/sources.list"
    line = _source_line("stable-backports")
    sources.parent.mkdir(parents=True, exist_ok=True)
    sources.write_text(line + "\n")
    return _archive(sources.parent, f"Dir::Etc::SourceList={sources}",
                    "Dir::Etc::SourceParts=-", "APT::Architectures::=amd64",
                    "Acquire::AllowReleaseInfoChange=true")


def own_release() -> str:
    return platform.freedesktop_os_release().get("VERSION_CODENAME", "")


def current_release() -> str:
    codename = backports().describe("CODENAME", "Debian Backports")
    return codename.removesuffix("-backports")


def root(name: str, release: str, packages: Sequence[str]) -> Path:
    """A small Debian of that release in the cache, to run programs in."""
    if os.geteuid():
        raise Unavailable(f"running programs of Debian {release} in a scratch "
                          "root takes root's rights")
    folder = CACHE / "roots" / f"{name}-{release}"
    if not folder.exists():
        line = _source_line(release)
        need("mmdebstrap", "mount")
        with filling(folder) as partial:
            partial.parent.chmod(0o755)
            run(["mmdebstrap", "--variant=apt",
                 "--include=" + ",".join(packages),
                 "--aptopt=" + run(["apt-config", "dump", "Acquire"]),
                 release, partial, line],
                doing=f"Making a scratch root of Debian {release}")
    return folder


def inside(folder: Path, *shared: Path) -> tuple[str, ...]:
    """Words that run a command in a root, with some of the host's folders."""
    return ("unshare", "--mount", str(ROOT / "tools/harness/enter.sh"),
            str(folder), *map(str, shared), "--")
