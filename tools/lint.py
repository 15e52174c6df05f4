# SPDX-License-Identifier: GPL-2.0-only
"""Run the linters on all code, and the type checkers on all but the tests."""

import re
from collections.abc import Callable
from pathlib import Path

from . import api
from .harness import host, kernels, modules

# Each of these files is there to do what checkpatch tells all others not to.
EXCEPTIONS = {
    "tools/shim/shim.h":
        "PREFER_DEFINED_ATTRIBUTE_MACRO,MACRO_ARG_UNUSED,NEW_TYPEDEFS",
    "compat/compat.h": "LINUX_VERSION_CODE,MACRO_ARG_REUSE,MACRO_ARG_UNUSED",
}


def files(*suffixes: str) -> list[str]:
    found = (path.relative_to(host.ROOT) for path in host.ROOT.rglob("*")
             if path.name.endswith(suffixes) and path.is_file()
             and not path.is_symlink())
    return sorted(str(path) for path in found
                  if path.parts[0] not in ("build", ".git")
                  and not path.name.endswith(".mod.c"))


def checkpatch() -> None:
    command = [str(kernels.perl_script("checkpatch.pl")), "--strict",
               "--no-tree", "--terse", "--show-types", "--quiet",
               "--no-summary", "-f"]
    others = [file for file in files(".c", ".h", "Kconfig", "Kbuild")
              if file not in EXCEPTIONS]
    try:
        for file, rule in EXCEPTIONS.items():
            host.run([*command, f"--ignore={rule}", file])
        host.run(command + others)
    finally:
        for cache in host.ROOT.glob(".checkpatch-camelcase.*"):
            cache.unlink()


def sparse_and_w1() -> None:
    host.need("sparse")
    folders = ["samples", "tools/bench"]
    modules.build(kernels.stock("6.12"), folders, ["C=2"])
    # Debian's sparse is too old for the newest kernel, which gets W=1 alone.
    for name, check in (("5.10-rt", "C=2"), ("6.1", "C=2"),
                        ("newest-rt", "C=0")):
        try:
            modules.build(kernels.stock(name), folders, [check])
        except host.Unavailable as reason:
            print(f"sparse_and_w1: {name} skipped: {reason}")


def user_space_warnings() -> None:
    host.need("gcc", "libc6-dev")
    host.run(["make", "--always-make", "CFLAGS=-O2 -g -Werror", "build/hfsim",
              "build/heap-bench"])


def kernel_doc() -> None:
    host.run([kernels.perl_script("kernel-doc"), "-none", "-Wall", "-Werror",
              *api.SOURCES])
    if api.PAGE.read_text() != api.render():
        raise host.Failure('docs/api.md is out of date: run "make api"')


def shellcheck() -> None:
    host.need("shellcheck")
    host.run(["shellcheck", "-x", ".ci/run", *files(".sh")])


def flake8() -> None:
    host.need("flake8")
    host.run(["/usr/bin/flake8", *files(".py")])


def mypy() -> None:
    host.need("mypy")
    host.run(["/usr/bin/mypy", "--config-file=pyproject.toml"])


def _anchors(page: str) -> set[str]:
    """As GitHub makes them from the headings."""
    prose = re.sub(r"(?s)```.*?```", "", page)
    return {re.sub(r"[^\w -]", "", heading).strip().lower().replace(" ", "-")
            for heading in re.findall(r"(?m)^#+ (.*)", prose)}


def broken_links(page: Path) -> list[str]:
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)]*)\)", page.read_text()):
        name, _, anchor = link.partition("#")
        file = page.parent / name if name else page
        if not file.exists() or (
                anchor and anchor not in _anchors(file.read_text())):
            broken.append(link)
    return broken


def links() -> None:
    if broken := [f"{page}: {link}" for page in files(".md")
                  for link in broken_links(host.ROOT / page)]:
        raise host.Failure("these lead nowhere:\n" + "\n".join(broken))


CHECKS: tuple[Callable[[], None], ...] = (
    checkpatch, sparse_and_w1, user_space_warnings, kernel_doc, shellcheck,
    flake8, mypy, links)


def main() -> None:
    failed = 0
    for check in CHECKS:
        try:
            check()
            print(f"{check.__name__}: ok", flush=True)
        except host.Failure as failure:
            print(f"{check.__name__}: {failure}", flush=True)
            failed += 1
    print(f"{len(CHECKS) - failed} passed, {failed} failed")
    raise SystemExit(failed > 0)


if __name__ == "__main__":
    host.main(main)
