# SPDX-License-Identifier: GPL-2.0-only
"""Copies of halffit.ko that can be loaded side by side: see builds.h."""

import os
import re
import shutil
from pathlib import Path

from ..harness import host
from ..harness.kernels import Kernel

_PARTS = ("Kbuild", "halffit.c", "halffit.h", "compat", "debugfs", "heap",
          "include", "pool", "proc", "samples")


def against() -> str:
    """The commit to compare with, or nothing."""
    return os.environ.get("AGAINST", "")


def _folder(kernel: Kernel) -> Path:
    return host.BUILD / "copies" / kernel.name


def _unpack(commit: str, tree: Path) -> None:
    shutil.rmtree(tree, ignore_errors=True)
    tree.mkdir(parents=True)
    if commit:
        # An older commit may lack some of the parts.
        parts = host.run(["git", "ls-tree", "--name-only", commit, *_PARTS])
        pack = f'git archive "$1" {" ".join(parts.split())}'
    else:
        pack = f'tar ch {" ".join(_PARTS)}'
    host.run(["sh", "-c", f'{pack} | tar x -C "$0"', tree, commit])


def build(kernel: Kernel, commit: str = "") -> bytes:
    """A halffit.ko of this checkout or of a commit, with "copy0_" before
    each name that two modules cannot share."""
    tree = _folder(kernel) / ("other" if commit else "ours")
    _unpack(commit, tree)
    for file in (tree / "Kbuild", *tree.rglob("*.[ch]")):
        text = file.read_text()
        if file.name == "Kbuild":
            text = re.sub(r"\bhalffit(\.o|-)", r"copy0_halffit\1", text)
            text = text.replace("$(CONFIG_HALFFIT_KUNIT_TEST)", "n")
        text = re.sub(r"\b(devm_|__)?hf_pool_(?!params|stats)"
                      r"|\bhf_index_node\b", r"copy0_\g<0>", text)
        text = text.replace("trace_hf_pool", "trace_copy0_hf_pool")
        if not file.is_symlink():
            file.write_text(text.replace('("halffit"', '("copy0_"'))
    host.run([*kernel.toolchain, "make", f"-j{host.JOBS}", "-C", kernel.kdir,
              f"M={tree}", *kernel.make_variables, "modules"],
             doing=f"Building a copy of {commit or 'this checkout'}")
    return (tree / "copy0_halffit.ko").read_bytes()


def number(kernel: Kernel, builds: list[bytes]) -> list[Path]:
    """The builds as files, renamed to "copy0_", "copy1_" and so on."""
    files = [_folder(kernel) / f"copy{n}.ko" for n in range(len(builds))]
    for n, file in enumerate(files):
        file.write_bytes(builds[n].replace(b"copy0_", b"copy%d_" % n))
    return files


def load(files: list[Path]) -> str:
    """A guest's commands that load the files."""
    return "".join(f"insmod /{file.name}\n" for file in files)
