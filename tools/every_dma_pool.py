# SPDX-License-Identifier: GPL-2.0-only
"""Compile Linux's users of dma_pool with halffit_dma_pool.h, and -Werror.

That is each file with such a call, in every module of Debian's 6.12 for x86-64
that creates a dma_pool. The modules' other files would not change.
"""

import lzma
import re
import shutil
import subprocess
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


def _compile(tree: Path) -> str:
    """Objects that Debian does not configure have no rule, and are skipped."""
    make = ["make", f"-j{host.JOBS}", f"O={_FOLDER}"]
    _FOLDER.mkdir(exist_ok=True)
    shutil.copy(kernels.stock("6.12").kdir / ".config", _FOLDER)
    host.run(["scripts/config", "--file", _FOLDER / ".config", "-e",
              "DEBUG_INFO_NONE", "-d", "DEBUG_INFO_DWARF_TOOLCHAIN_DEFAULT"],
             cwd=tree)
    host.run([*make, "olddefconfig", "modules_prepare"], cwd=tree,
             doing="Configuring Linux as Debian does")
    host.say("Compiling, which takes minutes ...")
    return subprocess.run(
        [*make, "-k", f"CFLAGS_MODULE=-Werror -I{host.ROOT} -include "
         f"{host.ROOT}/samples/halffit_dma_pool.h", *_objects(tree)],
        cwd=tree, env=host.ENV, capture_output=True, text=True).stderr


def _modules_of(command: Path) -> set[str]:
    names = re.search(r"-DKBUILD_MODNAME='\"(.*?)\"'", command.read_text())
    return set(names[1].split(":")) if names else set()


def main() -> None:
    if host.ARCH != "x86_64":
        raise host.Unavailable("this needs an x86-64 host")
    host.need("@build", "flex", "bison", "bc", "libelf-dev", "libssl-dev")
    errors = _compile(kernels.source("6.12"))
    wanted, ours, theirs = _stock_modules(), set(), set()
    for command in _FOLDER.rglob(".*.o.cmd"):
        file = command.with_name(command.name[1:-4])
        if file.exists() and (names := _modules_of(command) & wanted):
            imports = host.run(["nm", "-u", file])
            if "__hf_pool_dmapool_create" in imports:
                ours |= names
            if re.search(r" dmam?_pool_", imports):
                theirs |= names
    problems = re.findall(r"(?m)^.*(?:error|warning): .*", errors)
    print(*problems, sep="\n")
    if missing := wanted - ours | theirs:
        print("These do not build on halffit:", *sorted(missing))
    print(f"{len(wanted - missing)} of {len(wanted)} modules build.")
    raise SystemExit(bool(missing or problems))


if __name__ == "__main__":
    host.main(main)
