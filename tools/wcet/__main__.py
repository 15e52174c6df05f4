# SPDX-License-Identifier: GPL-2.0-only
"""Print the longest paths through halffit.ko, and hold them to a budget."""

import argparse
import json
from dataclasses import replace
from pathlib import Path

from ..harness import host, kernels, modules
from . import binary, paths, routes

BUDGET = Path(__file__).with_name("budget.json")
# Debian's kernels are configured for GCC, with options that Clang may lack.
# Such a build is good for counting, and not for loading.
_FOR_CLANG = ["CONFIG_CC_IS_GCC=", "CONFIG_CC_IS_CLANG=y",
              "CONFIG_MITIGATION_RETHUNK=", "CONFIG_FTRACE_MCOUNT_USE_CC=",
              "CONFIG_INIT_STACK_ALL_ZERO=", "CONFIG_DEBUG_INFO_BTF_MODULES=",
              "CONFIG_OBJTOOL=", "CONFIG_MITIGATION_SLS=", "KCFLAGS=-w"]


def report(name: str, code: binary.Binary, budget: dict[str, int],
           listing: bool) -> list[str]:
    """Print a module's rows, and return those that are over budget."""
    over = []
    for route, worst in paths.count_all(code).items():
        limit = budget.get(route)
        print(f"{name:12} {route:48} {worst.cost.instructions:12} "
              f"{worst.cost.loads:6} {worst.cost.stores:6} {limit or '-':>7}")
        if listing:
            print(*worst.path, sep="\n")
        if budget and not limit:
            raise host.Failure(f"{route} on {name} has no budget")
        if limit and worst.cost.instructions > limit:
            over.append(f"{route} on {name}")
    return over


def build_all(names: list[str], compiler: str) -> dict[str, binary.Binary]:
    builds = {}
    for name in names:
        try:
            kernel = kernels.named(name)
        except host.Unavailable as reason:
            print(f"{name}: skipped: {reason}")
            continue
        variables = _FOR_CLANG * ("clang" in compiler and name != "own")
        # A budget is for Debian's own compiler.
        builds[f"{name}/{compiler}" if compiler else name] = binary.load(
            modules.build(replace(kernel, compiler=compiler), (),
                          variables)[0],
            kernel.tool_prefix)
    if not builds:
        raise host.Failure("there is no kernel to count")
    return builds


def main() -> None:
    parser = argparse.ArgumentParser(prog="wcet", description=__doc__)
    parser.add_argument("module", nargs="?", type=Path,
                        help="your own halffit.ko, instead of stock builds")
    parser.add_argument("--cross-compile", default="", metavar="PREFIX",
                        help="of the objdump that reads it")
    parser.add_argument("--cc", default="", metavar="COMPILER",
                        help="build with this, and hold it to no budget")
    parser.add_argument("--kernel", action="append", choices=kernels.STOCK,
                        help="only this stock kernel; may repeat")
    parser.add_argument("--budget", type=Path, default=BUDGET)
    parser.add_argument("--paths", action="store_true",
                        help="list the instructions on each path")
    options = parser.parse_args()

    budgets: dict[str, dict[str, int]] = json.loads(options.budget.read_text())
    if options.module:
        builds = {"yours": binary.load(options.module, options.cross_compile)}
    else:
        builds = build_all(
            options.kernel or (["own"] if kernels.own_is_wanted() else
                               ["6.12"] if options.cc else [*budgets]),
            options.cc)

    print(f"{'kernel':12} {'longest path of':48} instructions  loads stores"
          "  budget")
    over = [row for name, code in builds.items()
            for row in report(name, code, budgets.get(name, {}),
                              options.paths)]
    print("A call that is queued, or asks for a region, also runs the "
          "kernel's irq_work_queue().")
    print("Left out are the paths for:", *routes.LEFT_OUT, sep="\n  ")
    print("and the calls that:", *(
        f"{why}: {', '.join(calls)}"
        for why, calls in routes.CALLS_LEFT_OUT.items()), sep="\n  ")
    if over:
        raise host.Failure("over budget: " + ", ".join(over))


if __name__ == "__main__":
    host.main(main)
