# SPDX-License-Identifier: GPL-2.0-only
"""The host: its folders, its packages, and long commands with progress."""

import os
import shlex
import subprocess
import sys
import tempfile
import time
import unittest
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
CACHE = Path(
    os.environ.get("HALFFIT_CACHE")
    or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    / "halffit"
).resolve()
JOBS = len(os.sched_getaffinity(0))

# What our own Makefile passes down must not steer a kernel's.
_MAKE_VARIABLES = ("MAKEFLAGS", "MFLAGS", "MAKELEVEL", "KDIR", "KVER", "IMAGE",
                   "KERNEL_SRC", "ARCH", "CROSS_COMPILE", "LLVM", "DESTDIR",
                   "INSTALL_MOD_PATH", "MODLIB", "MO")
ENV = {k: v for k, v in os.environ.items() if k not in _MAKE_VARIABLES}


class Failure(Exception):
    """A step went wrong. The message is for the user."""


class Unavailable(Failure, unittest.SkipTest):
    """This host cannot have something, so a test that needs it is skipped."""


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@cache
def need(*packages: str) -> None:
    """Have these Debian packages, or their programs: see tools/need.sh."""
    status = subprocess.call([str(ROOT / "tools/need.sh"), *packages])
    if status == 3:
        raise Unavailable("this needs all of: " + " ".join(packages))
    if status:
        raise Failure("could not install: " + " ".join(packages))


def run(command: Sequence[str | Path], *, cwd: Path = ROOT,
        doing: str = "") -> str:
    """Return a command's output. With `doing`, say that it is under way."""
    words = [str(word) for word in command]
    if doing:
        say(f"{doing} ...")
    start = time.monotonic()
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        with subprocess.Popen(words, cwd=cwd, env=ENV, stdout=log, stderr=log,
                              stdin=subprocess.DEVNULL) as process:
            while process.poll() is None:
                try:
                    process.wait(30)
                except subprocess.TimeoutExpired:
                    say(f"  {doing or words[0]}: "
                        f"{time.monotonic() - start:.0f} s so far")
        log.seek(0)
        output = log.read()
    if process.returncode:
        tail = "\n".join(output.splitlines()[-60:])
        raise Failure(f"{shlex.join(words)} failed:\n{tail}")
    return output


@contextmanager
def filling(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder that becomes `folder` only once it is whole."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        partial = Path(scratch) / "partial"
        partial.mkdir()
        yield partial
        partial.rename(folder)


def main(function: Callable[[], None]) -> None:
    """Run a tool, and turn a Failure into a message and an exit status."""
    try:
        function()
    except Failure as failure:
        sys.exit(f"error: {failure}")
