# SPDX-License-Identifier: GPL-2.0-only
"""Get CBMC and its solvers, and run them."""

import json
import os
import re
import shlex
import shutil
import subprocess
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from ..harness import debian, host

PROGRAMS = ("cbmc", "goto-cc", "goto-instrument", "cadical", "z3")
_PACKAGES = ("cbmc", "cadical", "z3", "minisat", "libc6", "libstdc++6",
             "libgcc-s1", "zlib1g")
_TIMEOUT = 900
_CHECKS = ("--unsigned-overflow-check", "--no-malloc-may-fail",
           "--drop-unused-functions", "--object-bits", "10")


def _unpack(partial: Path) -> None:
    """Debian's current release has CBMC. With that release's libraries it
    runs on an older one too, and needs no installing."""
    debian.suite("stable").unpack(_PACKAGES, partial)
    loader = next(partial.glob("usr/lib/*/ld-linux*")).relative_to(partial)
    (partial / "bin").mkdir()
    for name in PROGRAMS:
        (partial / "bin" / name).write_text(
            f'#!/bin/sh\nroot=${{0%/bin/*}}\nexec "$root/{loader}" '
            f'--library-path "$root/{loader.parent}:$root/usr/lib" '
            f'"$root/usr/bin/{name}" "$@"\n')
        (partial / "bin" / name).chmod(0o755)


@cache
def environment() -> dict[str, str]:
    host.need("gcc", "libc6-dev")
    if not debian.present() and all(map(shutil.which, PROGRAMS)):
        return host.ENV
    folder = host.cached("cbmc", _unpack) / "bin"
    return host.ENV | {"PATH": f"{folder}{os.pathsep}{host.ENV['PATH']}"}


def _run(*words: str | Path, allowed: Sequence[int] = (0,)) -> str:
    command = [str(word) for word in words]
    result = subprocess.run(["timeout", str(_TIMEOUT), *command], text=True,
                            env=environment(), capture_output=True)
    if result.returncode not in allowed:
        raise host.Failure(f"{shlex.join(command)[:300]} gave no verdict:\n"
                           + (result.stdout + result.stderr)[-2000:])
    return result.stdout


def compile_proof(source: Path, function: str, include: Path,
                  defines: Sequence[str], program: Path) -> None:
    """`include` has the heap/ to prove. Where the harness has a
    model_cell(), that stands in for the region."""
    _run("goto-cc", "-std=gnu11", "-D_GNU_SOURCE", *defines, f"-I{include}",
         f"-I{host.ROOT}/tools/shim", "--function", function, "-o", program,
         source)
    if "model_cell(" in source.read_text():
        _run("goto-instrument", "--replace-calls", "hf_cell:model_cell",
             program, program)


def properties(program: Path) -> dict[str, str]:
    """Each check's name, and its function and description."""
    messages = json.loads(_run("cbmc", program, *_CHECKS, "--show-properties",
                               "--json-ui"))
    return {row["name"]: f"{row['sourceLocation'].get('function')}: "
            f"{row['description']}"
            for message in messages for row in message.get("properties", ())}


def counterexample(program: Path, names: Sequence[str],
                   options: Sequence[str]) -> str:
    """A check that can fail, or "" if none of them can."""
    solver = [] if "--z3" in options else ["--external-sat-solver", "cadical"]
    output = _run("cbmc", program, *_CHECKS, *solver, *options,
                  "--stop-on-fail",
                  *(word for name in names for word in ("--property", name)),
                  allowed=(0, 10))
    if "VERIFICATION SUCCESSFUL" in output:
        return ""
    program.with_suffix(".trace").write_text(output)
    return " ".join(re.findall(r"Violated property:\n(.*\n.*)",
                               output)[0].split())
