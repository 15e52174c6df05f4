# SPDX-License-Identifier: GPL-2.0-only
"""Build a user's out-of-tree driver, in a copy of its directory."""

import shutil
from pathlib import Path

from . import modules
from .host import BUILD, ROOT, Failure, run, say
from .kernels import Kernel

# What Kbuild may have left from a build for another kernel, and git's files.
_NOT_SOURCE = ("*.o", "*.ko", "*.ko.*", "*.mod", "*.mod.c", ".*.cmd", ".*.d",
               "Module.symvers", "modules.order", ".git")


def check(directory: Path) -> None:
    if not directory.exists():
        raise Failure(f"there is no directory {directory}")
    if not directory.is_dir():
        raise Failure(f"{directory} is not a directory: DRIVER= names the "
                      "directory of the driver's source")
    if not any((directory / name).is_file()
               for name in ("Kbuild", "Makefile")):
        raise Failure(f"{directory} has neither a Kbuild nor a Makefile. For "
                      "my_driver.c, a Kbuild is: obj-m := my_driver.o")


def _copy_source(source: Path, copy: Path, skipped: frozenset[Path]) -> None:
    """A link is copied as what it leads to, so that Kbuild cannot write
    through it. Skipping the directories above ends a circle of links."""
    copy.mkdir()
    skipped |= {source.resolve(), *source.resolve().parents}
    for entry in source.iterdir():
        if any(map(entry.match, _NOT_SOURCE)):
            continue
        if entry.is_file():
            shutil.copy(entry, copy)
        elif entry.is_dir() and entry.resolve() not in skipped:
            _copy_source(entry, copy / entry.name, skipped)


def _install_headers(kernel: Kernel, scratch: Path) -> Path:
    """The directory that a driver finds after "make install"."""
    symbols = modules.symbols_of(kernel)
    if kernel.has("HALFFIT"):
        symbols = scratch / "Module.symvers"
        symbols.touch()
    run([ROOT / "tools/install.sh", "headers", scratch, symbols])
    return scratch / "halffit"


def build(kernel: Kernel, directory: Path, scratch: Path) -> list[Path]:
    """Return the driver's modules, which are under `scratch`. halffit must
    have been built for `kernel`. The compiler's warnings stop nothing."""
    copy = scratch / "source"
    try:
        _copy_source(directory, copy, frozenset([BUILD.resolve()]))
    except OSError as error:
        raise Failure(f"cannot copy the driver: {error}") from None
    halffit = _install_headers(kernel, scratch)

    def with_own_paths(output: str) -> str:
        return output.replace(str(copy), str(directory)).rstrip()

    try:
        output = modules.kbuild(
            kernel, copy, "-s", f"HALFFIT={halffit}", f"KCPPFLAGS=-I{halffit}",
            f"KBUILD_EXTRA_SYMBOLS={halffit}/Module.symvers",
            doing=f"Building {directory} for {kernel.name}")
    except Failure as failure:
        _command, _, output = str(failure).partition("\n")
        raise Failure(f"the driver in {directory} does not build for Linux "
                      f"{kernel.release}:\n{with_own_paths(output)}") from None
    if output:
        say(with_own_paths(output))
    built = sorted(copy.rglob("*.ko"))
    if not built:
        raise Failure(f"the build in {directory} made no module: its Kbuild "
                      "or Makefile must set obj-m")
    return built
