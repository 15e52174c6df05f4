# SPDX-License-Identifier: GPL-2.0-only
"""The host: its folders, its packages, and long commands with progress."""

import fcntl
import os
import platform
import shlex
import signal
import subprocess
import sys
import tempfile
import time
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
# As the kernel's ARCH= has it.
ARCH = platform.machine().replace("aarch64", "arm64")

# What our own Makefile passes down must not steer a kernel's.
_MAKE_VARIABLES = ("MAKEFLAGS", "MFLAGS", "MAKELEVEL", "KDIR", "KVER", "IMAGE",
                   "KERNEL_SRC", "ARCH", "CROSS_COMPILE", "LLVM", "DESTDIR",
                   "INSTALL_MOD_PATH", "MODLIB", "MO", "DRIVER", "SCRIPT")
ENV = {k: v for k, v in os.environ.items() if k not in _MAKE_VARIABLES}


class Failure(Exception):
    """A step went wrong. The message is for the user."""


class Unavailable(Failure):
    """This host cannot have something, so a test that needs it is skipped."""


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def lock(name: str) -> Iterator[None]:
    """Keep other threads and processes out, since tests run side by side."""
    (CACHE / "locks").mkdir(parents=True, exist_ok=True)
    with open(CACHE / "locks" / name.replace("/", "-"), "w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield


@cache
def need(*packages: str) -> None:
    """Have these Debian packages, or their programs: see tools/need.sh."""
    with lock("need"):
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


def cached(name: str, fill: Callable[[Path], object]) -> Path:
    """A folder of the cache, which appears only once `fill` has ended."""
    folder = CACHE / name
    with lock(name):
        if not folder.exists():
            folder.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
                partial = Path(scratch) / "partial"
                partial.mkdir()
                fill(partial)
                partial.rename(folder)
    return folder


def main(function: Callable[[], None]) -> None:
    """Run a tool, and turn a Failure into a message and an exit status."""
    try:
        function()
    except Failure as failure:
        sys.exit(f"error: {failure}")
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
