# SPDX-License-Identifier: GPL-2.0-only
"""Run each proof, then check that it can fail and that it is not empty."""

import argparse
import re
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

from ..harness import host
from . import cbmc
from .proofs import PROOFS, WRAPS, Proof

_POSSIBLE = "is possible"


def _check(proof: Proof, kind: str) -> str:
    """What is wrong, or "" if nothing is."""
    folder = host.BUILD / "proofs" / f"{proof.name}-{kind}"
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(host.ROOT / "heap", folder / "heap")
    shutil.copy(host.ROOT / "halffit.h", folder)
    if kind == "planted":
        file, right, wrong = proof.bug
        text = (folder / "heap" / file).read_text()
        if text.count(right) != 1:
            return f"the place for its bug is not in heap/{file} once"
        (folder / "heap" / file).write_text(text.replace(right, wrong))

    program = folder / "program"
    cbmc.compile_proof(host.ROOT / f"tests/proofs/{proof.file}.c",
                       proof.function, folder, program)
    names = [name for name, text in cbmc.properties(program).items()
             if (_POSSIBLE in text) == (kind == "possible")
             and not re.search(WRAPS, text)]
    if not names:
        return "it has nothing to check"
    found = cbmc.counterexample(program, names, proof.solver)
    if kind == "holds":
        return found and f"{found} (see {program}.trace)"
    return "" if found else {"planted": "it holds with the bug planted",
                             "possible": "its assumptions exclude all"}[kind]


def _report(proof: Proof, kind: str) -> bool:
    start = time.monotonic()
    try:
        problem = _check(proof, kind)
    except host.Failure as failure:
        problem = str(failure)
    print(f"{proof.name}, {kind}: {'FAILED' if problem else 'ok'} in "
          f"{time.monotonic() - start:.0f} s {problem}".rstrip(), flush=True)
    return not problem


def main() -> None:
    parser = argparse.ArgumentParser(prog="prove", description=__doc__)
    parser.add_argument("words", nargs="*",
                        help="only proofs whose name has one of these")
    words = parser.parse_args().words or [""]
    jobs = [(proof, kind) for kind in ("holds", "planted", "possible")
            for proof in PROOFS if any(word in proof.name for word in words)]
    if not jobs:
        raise host.Failure("there is no such proof")
    cbmc.environment()
    with ThreadPoolExecutor(host.JOBS) as threads:
        results = list(threads.map(lambda job: _report(*job), jobs))
    print(f"{sum(results)} passed, {results.count(False)} failed")
    raise SystemExit(not all(results))


if __name__ == "__main__":
    host.main(main)
