# SPDX-License-Identifier: GPL-2.0-only
"""Get CBMC and its solvers, and run them."""

import json
import os
import re
import shlex
import shutil
import subprocess
from collections.abc import Sequence
from enum import Enum, auto
from functools import cache
from pathlib import Path

from ..harness import debian, host

PROGRAMS = ("cbmc", "goto-cc", "goto-instrument", "cadical", "z3")
_PACKAGES = ("cbmc", "cadical", "z3", "minisat", "libc6", "libstdc++6",
             "libgcc-s1", "zlib1g")
# Not the time on the clock, so that a busy machine fails no proof.
_CPU_SECONDS = 900
_MEMORY = 6 << 30
_CHECKS = ("--unsigned-overflow-check", "--no-malloc-may-fail",
           "--drop-unused-functions", "--object-bits", "10")


class Solver(Enum):
    CADICAL = auto()
    Z3 = auto()
    Z3_UNKNOWN_PRODUCT = auto()  # multiplication is any function at all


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
    result = subprocess.run(["prlimit", f"--as={_MEMORY}",
                             f"--cpu={_CPU_SECONDS}", *command], text=True,
                            env=environment(), capture_output=True)
    if result.returncode not in allowed:
        raise host.Failure(f"{shlex.join(command)[:120]} gave no verdict:\n"
                           + (result.stdout + result.stderr)[-300:])
    return result.stdout


def compile_proof(source: Path, function: str, include: Path,
                  program: Path) -> None:
    """`include` has the heap/ to prove. A harness's model_NAME() stands in
    for hf_NAME()."""
    _run("goto-cc", "-std=gnu11", "-D_GNU_SOURCE", f"-I{include}",
         f"-I{host.ROOT}/tools/shim", "--function", function, "-o", program,
         source)
    for name in set(re.findall(r"\bmodel_(\w+)\(", source.read_text())):
        _run("goto-instrument", "--replace-calls", f"hf_{name}:model_{name}",
             program, program)


def properties(program: Path) -> dict[str, str]:
    """Each check's name, and its function and description."""
    messages = json.loads(_run("cbmc", program, *_CHECKS, "--show-properties",
                               "--json-ui"))
    return {row["name"]: f"{row['sourceLocation'].get('function')}: "
            f"{row['description']}"
            for message in messages for row in message.get("properties", ())}


def _ask_z3(formula: Path, unknown_product: bool) -> str:
    text = re.sub(r"(?m)^\((get-value|set-logic).*", "", formula.read_text())
    if unknown_product:
        word = "(_ BitVec 64)"
        text = (f"(declare-fun product ({word} {word}) {word})\n"
                + text.replace("(bvmul ", "(product "))
    formula.write_text(re.sub(r"(?m)^\(set-option.*", "", text))
    verdict = _run("z3", formula).strip()
    if verdict not in ("sat", "unsat"):
        raise host.Failure(f"z3 gave no verdict: {verdict[:300]}")
    return "z3 has a counterexample" * (verdict == "sat")


def counterexample(program: Path, names: Sequence[str],
                   solver: Solver) -> str:
    """A check that can fail, or "" if none of them can."""
    command = ["cbmc", str(program), *_CHECKS, "--unwind", "33",
               "--stop-on-fail",
               *(word for name in names for word in ("--property", name))]
    if solver is not Solver.CADICAL:
        formula = program.with_suffix(".smt2")
        _run(*command, "--z3", "--outfile", formula)
        return _ask_z3(formula, solver is Solver.Z3_UNKNOWN_PRODUCT)
    output = _run(*command, "--external-sat-solver", "cadical",
                  allowed=(0, 10))
    if "VERIFICATION SUCCESSFUL" in output:
        return ""
    program.with_suffix(".trace").write_text(output)
    return " ".join(re.findall(r"Violated property:\n(.*\n.*)",
                               output)[0].split())
