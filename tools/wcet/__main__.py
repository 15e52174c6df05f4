# SPDX-License-Identifier: GPL-2.0-only
"""Print the longest paths through halffit.ko, and hold them to a budget."""

import argparse
import json
from pathlib import Path

from ..harness import host, kernels, modules
from . import binary, paths, routes

BUDGET = Path(__file__).with_name("budget.json")


def report(name: str, code: binary.Binary, budget: dict[str, int],
           listing: bool) -> list[str]:
    """Print a module's rows, and return those that are over budget."""
    over = []
    for route in routes.ROUTES:
        worst = paths.longest(code, route)
        limit = budget.get(route.name)
        print(f"{name:12} {route.name:36} {worst.cost.instructions:12} "
              f"{worst.cost.loads:6} {worst.cost.stores:6} {limit or '-':>7}")
        if listing:
            print(*worst.path, sep="\n")
        if limit and worst.cost.instructions > limit:
            over.append(f"{route.name} on {name}")
    return over


def build_all(names: list[str]) -> dict[str, binary.Binary]:
    builds = {}
    for name in names:
        try:
            kernel = kernels.named(name)
        except host.Unavailable as reason:
            print(f"{name}: skipped: {reason}")
            continue
        builds[name] = binary.load(modules.build(kernel)[0],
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
    parser.add_argument("--budget", type=Path, default=BUDGET)
    parser.add_argument("--paths", action="store_true",
                        help="list the instructions on each path")
    options = parser.parse_args()

    budgets: dict[str, dict[str, int]] = json.loads(options.budget.read_text())
    if options.module:
        builds = {"yours": binary.load(options.module, options.cross_compile)}
    else:
        builds = build_all(["own"] if kernels.own_is_wanted() else [*budgets])

    print(f"{'kernel':12} {'longest path of':36} instructions  loads stores"
          "  budget")
    over = [row for name, code in builds.items()
            for row in report(name, code, budgets.get(name, {}),
                              options.paths)]
    print("A free that is queued also runs the kernel's irq_work_queue().")
    print("Left out are the paths for:", *routes.LEFT_OUT, sep="\n  ")
    if over:
        raise host.Failure("over budget: " + ", ".join(over))


if __name__ == "__main__":
    host.main(main)
