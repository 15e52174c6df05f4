# SPDX-License-Identifier: GPL-2.0-only
"""Build halffit.ko, and the modules that use it, under build/."""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path

from .host import BUILD, JOBS, ROOT, Failure, lock, run
from .kernels import Kernel

_SOURCES = (".c", ".h", "Kbuild")
FROM_LINUX = "drivers/"


def tree_of(kernel: Kernel) -> Path:
    """Kbuild writes beside the source, so each kernel gets a tree of links,
    and another one for each compiler and each set of options."""
    variant = [re.sub(r"\W", "_", word.removeprefix("CONFIG_HALFFIT_"))
               for word in (kernel.compiler, *sorted(kernel.options)) if word]
    return BUILD / "kernels" / "-".join([kernel.name, *variant])


def _mirror(kernel: Kernel) -> Path:
    tree = tree_of(kernel)
    for path in (tree, kernel.kdir):
        if " " in str(path):
            raise Failure(f"Kbuild cannot take spaces in a path, as in {path}")
    stamp = tree / "kdir"
    if stamp.exists() and stamp.read_text() != str(kernel.kdir):
        shutil.rmtree(tree)
    for link in tree.rglob("*"):
        if link.is_symlink() and not link.exists():
            link.unlink()
    for pattern in ("*", "debugfs/*", "proc/*", "pool/**/*", "heap/*",
                    "compat/*", "include/*", "samples/*", "tests/**/*",
                    "tools/**/*"):
        for source in ROOT.glob(pattern):
            link = tree / source.relative_to(ROOT)
            if (source.name.endswith(_SOURCES) and not link.is_symlink()
                    and not source.name.endswith(".mod.c")):
                link.parent.mkdir(parents=True, exist_ok=True)
                link.symlink_to(source)
    stamp.write_text(str(kernel.kdir))
    return tree


def build(kernel: Kernel, folders: Sequence[str] = (),
          variables: Sequence[str] = ()) -> list[Path]:
    """Return halffit.ko, unless it is built in, and the folders' modules."""
    with lock(f"build-{tree_of(kernel).name}"):
        built = _build(kernel, folders, variables)
        if not kernel.has("HALFFIT"):
            _keep(kernel, tree_of(kernel) / "Module.symvers")
        return [_keep(kernel, module) for module in built]


def _keep(kernel: Kernel, file: Path) -> Path:
    """A copy, since another test may be about to link the file again."""
    copies = tree_of(kernel) / "built"
    copies.mkdir(exist_ok=True)
    return Path(shutil.copy(file, copies / "new")).replace(copies / file.name)


def symbols_of(kernel: Kernel) -> Path:
    """The Module.symvers of the halffit.ko that build() has returned."""
    return tree_of(kernel) / "built/Module.symvers"


def kbuild(kernel: Kernel, folder: Path, *variables: str, doing: str) -> str:
    """Build the modules of one directory, and return Kbuild's output."""
    return run([*kernel.toolchain, "make", f"-j{JOBS}", "-C", kernel.kdir,
                f"M={folder}", *kernel.make_variables, *variables, "modules"],
               doing=doing)


def _build(kernel: Kernel, folders: Sequence[str],
           variables: Sequence[str]) -> list[Path]:
    tree = _mirror(kernel)
    built_in = kernel.has("HALFFIT")
    symbols = "" if built_in else tree / "Module.symvers"
    # From Linux 6.13, the compiler runs in the module's folder.
    ours = re.compile(re.escape(str(tree)) + r"|^[^/\s][^\s:]*\.[ch]:")
    modules: list[Path] = []
    for folder in folders if built_in else (".", *folders):
        # The user's compiler may have warnings of its own, and they stop
        # nothing. Neither do those of a driver that is copied from Linux.
        strict = not (kernel.name == "own" or kernel.compiler
                      or folder.startswith(FROM_LINUX))
        # Kbuild does not notice when halffit's symbol versions have changed.
        (tree / folder / "Module.symvers").unlink(missing_ok=True)
        output = kbuild(
            kernel, tree / folder, f"W={int(strict)}", f"HALFFIT={tree}",
            f"KBUILD_EXTRA_SYMBOLS={'' if folder == '.' else symbols}",
            *variables,
            doing=f"Building {'halffit.ko' if folder == '.' else folder} "
                  f"for {kernel.name}")
        if strict and any(re.search("warning:|error:", line)
                          for line in output.splitlines()
                          if ours.search(line)):
            for stale in (tree / folder).rglob("*.o"):
                stale.unlink()  # or the next run would be silent
            raise Failure(f"the build has warnings:\n{output}")
        modules += sorted((tree / folder).glob("*.ko"))
    return modules
