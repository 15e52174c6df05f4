# SPDX-License-Identifier: GPL-2.0-only
"""Download and unpack Debian's packages without installing them.

Installing kernel headers would pull in a kernel and run its boot-loader
hooks. Private package lists also give arm64 without touching dpkg's setup.
"""

import re
import tempfile
from functools import cache
from pathlib import Path

from .host import CACHE, Failure, run


@cache
def _apt_options() -> list[str]:
    state = CACHE / "apt"
    (state / "lists/partial").mkdir(parents=True, exist_ok=True)
    options = [f"-o{option}" for option in (
        f"Dir::State::Lists={state}/lists", f"Dir::Cache={state}",
        "APT::Architectures::=amd64", "APT::Architectures::=arm64")]
    run(["apt-get", *options, "update"], doing="Reading the package lists")
    return options


def dependencies(package: str, pattern: str) -> list[str]:
    """The packages that `package` depends on whose names match."""
    try:
        listing = run(["apt-cache", *_apt_options(), "depends", package])
    except Failure as failure:
        if "No packages found" in str(failure):
            return []
        raise
    return [name for name in re.findall(r"Depends: <?([^\s:>]+)", listing)
            if re.match(pattern, name)]


def unpack(packages: list[str], folder: Path) -> None:
    with tempfile.TemporaryDirectory(dir=folder) as debs:
        run(["apt-get", *_apt_options(), "download", *packages],
            cwd=Path(debs), doing="Downloading " + " ".join(packages))
        for deb in Path(debs).glob("*.deb"):
            run(["dpkg-deb", "-x", deb, folder])
