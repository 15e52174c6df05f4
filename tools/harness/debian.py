# SPDX-License-Identifier: GPL-2.0-only
"""Download and unpack Debian's packages without installing them.

Installing kernel headers would pull in a kernel and run its boot-loader
hooks. Private package lists also give arm64, and the packages of other
releases, without touching the machine's own setup.
"""

import platform
import re
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from .host import (ARCH, CACHE, ROOT, Failure, Unavailable, cached, lock, need,
                   run)

ARCHES = {"x86_64": "amd64", "arm64": "arm64"}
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

    @cache
    def names(self, pattern: str) -> frozenset[str]:
        """The packages that can be downloaded whose names match."""
        listing = run(["apt-cache", *self.options, "search", "--names-only",
                       pattern])
        return frozenset(re.findall(r"(?m)^(\S+) - ", listing))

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
    with lock(state.name):
        run(["apt-get", *options, "update"], doing="Reading the package lists")
    return Archive(options)


@cache
def own() -> Archive:
    """What the machine's own sources offer."""
    if not present():
        raise Unavailable("Debian's kernels are fetched with apt-get and "
                          "dpkg-deb, which are not on the path")
    return _archive(CACHE / "apt", *(f"APT::Architectures::={arch}"
                                     for arch in ARCHES.values()))


def _source_line(suite: str) -> str:
    mirror = own().describe("REPO_URI", "Debian")
    return f"deb [signed-by={_KEYRING}] {mirror} {suite} main"


def listed(line: str, state: Path) -> Archive:
    """The archive of one line of a sources.list."""
    sources = state / "sources.list"
    state.mkdir(parents=True, exist_ok=True)
    if not sources.exists() or sources.read_text() != line + "\n":
        sources.write_text(line + "\n")
    return _archive(state, f"Dir::Etc::SourceList={sources}",
                    "Dir::Etc::SourceParts=-",
                    f"APT::Architectures::={ARCHES[ARCH]}",
                    "Acquire::AllowReleaseInfoChange=true")


@cache
def suite(name: str) -> Archive:
    """Another of Debian's suites, from the machine's mirror."""
    try:
        return listed(_source_line(name), CACHE / f"apt-{name}")
    except Failure as failure:
        if re.search("not have a Release file|NO_PUBKEY", str(failure)):
            raise Unavailable(f"the mirror has no signed {name}") from None
        raise


def backports() -> Archive:
    return suite("stable-backports")


def own_release() -> str:
    return platform.freedesktop_os_release().get("VERSION_CODENAME", "")


def current_release() -> str:
    codename = backports().describe("CODENAME", "Debian Backports")
    return codename.removesuffix("-backports")


def root(name: str, release: str, packages: Sequence[str]) -> Path:
    """A small Debian of that release in the cache, to run programs in."""
    if subprocess.call(["unshare", "--mount", "--net", "true"],
                       stderr=subprocess.DEVNULL):
        raise Unavailable(f"running programs of Debian {release} in a scratch "
                          "root takes root's rights, with CAP_SYS_ADMIN")

    def fill(partial: Path) -> None:
        need("mmdebstrap", "mount")
        partial.parent.chmod(0o755)
        run(["mmdebstrap", "--variant=apt", "--include=" + ",".join(packages),
             "--aptopt=" + run(["apt-config", "dump", "Acquire"]),
             release, partial, _source_line(release)],
            doing=f"Making a scratch root of Debian {release}")

    return cached(f"roots/{name}-{release}", fill)


def inside(folder: Path, *shared: Path,
           network: bool = False) -> tuple[str, ...]:
    """Words that run a command in a root, with some of the host's
    directories. Only a command that installs packages needs `network`."""
    return ("unshare", "--mount", *([] if network else ["--net"]),
            str(ROOT / "tools/harness/enter.sh"), str(folder),
            *map(str, shared), "--")
