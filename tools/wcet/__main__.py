# SPDX-License-Identifier: GPL-2.0-only
"""Print the longest paths through halffit.ko, and hold them to a budget."""

import argparse
import json
from pathlib import Path

from ..harness import host, kernels, modules
from . import binary, machines, paths

FUNCTIONS = ("hf_pool_alloc", "hf_pool_alloc_aligned", "hf_pool_free")
BUDGET = Path(__file__).with_name("budget.json")


def report(name: str, code: binary.Binary, budget: dict[str, int],
           listing: bool) -> list[str]:
    """Print a module's rows, and return those that are over budget."""
    over = []
    for function in FUNCTIONS:
        worst = paths.longest(code, function)
        limit = budget.get(function)
        print(f"{name:12} {function:22} {worst.cost.instructions:12} "
              f"{worst.cost.loads:6} {worst.cost.stores:6} {limit or '-':>7}")
        if listing:
            print(*worst.path, sep="\n")
        if limit and worst.cost.instructions > limit:
            over.append(f"{function} on {name}")
    return over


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
    builds = {}
    if options.module:
        builds["yours"] = binary.load(options.module, options.cross_compile)
    else:
        for kernel in map(kernels.stock, budgets):
            builds[kernel.name] = binary.load(modules.build(kernel)[0],
                                              kernel.tool_prefix)

    print(f"{'kernel':12} {'longest path of':22} instructions  loads stores"
          "  budget")
    over = [row for name, code in builds.items()
            for row in report(name, code, budgets.get(name, {}),
                              options.paths)]
    print("Left out are the paths that call:")
    for function, reason in machines.LEFT_OUT.items():
        print(f"  {function:26} {reason}")
    if over:
        raise host.Failure("over budget: " + ", ".join(over))


if __name__ == "__main__":
    host.main(main)
