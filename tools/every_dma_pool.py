# SPDX-License-Identifier: GPL-2.0-only
"""Compile Linux's users of dma_pool with halffit_dma_pool.h, and -Werror.

That is each file with such a call, in every module of Debian's 6.12 for x86-64
that creates a dma_pool. The modules' other files would not change.
"""

import lzma
import re
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

from .harness import host, kernels

_CALL = re.compile(rb"\bdmam?_pool_(create|destroy|z?alloc|free)\(")
_FOLDER = host.CACHE / "every-dma-pool"


def _stock_modules() -> set[str]:
    """Those that import a function which creates a dma_pool."""
    found = set()
    for file in kernels.stock("6.12").kdir.parents[2].glob("**/*.ko.xz"):
        if re.search(rb"\0dmam?_pool_create\0",
                     lzma.decompress(file.read_bytes())):
            found.add(file.name.removesuffix(".ko.xz").replace("-", "_"))
    return found


def _objects(tree: Path) -> list[str]:
    """A source file that another includes is compiled as part of that one."""
    users = {file for top in ("drivers", "net", "sound")
             for file in (tree / top).rglob("*.[ch]")
             if _CALL.search(file.read_bytes())}
    for user in list(users):
        include = f'#include "{user.name}"'.encode()
        users |= {file for file in user.parent.glob("*.c")
                  if include in file.read_bytes()}
    return sorted(str(file.relative_to(tree).with_suffix(".o"))
                  for file in users if file.suffix == ".c")


def _compile(tree: Path) -> subprocess.CompletedProcess[str]:
    """Files that are no part of Debian's modules are tried too, and fail."""
    make = ["make", f"-j{host.JOBS}", f"O={_FOLDER}"]
    _FOLDER.mkdir(exist_ok=True)
    shutil.copy(kernels.stock("6.12").kdir / ".config", _FOLDER)
    host.run(["scripts/config", "--file", _FOLDER / ".config", "-e",
              "DEBUG_INFO_NONE", "-d", "DEBUG_INFO_DWARF_TOOLCHAIN_DEFAULT"],
             cwd=tree)
    host.run([*make, "olddefconfig", "modules_prepare"], cwd=tree,
             doing="Configuring Linux as Debian does")
    # make prints a command only for a file that it compiles, and an object of
    # an earlier run would hide a file that no longer compiles.
    objects = _objects(tree)
    for name in objects:
        (_FOLDER / name).unlink(missing_ok=True)
    host.say("Compiling, which takes minutes ...")
    return subprocess.run(
        [*make, "-k", "V=1", f"CFLAGS_MODULE=-Werror -I{host.ROOT} -include "
         f"{host.ROOT}/include/halffit_dma_pool.h", *objects],
        cwd=tree, env=host.ENV, capture_output=True, text=True)


def _compiled(output: str) -> Iterator[tuple[str, Path, set[str]]]:
    """The source, the object and the modules of each file that make tried."""
    for command in output.splitlines():
        files = re.search(r" -c -o (\S+\.o) (\S+\.c)", command)
        names = re.search(r"-DKBUILD_MODNAME='\"(.*?)\"'", command)
        if files and names:
            yield files[2], _FOLDER / files[1], set(names[1].split(":"))


def _not_on_halffit(make: subprocess.CompletedProcess[str],
                    wanted: set[str]) -> set[str]:
    """Prints the errors of each file that did not compile."""
    ours, failed = set(), set()
    for source, built, names in _compiled(make.stdout):
        if not names & wanted:
            continue
        if not built.exists():
            failed |= names
            print(*(error for error in make.stderr.splitlines()
                    if source in error), sep="\n")
            continue
        imports = host.run(["nm", "-u", built])
        if "__hf_pool_dmapool_create" in imports:
            ours |= names
        if re.search(r" dmam?_pool_", imports):
            failed |= names
    return wanted - (ours - failed)


def main() -> None:
    if host.ARCH != "x86_64":
        raise host.Unavailable("this needs an x86-64 host")
    host.need("@build", "flex", "bison", "bc", "libelf-dev", "libssl-dev")
    wanted = _stock_modules()
    if not wanted:
        raise host.Failure("none of Debian's modules creates a dma_pool")
    if missing := _not_on_halffit(_compile(kernels.source("6.12")), wanted):
        print("These do not build on halffit:", *sorted(missing))
    print(f"{len(wanted - missing)} of {len(wanted)} modules build.")
    raise SystemExit(bool(missing))


if __name__ == "__main__":
    host.main(main)
